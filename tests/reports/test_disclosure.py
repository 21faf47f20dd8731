"""What pages and files may not give away, and users' text staying text."""

import re
import time

import openpyxl
import pandas as pd
from hypothesis import example as including
from hypothesis import given
from hypothesis import strategies as st

from tests.support.examples import example, read_text
from tests.support.pages import Published, with_settings
from valueadded.core.text import file_stem, file_stems
from valueadded.reports.withholding import withheld_groups
from valueadded.store.csv_files import write_csv


def schools(**sizes):
    """Each school's number of pupils with both scores, out of 10."""
    rows = [
        {"school_id": school, "input_score": 5 if pupil < included else None, "output_score": 7 * at + pupil}
        for at, (school, included) in enumerate(sizes.items())
        for pupil in range(10)
    ]
    return {"progress": pd.DataFrame(rows).assign(year=2024, pupil_id=lambda rows: rows.index)}


@given(
    st.dictionaries(st.sampled_from(["bottom", "middle", "top"]), st.integers(1, 14), min_size=1).filter(
        lambda groups: sum(groups.values()) >= 6
    )
)
def test_subtraction_never_gives_a_single_or_a_small_group(groups):
    hidden = {group for _, group in withheld_groups({"city_third": groups}, 6)}
    small = {group for group, size in groups.items() if size < 6}
    assert small <= hidden and bool(hidden) == bool(small)
    assert not hidden or (len(hidden) >= 2 and sum(groups[group] for group in hidden) >= 6)


def test_a_group_that_is_counted_again_each_year_must_be_large_enough_in_each():
    sizes = {"ell": {"yes": 17, "no": 300}}
    assert (
        not withheld_groups(sizes, 6) and withheld_groups(sizes, 6, 3)["ell", "yes"] == "fewer than 6 students a year"
    )


@given(st.lists(st.sets(st.integers(0, 11), min_size=1), min_size=1, max_size=3), st.sets(st.integers(0, 11)))
@including([{0, 1}] * 3, {0, 1})
@including([{0, 1, 2}, {3, 4, 5}], set(range(6)))
def test_a_group_that_is_shown_has_six_different_students(classes, flagged):
    counted = [student for year in classes for student in year]
    group = [student for student in counted if student in flagged]
    sizes, repeats = {"ell": {"yes": len(group)}}, len(counted) - len(set(counted))
    if not withheld_groups(sizes, 6, len(classes), repeats):
        assert len(set(group)) >= 6
    elif not repeats:
        assert len(set(group)) < 6


def test_a_withheld_schools_average_qualifications_are_on_no_page_or_sheet(tmp_path):
    published = Published(example("england"), 2004)
    assert published.rows("school_value_added").query("school_id == 'coverage-40'")["average_qualifications"].max() == 1
    pages = {each: (published.site(tmp_path) / "schools" / f"coverage-{each}.html").read_bytes() for each in (40, 50)}
    assert b"Average qualifications" in pages[50] and b"Average qualifications" not in pages[40]
    sheet = pd.read_excel(tmp_path / "results.xlsx", "Schools")
    assert sheet["average_qualifications"].isna().equals(sheet["score"].isna())


def test_the_mean_is_hidden_where_it_would_give_the_one_withheld_score(tmp_path):
    published = Published(schools(a=10, b=10, c=3), 2024)
    pages = "".join(path.read_text(encoding="utf-8") for path in published.site(tmp_path).rglob("*.html"))
    (mean,) = published.rows("national_figures")["score"]
    assert f"{mean:.1f}" not in re.sub("<[^>]*>", "", pages) and "it would reveal a withheld school" in pages
    withheld = (tmp_path / "schools" / "c.html").read_text(encoding="utf-8")
    assert "withheld because coverage is below 50%" in withheld and "<svg" not in withheld


def test_no_small_group_is_shown_on_any_teachers_report(site, published, tmp_path):
    paths = [
        *(site.out / "teachers").iterdir(),
        *with_settings(published, headline="teacher").teacher_reports(tmp_path),
    ]
    reports = "".join(path.read_text(encoding="utf-8") for path in paths)
    growth = re.findall(r"<small>(\d+) scores?</small>", reports)
    new_york = re.findall(r'data-label="Number">(\d+)<', reports)
    assert min(map(int, growth)) >= 6 and min(map(int, new_york)) >= 6 and "fewer than 6 students" in reports


def test_each_rostered_teacher_has_a_report_that_names_nobody_else(site, published):
    everyone = set(published.rows("rosters")["teacher_id"].dropna())
    assert set((site.out / "teachers").iterdir()) == set(map(site.teacher, everyone))
    for teacher in everyone:
        assert everyone.intersection(re.findall(r"\w+", site.teacher(teacher).read_text(encoding="utf-8"))) == {teacher}


def test_a_growth_result_is_enough_for_a_report(published, result, tmp_path):
    alone = with_settings(published, methods={"teacher": False, "percentiles": False})
    (path,) = alone.teacher_reports(tmp_path, result.teacher_id)
    assert re.findall('class="chapter" id="(.*)"', path.read_text(encoding="utf-8")) == ["growth"]


def test_no_page_names_a_pupil(site, published):
    pages = [*site.reports.rglob("*.html"), *(site.out / "teachers").iterdir()]
    words = set(re.findall(r"[\w-]+", "".join(path.read_text(encoding="utf-8") for path in pages)))
    for table in ("scores", "pupils", "ks4_pupils", "level3_entries"):
        ids = published.rows(table).filter(["student_id", "pupil_id"]).iloc[:, 0]
        assert len(ids) and words.isdisjoint(ids)


def test_hostile_names_stay_text(tmp_path):
    school, name = "../'; DROP TABLE x; --", "=1+1</title><img src=x onerror=alert(1)>"
    names = pd.DataFrame({"school_id": [school, "007"], "name": name, "type": "mainstream"})
    published = Published(schools(**{school: 10, "007": 10}) | {"institutions": names}, 2024)
    published.site(tmp_path)
    for page in (tmp_path / "schools.html", tmp_path / "schools" / f"{file_stem(school)}.html"):
        assert "&lt;img src=x" in page.read_text(encoding="utf-8") and "<img src=x" not in page.read_text(
            encoding="utf-8"
        )
    assert "&#39;; DROP TABLE" in published.explain("school", school).as_html().decode()
    cells = openpyxl.load_workbook(tmp_path / "results.xlsx")["Schools"]["A2:B3"]
    assert [[cell.value for cell in row] for row in cells] == [[school, name], ["007", name]]
    assert {cell.data_type for row in cells for cell in row} == {"s"}


def test_the_same_results_give_the_same_bytes_at_another_time(tmp_path):
    published = Published(schools(a=10, b=10), 2024)
    first = published.site(tmp_path / "first")
    time.sleep(1.1)  # A workbook's dates are to the second.
    second = published.site(tmp_path / "second")
    for path in first.rglob("*.*"):
        assert path.read_bytes() == (second / path.relative_to(first)).read_bytes(), path.name


def test_csv_text_cannot_become_a_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(
        pd.DataFrame({"id": ["=1+1", "+1", "-x", "@a", "'=b", "'c", "a=b"], "value": -1.5}), tmp_path / "rows.csv"
    )
    rows = read_text(tmp_path / "rows.csv")
    assert rows["id"].tolist() == ["'=1+1", "'+1", "'-x", "'@a", "''=b", "'c", "a=b"]
    assert set(rows["value"]) == {"-1.5"}


@given(st.sets(st.text(min_size=1) | st.sampled_from(["..", "con", "A", "a", "a/b", "a-b"]), min_size=2))
def test_ids_give_safe_and_distinct_file_names(ids):
    for names in (map(file_stem, ids), file_stems(list(ids)).values()):
        stems = {name.lower() for name in names}
        assert len(stems) == len(ids) and "con" not in stems
        assert all(set(stem) <= set("abcdefghijklmnopqrstuvwxyz0123456789-_") for stem in stems)


def test_a_handout_is_named_by_its_id_where_that_is_safe():
    stems = file_stems(["T031", "10_7", "ab", "AB", "CON"])
    assert [identifier for identifier, stem in stems.items() if stem == identifier] == ["T031", "10_7", "ab"]
