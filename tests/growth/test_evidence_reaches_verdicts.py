"""Large changes show, teachers differ by what their own classes show, and a part is set against its whole."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import huber

from checks.growth import results
from tests.support.checking import Checked
from tests.support.growth import YEAR, small_run, table
from tests.support.pages import Published
from valueadded.methods.growth.limited_shrinkage import TAILS_FROM, limited_moves

GROWTH_ALONE = {"methods": ["growth"], "growth": {"covariates": ["tutored"]}}
N_SCHOOLS, IN_A_GRADE, TEACHERS_IN_A_GRADE = 10, 60, 3


def town(added, subjects=("math",)):
    """Grades 4 and 5 of ten schools, whose classes are dealt by lot. `added` gives what each seat gains."""
    random, parts = np.random.default_rng(5), []
    for cohort in range(YEAR - 4, YEAR):
        size = N_SCHOOLS * IN_A_GRADE
        seats = pd.DataFrame(
            {"student_id": [f"{cohort}-{at}" for at in range(size)], "school": np.arange(size) % N_SCHOOLS}
        )
        z = {subject: random.standard_normal(size) for subject in subjects}
        for grade in (grade for grade in (3, 4, 5) if cohort + grade - 3 <= YEAR):
            now = seats.assign(
                year=cohort + grade - 3, grade=grade, room=random.integers(TEACHERS_IN_A_GRADE, size=size)
            )
            now["tutored"] = random.random(size) < 0.3
            for subject in subjects:
                z[subject] = 0.9 * z[subject] + 0.4 * random.standard_normal(size)
                z[subject] += (grade > 3) * np.asarray(added(now.assign(subject=subject)), dtype=float)
                parts.append(now.assign(subject=subject, scale_score=500 + 50 * z[subject]))
    rows = pd.concat(parts, ignore_index=True).query("year > @YEAR - 4")
    rows["school_id"] = rows["school"].astype(str)
    rows["teacher_id"] = rows["school_id"] + "-" + rows["grade"].astype(str) + "-" + rows["room"].astype(str)
    key = ["student_id", "year", "subject", "grade", "school_id"]
    return {
        "scores": rows[[*key, "scale_score"]],
        "rosters": rows[[*key, "teacher_id"]],
        "students": rows[["student_id", "year", "tutored"]].drop_duplicates().astype({"tutored": int}),
    }


def of_grades(seats):
    """Each school's grade has a lasting effect, and no teacher has any. School 0 has +0.15 and −0.15."""
    effects = 0.12 * np.random.default_rng(1).standard_normal((N_SCHOOLS, 6))
    effects[0, 4:] = 0.15, -0.15
    return effects[seats["school"], seats["grade"]]


@pytest.fixture(scope="module")
def lottery():
    def added(seats):
        return of_grades(seats) + 0.16 * seats["tutored"] * (seats["subject"] == "math")

    return Published(town(added, ("ela", "math")), YEAR, GROWTH_ALONE)


def rosters_warning(run):
    (check,) = (each for each in results.CHECKS if each.name == "rosters_say_who_taught_whom")
    return run.result(check, YEAR)


def test_differences_between_grades_are_not_the_teachers_and_such_rosters_are_warned_of(lottery):
    sd = lottery.rows("growth_variances").set_index(["subject", "component"])["sd"]
    assert sd["math", "teacher"] < 0.035 and sd["math", "feeder"] > 0.07
    assert "In ela and math, the rosters may say nothing" in rosters_warning(lottery.checked)["detail"]
    assert set(lottery.rows("teacher_growth")["verdict"]) <= {"average", "like_school"}


def test_real_teachers_have_a_slope_near_1_within_their_grades_and_no_warning():
    slopes = table("growth_validity").query("statistic == 'forecast_slope_within_grade'").dropna(subset="value")
    assert len(slopes) >= 2 and (abs(slopes["value"] - 1) < 3 * slopes["se"]).all()
    assert rosters_warning(small_run())["passed"]


def test_a_schools_result_hardly_depends_on_whether_there_are_rosters(lottery):
    without = Checked({"scores": lottery.rows("scores", range(YEAR - 3, YEAR + 1)).drop(columns=["file", "row"])})
    both = [
        rows.query("window == 3 and subject == 'ela' and grade.isna()").set_index("school_id")
        for rows in (lottery.rows("school_growth"), table("school_growth", run=without))
    ]
    np.testing.assert_allclose(both[0]["value_added"], both[1]["value_added"], atol=0.025)
    np.testing.assert_allclose(both[0]["se"], both[1]["se"], rtol=0.25)


def test_the_pages_show_a_grades_own_growth_and_a_program_in_its_own_subject(lottery, tmp_path):
    site = lottery.site(tmp_path)
    overview, school = ((site / name).read_text(encoding="utf-8") for name in ("index.html", "schools/0.html"))

    def figures(page, row):
        cells = re.search(rf'<th scope="row">{re.escape(row)}</th>(.*?)</tr>', page)[1]
        return [float(figure) for figure in re.findall(r"<td[^>]*>[▲▼]?([-+]?\d\.\d\d) ?<", cells)]

    assert figures(overview, "Tutored") == pytest.approx([0, 0.16], abs=0.05)
    assert "the rosters may not say who taught whom" in school
    (report,) = (path for path in lottery.teacher_reports(tmp_path / "own", "0-4-0") if path.suffix == ".html")
    assert "the rosters may not say who taught whom" in report.read_text(encoding="utf-8")
    sheet = pd.read_excel(site / "results.xlsx", "School growth").dropna(subset="raw_growth")
    assert sheet[["subject", "grade"]].notna().all(axis=None) and set(sheet["window"]) == {3}
    whole, fourth, fifth = figures(school, "English (ELA)")
    assert abs(whole) < 0.06 and fourth > 0.09 and fifth < -0.09
    gaps = [float(gap) for gap in re.findall(r"Tutored <small>\d+ scores. The whole gap is ([-+]?\d\.\d\d)", school)]
    assert gaps == pytest.approx([0, 0.16], abs=0.1)


def test_a_grades_range_allows_for_its_students_and_its_good_or_bad_years(lottery):
    sd = lottery.rows("growth_variances").query("subject == 'ela'").set_index("component")["sd"]
    found = lottery.rows("growth_estimates").query(
        "window == 1 and school_id == '0' and subject == 'ela' and grade == 5"
    )
    students = lottery.rows("student_growth").query("school_id == '0' and subject == 'ela' and grade == 5")
    classes = students.merge(lottery.rows("shares"), on=["subject", "student_id"])["teacher_id"].value_counts(True)
    luck = sd["grade_year"] ** 2 + (sd["class"] ** 2 + sd["teacher_year"] ** 2) * (classes**2).sum()
    noise = (1 / students["weight"]).mean() / len(students)
    assert found["raw_se"].item() == pytest.approx(np.sqrt(noise + luck + found["unseen_se"].item() ** 2))


def test_a_turnaround_shows_gets_its_verdict_and_is_explained():
    published = Published(
        town(lambda seats: 0.3 * (seats["school"] == 3) * (seats["year"] == YEAR)), YEAR, GROWTH_ALONE
    )
    answer = published.explain("school", "3")
    (result,) = (
        row for row in answer.data["growth"]["results"] if row["window"] == 1 and row["subject"] and not row["grade"]
    )
    assert result["from_limit"] > 0 and result["value_added"] > 2 / 3 * result["raw_growth"] > 0.15
    assert result["verdict"] == "above"
    assert "Given back by the limit" in answer.as_text() and "DOES NOT AGREE" not in answer.as_text()


@pytest.mark.parametrize("noise_sd", [0.04, 0.1, 0.25])
def test_the_limit_gives_the_posterior_mode_under_hubers_prior_and_never_caps_the_index(noise_sd):
    prior_sd, own = 0.1, np.array([-3, -0.4, -0.05, 0.1, 0.3, 3])
    k = prior_sd**2 / (prior_sd**2 + noise_sd**2)
    schools = pd.DataFrame({"shrinkage": (1 - k) * own}).assign(own_weight=k, own_part=0.0, variance=k * noise_sd**2)
    moves = limited_moves(schools)
    modes = [
        minimize_scalar(lambda effect, y=y: ((y - effect) / noise_sd) ** 2 / 2 + huber(TAILS_FROM, effect / prior_sd)).x
        for y in own
    ]
    np.testing.assert_allclose(k * own + moves["from_limit"], modes, atol=1e-6)
    assert modes[-1] / np.hypot(np.sqrt(k) * noise_sd, moves["limit_error"].iloc[-1]) > 4


def test_doubt_in_the_variances_applies_to_the_borrowed_part_alone():
    rows = table("growth_estimates").dropna(subset=["teacher_id", "subject"])
    doubt = rows["subject"].map(table("growth_variances").groupby("subject")["persistent_relative_se"].first())
    np.testing.assert_allclose(rows["variances_se"], abs(rows["value_added"]) * (1 - rows["own_weight"]) * doubt)
