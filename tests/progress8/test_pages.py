"""What pages, the workbook and `explain` say of both English methods."""

import json

import openpyxl
import pandas as pd
import pytest

from tests.support.england import award, national, scoring
from tests.support.pages import Published
from valueadded.audit.records import as_json_text

KNOTS = {"knot": [0, 1], "prior_attainment": [2, 8], "points": [10, 40], "size": 1, "sd": 1, "cohort": "A level"}


@pytest.fixture(scope="module")
def tables():
    schools = {"school_id": ["A"] * 8 + ["B"] * 6, "disadvantaged": [1] * 6 + [0] * 8}
    years = [
        scoring([12] * 14, year=2023, **schools) | national((59, 20.0, None), year=2023),
        scoring([2] + [26] * 13, **schools) | national((59, 20.0, -1.0)),
        scoring([10] * 8 + [20] * 6, year=2025, ks2_reading=None, baseline=5, **schools),
    ]
    tables = {name: pd.concat(year[name] for year in years if name in year) for name in years[0]}
    others = [award("Further Maths", 9), award("Art", "X"), award("Maths", 9, discounted="yes")]
    tables["ks4_results"] = pd.concat([tables["ks4_results"], pd.DataFrame(others).assign(pupil_id="P000", year=2024)])
    tables["school_groups"] = pd.DataFrame(
        {"school_id": ["A", "B"], "group_id": "Trust", "name": ["<b>Ash</b>", "Beech"]}
    )
    lines = (
        pd.DataFrame(KNOTS).assign(qual_id=qual_id, subject=name) for qual_id, name in (("11", "Law"), ("12", "Art"))
    )
    tables["level3_national"] = pd.concat(lines).assign(year=2024, qualification="GCE A level")
    entries = {"pupil_id": [*"abcdefa"], "qual_id": ["11"] * 6 + ["12"], "points": [30] * 6 + [57.7]}
    tables["level3_entries"] = pd.DataFrame(entries).assign(year=2024, school_id="A", prior_attainment=4)
    return tables


@pytest.fixture(scope="module")
def published(tables):
    return Published(tables, 2024)


@pytest.fixture(scope="module")
def site(published, tmp_path_factory):
    return published.site(tmp_path_factory.mktemp("site"))


def school_page(site):
    (page,) = (path for path in (site / "schools").iterdir() if path.name.startswith("A"))
    return page.read_text(encoding="utf-8")


def test_a_school_page_has_scores_bands_elements_and_earlier_years(site):
    page = school_page(site)
    # Seven pupils gain 0.6, and one is raised from -1.8 to -1. Last year all lost 0.8.
    for shown in ("+0.40", "23.0", "This is average", "EBacc", "2022–23", "-0.80", "score was +0.30", "Law", "+1.00"):
        assert shown in page, shown
    assert "&lt;b&gt;Ash" in page and "<b>Ash" not in page and "P000" not in page


def test_small_groups_are_withheld_on_pages_and_in_the_workbook(site):
    page = school_page(site)
    assert "it would reveal a smaller group" in page and "too few students" in page and "3.77" not in page
    book = openpyxl.load_workbook(site / "results.xlsx")
    headings, *rows = book["16 to 18 schools"].values
    shown = {row[headings.index("subject")]: row[headings.index("value_added")] for row in rows}
    assert (shown["Law"], shown["Art"]) == (1, None)


def test_unofficial_progress_is_never_labelled_progress_8(tables, tmp_path):
    page = school_page(Published(tables, 2025).site(tmp_path))
    assert 'class="label">Unofficial progress' in page and 'class="label">Progress 8' not in page
    assert "is not the Department for Education" in page


def test_explain_gives_each_awards_slot_or_why_it_has_none(published):
    text = published.explain("student", "P000").as_text()
    for said in (
        "Maths, doubled",
        "no slot takes this subject",
        "this grade is no entry",
        "the file says that it is discounted",
        "(2 - 20) / 10 = -1.8000, raised to the group's floor of -1.0000",
        "progress8_estimates row 2",
    ):
        assert said in text, said


def test_explain_gives_a_schools_arithmetic(published):
    answer = published.explain("school", "A")
    for said in ("+3.2000 / 8 = +0.4000", "1.96 × 1.4 / √8", "+60.0000 / 6 / 10 = +1.0000", "10 at 2 to 40 at 8"):
        assert said in answer.as_text(), said
    data = json.loads(as_json_text(answer.data))
    assert (len(data["progress8"]["pupils"]), len(data["level3"]["entries"])) == (8, 14)
