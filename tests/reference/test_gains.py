"""Gains and standing against the state, against answers worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from checks import reference
from tests.support.checking import Checked, steps_of
from tests.support.reference import district, sat, state_figures
from tests.support.state_files import ROWS, pupils

YEAR = 2025
TWICE_THE_SIZE = pupils(class_size=30)
BEFORE = np.linspace(-1, 1, 6)
GAINS = np.array([0.0, 0.2, 0.4, 0.0, 0.2, 0.4])


def run_of(*scores, figures=None, settings=None, **more):
    figures = state_figures() if figures is None else figures
    return Checked({"scores": pd.concat(scores), "reference_scores": figures} | more, settings)


def gains(run, query="window == 1 and grade.isna()"):
    return run.load("reference_gains", [YEAR]).query(query).fillna({"school_id": "all"}).set_index("school_id")


def test_a_gain_is_the_plain_mean_and_its_error_allows_for_each_grades_year():
    run = run_of(
        *(sat(BEFORE, 2024, 3), sat(BEFORE + GAINS, YEAR, 4)),
        *(sat([*BEFORE, *BEFORE], 2024, 4, first=6), sat([*BEFORE, *BEFORE], YEAR, 5, first=6)),
    )
    found = gains(run).loc["a"]
    spread = np.std([*GAINS, *[0] * 12], ddof=1)
    se = np.sqrt(spread**2 / 18 + 0.12**2 * ((1 / 3) ** 2 + (2 / 3) ** 2))
    assert found[["n_students", "mean_z", "gain", "se"]].tolist() == pytest.approx([18, 1.2 / 18, 1.2 / 18, se])
    assert found["upper"] - found["gain"] == pytest.approx(1.96 * se)
    assert gains(run, "window == 1 and grade == 4").loc["a", "gain"] == pytest.approx(0.2)


def test_a_gain_is_from_the_fall_only_without_last_spring_in_the_grade_below():
    falls = state_figures([YEAR]).assign(season="fall")
    run = run_of(
        sat([0.0], 2024, 3),
        sat([0.0], 2024, 4, first=1),  # Repeats the grade.
        sat([0.5, 0.5, 0.5], YEAR, 4, season="fall"),
        sat([0.5], YEAR, 4, first=3, season="winter"),
        sat([1.0] * 4, YEAR, 4),
        figures=pd.concat([state_figures(), falls, falls.assign(season="winter")]),
    )
    students = run.load("student_gains", [YEAR]).set_index("student_id")
    assert students["gain"].to_dict() == pytest.approx({"s0": 1, "s1": 0.5, "s2": 0.5, "s3": np.nan}, nan_ok=True)
    assert run.left_out("reference", YEAR).query("kind == 'student'")["student_id"].tolist() == ["s3"]


def test_a_result_needs_six_different_students_and_a_school_without_one_is_listed():
    five = [sat(BEFORE[:5], year, year - 2020, "few", 100) for year in (2023, 2024, YEAR)]
    run = run_of(*five, sat(BEFORE, 2024, 3), sat(BEFORE + GAINS, YEAR, 4))
    assert gains(run, "window == 3 and grade.isna()")["n_students"].to_dict() == {"all": 16, "a": 6}
    assert run.left_out("reference", YEAR).query("kind == 'school'")["school_id"].tolist() == ["few", "few"]


def test_the_states_percentiles_need_no_reference_scores():
    scores = [sat(BEFORE, 2024, 3), sat([*BEFORE, 0], YEAR, 4, reported_percentile=[10, 20, 30, 41, 50, 99, None])]
    found = gains(Checked({"scores": pd.concat(scores)})).loc["a"]
    assert (found["n_students"], found["median_percentile"]) == (6, 35.5)
    assert found[["mean_z", "gain", "se", "lower", "upper"]].isna().all()


def test_one_tests_scores_are_never_set_against_anothers_figures():
    other = sat(BEFORE + 2, YEAR, 4, test="Interim")
    scores = [sat(BEFORE, 2024, 3, test="STATE"), sat(BEFORE + GAINS, YEAR, 4, test="STATE"), other]
    assert gains(run_of(*scores, figures=state_figures().assign(test="State"))).loc["a", "gain"] == pytest.approx(0.2)
    assert gains(run_of(*scores[:2])).loc["a", "gain"] == pytest.approx(0.2)
    assert gains(run_of(*scores)).empty


def test_a_score_that_names_no_school_is_placed_by_the_rosters_unless_they_tie():
    scores = [sat(BEFORE, 2024, 3, None), sat(BEFORE, YEAR, 4, None)]
    rosters = pd.DataFrame(
        {"student_id": ["s0", "s0", "s1", "s1"], "school_id": [*"abab"], "share": [0.3, 0.7, 0.5, 0.5]}
    )
    rosters = rosters.assign(year=YEAR, subject="math", teacher_id=rosters["school_id"])
    run = run_of(*scores, rosters=rosters, settings={"checks": {"min_linked_share": 0}})
    assert run.load("student_gains", [YEAR]).set_index("student_id")["school_id"].dropna().to_dict() == {"s0": "b"}


@pytest.mark.parametrize(
    ("states_share", "chosen", "level"), [(0.69, "auto", 3), (0.31, "auto", 4), (None, "auto", 3), (0.31, 2, 2)]
)
def test_the_proficient_level_is_the_one_that_gives_the_states_share(states_share, chosen, level):
    z = norm.ppf(np.linspace(0.005, 0.995, 100)) + 0.8  # Far above the state, so that its own shares would mislead.
    scores = [sat(z, 2024, 3), sat(z, YEAR, 4, level=np.digitize(z, [-1.2, -0.5, 0.5, 1.5]) + 1)]
    figures = state_figures().assign(proficient=states_share)
    run = run_of(*scores, figures=figures, settings={"reference": {"proficient_level": chosen}})
    found = run.load("reference_standing", [YEAR]).iloc[0]
    assert found["proficient_level"] == level and found["mean_z"] == pytest.approx(0.8)
    assert found["share_proficient"] == (scores[1]["level"] >= level).mean()


def test_standing_is_on_the_states_test_though_more_sat_another_and_a_course_still_counts():
    z = np.linspace(-1, 2, 40)
    scores = [
        sat(z, 2024, 3, test="State"),
        sat(z[5:], YEAR, 4, first=5, test="State", level=np.where(z[5:] > 0, 3, 2)),
        sat(z + 1, YEAR, 4, test="Interim"),
        sat(z[:10], YEAR, 4, first=40, test="Algebra", level=3),
    ]
    figures = [state_figures().assign(test=name, proficient=None) for name in ("State", "Interim", "Algebra")]
    found = run_of(*scores, figures=pd.concat(figures)).load("reference_standing", [YEAR]).iloc[0]
    assert found[["n_tested", "n_students", "n_levels"]].tolist() == [50, 45, 45]
    assert found["mean_z"] == pytest.approx(np.mean([*z[5:], *z[:10]]))
    assert found["share_proficient"] == pytest.approx(((z[5:] > 0).sum() + 10) / 45)


@pytest.fixture(scope="module")
def whole():
    return Checked(district(TWICE_THE_SIZE), {"methods": ["percentiles"], "percentiles": {"min_students": 100}})


def test_it_runs_beside_any_us_method_and_finds_a_known_gain(whole):
    found = gains(whole, "window == 3 and grade.isna() and subject == 'math'").loc["all"]
    assert found["lower"] < 0.2 < found["upper"] and found["gain"] == pytest.approx(0.2, abs=0.05)
    assert not [failed for step in steps_of("reference") if (failed := whole.failures(step, YEAR))]


def test_later_years_other_ids_and_the_order_of_rows_change_nothing(whole):
    rows = TWICE_THE_SIZE.query("year < @YEAR").sample(frac=1, random_state=1)
    other = Checked(district(rows.assign(student_id=rows["student_id"].str[::-1])))
    for name in ("reference_gains", "reference_standing"):
        pd.testing.assert_frame_equal(other.load(name, [2024]), whole.load(name, [2024]))


@pytest.mark.parametrize(
    ("step", "table", "column"),
    [
        (0, "student_gains", "gain"),
        (0, "student_gains", "z"),
        (1, "reference_gains", "se"),
        (2, "reference_standing", "mean_z"),
    ],
)
def test_broken_arithmetic_is_caught(whole, step, table, column):
    broken = {table: lambda rows: rows.assign(**{column: 1.01 * rows[column]})}
    assert any(not name.endswith("in_full") for name in whole.failures(steps_of("reference")[step], YEAR, **broken))


def warnings_of(run):
    results = (run.result(check, YEAR) for check in reference.CHECKS if not check.blocking)
    return {result["check"]: result["detail"] for result in results if not result["passed"]}


def test_a_mistyped_mean_raises_an_alarm_that_names_its_test(whole):
    assert not warnings_of(whole)
    figures = state_figures()
    figures.loc[figures.eval("year == 2025 and subject == 'math' and grade == 5"), "mean_score"] -= 27
    assert "2025 math in grade 5" in warnings_of(Checked(district(reference_scores=figures)))["gains_could_be_real"]


def test_a_district_that_supplies_its_own_means_is_told_so():
    own = ROWS.groupby(["year", "subject", "grade"], as_index=False)["scale_score"].agg(
        mean_score="mean", sd_score="std"
    )
    assert set(warnings_of(Checked(district(reference_scores=own.round(1))))) == {"reference_is_not_our_own"}
