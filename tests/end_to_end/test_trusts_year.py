"""Two trusts' marksheets, mocks and a sixth form, from `init` to the handouts, which are read in a browser.

Each pupil has one grade in every subject but history, and England expects a 5 of everyone, so the answers are plain.
"""

import re

import pandas as pd
import pytest

from tests.conftest import folders
from tests.support.commands import valueadded
from tests.support.districts import inputs_of
from tests.support.england import national, write_national_workbook, write_tables
from tests.support.examples import read_text
from tests.support.in_browser import CUT_OFF, WIDTHS, sheets
from tests.support.pages import Published, saved
from valueadded.core.simulation import Simulation
from valueadded.handouts.folder import Handouts
from valueadded.methods.level3.simulate import simulate as simulate_sixth_forms
from valueadded.methods.progress8.simulate import simulate as simulate_key_stage_4
from valueadded.reading.pupil_names import PupilNames
from valueadded.records.england.simulate import SCHOOL_SIZE

GRADES = {"Oak": 7, "Elm": 6, "Ash": 5, "Yew": 4}  # Of a pupil who is not disadvantaged.
TRUSTS = {"Oak": "North", "Elm": "North", "Ash": "North", "Yew": "South"}
GAPS = {2024: 3, 2025: 2, 2026: 1}
SUBJECTS = ["English Language", "English Literature", "Maths", "Biology", "Chemistry", "French", "Drama", "Music"]


def marksheet(school, year):
    """24 pupils, of whom the odd ones are disadvantaged. The first 12 are in set 1, and the first fails history."""
    at = pd.Series(range(24))
    grade = GRADES[school] - GAPS[year] * (at % 2)
    rows = {
        "UPN": [f"{school[0]}{year}{each:08}" for each in at],
        "Name": [f"=<b>Zoë {school}{year}x{each}" for each in at],
        "Pupil Premium": (at % 2).map({0: "N", 1: "Y"}),
        **({"CAT4 Mean SAS": 100} if year == 2025 else {"KS2 Reading": 104, "KS2 Maths": 104}),
        **dict.fromkeys(SUBJECTS, grade),
        "History": grade.mask(at == 0, 1),
        "History Class": (1 + at // 12).map("11Hi{}".format),
        "Maths Set": (at // 12).map({0: "11a/Ma", 1: "11A/Ma"}),
    }
    return pd.DataFrame(rows | ({"Marine Navigation": 1} if school == "Elm" else {}))


def fill(data):
    history = pd.DataFrame({"year": [2024], "subject": "History", "ks2_from": 0, "mean_grade": 5, "variance": 1})
    groups = pd.DataFrame(TRUSTS.items(), columns=["school_id", "group_id"])
    write_tables(data, national((59, 50.0, None), sd=1.0) | {"subject_estimates": history, "school_groups": groups})
    write_national_workbook(data / "2025R_l3va_step5_outputs_Rversion.xlsx", with_business=True)
    for school in GRADES:
        for year, name in {2024: "results 2024", 2025: "results 2025", 2026: "mocks Nov 2025"}.items():
            marksheet(school, year).to_csv(data / f"{school} Y11 {name}.csv", index=False)
    students = marksheet("Oak", 2024)[2:24:2][["UPN", "Name"]]
    students.assign(Chemistry="A", **{"BTEC Ext Cert Business": "D"}).to_csv(data / "Oak Y13 2026.csv", index=False)
    valueadded("init", data, "--yes")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    run = folders(tmp_path_factory.mktemp("trusts"))
    fill(run.data)
    valueadded(*run.run)
    return run


@pytest.fixture(scope="module")
def sent(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sent")
    valueadded("handouts", "--out", run.out, "--year", 2026, "--data", run.data, "--to", folder)
    return folder


def of_school(sent, school):
    return (sent / read_text(sent / "recipients.csv").set_index("id").loc[school, "file"]).parent


def cells(page, name):
    return page.get_by_role("row").filter(has=page.get_by_role("rowheader", name=name)).first.locator("td")


def test_the_board_has_schools_by_years_with_a_mark_on_each_figure_and_a_closing_gap(visit, sent):
    page = visit(sent / "board.html")
    # Ash's pupils have 5 and 2, then 5 and 3 where all four schools' mean is 4.5, and then 5 and 4.
    figures = [re.sub("[▲▼]| .*", "", each) for each in cells(page, "Ash").all_inner_texts()]
    assert figures[:7] == ["-1.50E", "-0.50T", "-0.50E", "45.0", "-3.00E", "-2.00T", "-1.00E"]
    text = page.inner_text("body")
    assert "The gap narrowed, from -3.00 in 2023–24 to -1.00 in 2025–26, mocks" in text
    assert "E marks a figure that is set against England" in text and "T marks" in text
    assert "16 to 18" in text and "Zoë" not in text
    page.emulate_media(media="print")
    assert sheets(page) <= 2


@pytest.mark.parametrize("n_schools", [18, 40])  # With 18, each of the three trusts has its own rows too.
def test_the_board_keeps_to_two_sheets_with_many_schools_and_sixth_forms(visit, tmp_path, n_schools):
    request = Simulation(students=0, pupils=SCHOOL_SIZE * n_schools, grades=(0, 0), years=(2021, 2024))
    tables = inputs_of(simulate_key_stage_4(request).tables | simulate_sixth_forms(request).tables)
    handouts = Handouts(Published(tables, 2024), PupilNames())
    handouts.shown.names.schools.update(
        dict.fromkeys(handouts.chapters, "St Mary and St John Church of England Academy")
    )
    page = visit(*saved([("board.html", handouts.board())], tmp_path))
    assert f"The highest and the lowest of {n_schools} schools" in page.inner_text("body")
    page.emulate_media(media="print")
    assert sheets(page) == 2


def test_a_trusts_page_has_its_own_schools_alone(visit, sent):
    file = read_text(sent / "recipients.csv").set_index("id").loc["North", "file"]
    text = visit(sent / file).inner_text("body")
    assert [school for school in GRADES if re.search(rf"\b{school}\b", text)] == ["Oak", "Elm", "Ash"]
    assert "+0.50" in text, "the mean of 7, 6 and 5, less half a grade of gap and the estimate of 5"


def test_a_heads_folder_has_that_years_own_pupils_and_links_nowhere_else(sent):
    for school in GRADES:
        files = [path for path in of_school(sent, school).rglob("*") if path.suffix in (".html", ".xlsx")]
        pages = {path: path.read_text(encoding="utf-8") for path in files if path.suffix == ".html"}
        books = (pd.read_excel(path, None).values() for path in files if path.suffix == ".xlsx")
        text = " ".join([*pages.values(), *(sheet.to_csv() for book in books for sheet in book)])
        assert set(re.findall(r"Zoë (\w+)x", text)) == {f"{school}2026", *["Oak2024"] * (school == "Oak")}
        assert "<b>Zoë" not in " ".join(pages.values())
        for path, page in pages.items():
            assert {(path.parent / link).resolve() for link in re.findall(r'<a href="([^"#]+)', page)} <= set(files)


def test_the_list_of_pupils_starts_furthest_below_and_can_be_sorted_and_searched(visit, sent):
    page = visit(of_school(sent, "Ash") / "pupils.html")
    assert "forecast" in page.inner_text("body") and "Disadvantaged" in page.locator("tbody th").first.inner_text()
    assert cells(page, "Ash2026x0").all_inner_texts()[:4] == ["104.0", "50.0", "50.0", "0.00E"]
    assert page.locator(".far").all_inner_texts() == ["History 1 (-4.0E)"]
    page.get_by_role("button", name="Each subject").click()
    assert "Ash2026x0" in page.locator("tbody th").first.inner_text()
    page.get_by_role("searchbox").fill("11Hi2")
    assert page.locator("tbody tr:visible").count() == 12


def test_the_workbook_has_each_pupils_grade_against_their_estimate(sent):
    book = pd.read_excel(of_school(sent, "Ash") / "pupils.xlsx", None)
    pupils = book["Pupils"].set_index("name")
    assert pupils.loc["=<b>Zoë Ash2026x0", "History: against estimate (England)"] == -4
    assert pupils.loc["=<b>Zoë Ash2026x1", ["attainment8", "estimate", "progress8"]].tolist() == [40, 50, -1]
    assert len(book["Entries"]) == 24 * 9 and book["Teaching groups"]["progress"][:2].tolist() == [-0.83, -0.5]


def test_a_subjects_page_has_its_groups_and_its_pupils(visit, sent):
    page = visit(of_school(sent, "Ash") / "subjects.html")
    page.get_by_role("link", name="History").click()
    # Half of a set have a 4, and one of set 1 has a 1. The margin is 1.96 / √12.
    assert "-0.83 (-1.40 to -0.27)" in cells(page, "11Hi1").all_inner_texts()
    assert "-0.50 (-1.07 to +0.07)" in cells(page, "11Hi2").all_inner_texts()
    assert cells(page, "Ash2026x0").all_inner_texts() == ["11Hi1", "104.0", "1", "5.0", "-4.0"]


def test_a_sixth_form_stands_beside_year_11_and_starts_from_its_students_gcses(visit, sent):
    page = visit(of_school(sent, "Oak") / "index.html")
    assert page.locator(".result:visible").count() == 2 and "Another method" not in page.inner_text("body")
    page.get_by_role("link", name="Sixth form").click()
    # From a mean of 7, chemistry expects 35 points, and business 25.
    assert sorted(set(page.locator("tbody td:last-child").all_inner_texts())) == ["+1.0", "+1.5"]
    entries = pd.read_excel(of_school(sent, "Oak") / "sixth-form.xlsx")
    assert len(entries) == 22 and entries["prior_from"].str.startswith("63 points in 9 GCSEs").all()


def test_only_the_school_that_a_doubt_touches_is_told_of_it(visit, run, sent, tmp_path):
    def told(folder, words):
        return [each for each in GRADES if words in visit(of_school(folder, each) / "index.html").inner_text("body")]

    assert told(sent, "Marine Navigation may have been counted wrongly") == ["Elm"]
    valueadded("handouts", "--out", run.out, "--year", 2024, "--to", tmp_path)
    assert told(tmp_path, "floors") == ["Ash", "Yew"], "only they have pupils more than 2.5 grades below"


def test_one_schools_lists_can_be_written_alone(run, tmp_path):
    options = ("--out", run.out, "--year", 2026, "--data", run.data, "--to", tmp_path)
    valueadded("report", "--students", "--school", "Oak", *options)
    books = sorted(tmp_path.glob("*.xlsx"))
    assert [len(pd.read_excel(each)["name"].dropna()) for each in books] == [24, 22]


@pytest.mark.parametrize("media", WIDTHS)
def test_every_page_fits_a_phone_and_a_sheet(visit, sent, media):
    own = of_school(sent, "Oak")
    for path in (
        sent / "board.html",
        *sent.glob("trusts/*.html"),
        *own.glob("*.html"),
        own / "subjects" / "history.html",
    ):
        page = visit(path, opened=True)
        page.set_viewport_size({"width": WIDTHS[media], "height": 740})
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") <= WIDTHS[media], path.name
        assert media == "screen" or page.evaluate(CUT_OFF) == [], path.name
        assert not re.findall(r"\bnan\b|<NA>|\bNone\b", page.inner_text("body")), path.name
