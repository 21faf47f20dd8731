"""What pages, the workbook and explanations say of growth percentiles."""

import re

import openpyxl
import pandas as pd
import pytest

from tests.support.districts import inputs_of
from tests.support.pages import Published, every_method
from tests.support.percentiles import small_district
from valueadded.audit.records import as_json_text
from valueadded.core.text import file_stem
from valueadded.methods.percentiles.measure import withhold_small
from valueadded.methods.percentiles.pages import Agreement
from valueadded.records.us.simulate import PresentDistrict, simulate_present_district


@pytest.fixture(scope="module")
def published():
    tables = small_district()
    tables["rosters"].loc[tables["rosters"]["student_id"] == "1", "teacher_id"] = "<tutor>"
    return Published(tables, 2024, {"methods": {"teacher": False, "growth": False}})


def test_a_student_sees_their_priors_and_the_cut_scores_around_their_own(published):
    student = published.rows("student_growth_percentiles").query("n_priors == 2 and 10 < percentile < 90").iloc[0]
    answer = published.explain("student", student["student_id"])
    (found,) = answer.data["percentiles"]["results"]
    given = small_district()["scores"].query("student_id == @student.student_id")["scale_score"]
    assert [score["scale_score"] for score in found["scores"]] == given.tolist()[::-1]
    below, above = found["cut_scores"][student["percentile"] - 1 : student["percentile"] + 1]
    assert below < student["scale_score"] <= above
    assert all(f"{cut:.5f}" in answer.as_text() for cut in (below, above)) and as_json_text(answer.data)


def test_a_student_with_no_percentile_is_told_why(published):
    student = published.rows("percentile_priors").query("prior_1.isna()")["student_id"].iloc[0]
    assert "no spring score for the grade before" in published.explain("student", student).as_text()


@pytest.mark.parametrize(("kind", "identifier"), [("teacher", "helper"), ("school", "S1")])
def test_the_listed_students_and_weights_give_the_published_mean(published, kind, identifier):
    answer = published.explain(kind, identifier)
    result, students = answer.data["percentiles"]["results"][0], pd.DataFrame(answer.data["percentiles"]["students"])
    assert len(students) == result["n_students"]
    assert students["share"] @ students["percentile"] / students["share"].sum() == pytest.approx(
        result["mean_percentile"]
    )
    assert "Students with no growth percentile" in answer.as_text() and as_json_text(answer.data)


def test_pages_show_achievement_and_the_grid_and_withhold_a_lone_student(published, tmp_path):
    site = published.site(tmp_path)
    page = (site / "methods" / "percentiles.html").read_text(encoding="utf-8")
    assert "growth and achievement" in page and "90–99" in page and "north: Mathematics" in page
    assert "Median achievement" in (site / "schools" / f"{file_stem('S1')}.html").read_text(encoding="utf-8")
    heading, *rows = openpyxl.load_workbook(site / "results.xlsx")["Teacher percentiles"].values
    medians = pd.DataFrame(rows, columns=heading).set_index("teacher_id")["median_percentile"]
    assert medians.index[medians.isna()].tolist() == ["<tutor>"]


def test_a_grade_that_would_reveal_a_small_one_is_withheld_too():
    rows = pd.DataFrame({"grade": pd.array([None, 4, 5, 6], "Int64"), "n_students": [92, 2, 40, 50]})
    rows = rows.assign(year=2024, subject="math", school_id="S", mean_percentile=50.0, median_percentile=50.0)
    rows = rows.assign(mean_se=1.0, median_se=1.0, median_achievement=50.0)
    assert withhold_small(rows, "school_id", 10)["mean_percentile"].isna().tolist() == [False, True, True, False]


def test_agreement_with_value_added_by_hand():
    teachers = pd.DataFrame({"median_percentile": [10, 20, 30, 40, 50, 60], "value_added": [9, 2, 3, 4, 5, 1]})
    agreement = Agreement("math", "A model", teachers)
    assert agreement.correlation == pytest.approx(1 - 6 * (25 + 25) / (6 * 35))
    assert agreement.far_apart == pytest.approx(2 / 6)


def test_no_chance_is_certain():
    chances = every_method().rows("level_chances")["chance"]
    assert (chances.min(), chances.max()) == (0.01, 0.99)


def test_the_methods_page_shows_a_group_that_falls_short_of_its_chances(tmp_path):
    tables = inputs_of(simulate_present_district(PresentDistrict(students=900, grades=(3, 5), years=(2022, 2024)), 1))
    scores, students = tables["scores"], tables["students"]
    girls = students.query("female == '1' and year == '2024'")["student_id"]
    scores.loc[(scores["year"] == "2024") & scores["student_id"].isin(girls), "level"] = "1"
    site = Published(tables, 2024, {"methods": ["percentiles"]}).site(tmp_path)
    page = (site / "methods" / "percentiles.html").read_text(encoding="utf-8")
    rows = re.findall(r'"row">(Girls|Boys)[^<]*</th><td>[\d,]+</td><td>([\d.]+)%</td><td>([\d.]+)%', page)
    assert [group for group, *_ in rows] == ["Girls", "Boys"]
    assert [float(share) for _, *shares in rows for share in shares] == pytest.approx([50, 0, 50, 50], abs=4)
