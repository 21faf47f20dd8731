"""The checks pass on right results, however odd the data, and fail on wrong ones."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.cohort import simulate_cohort
from checks.percentiles import CHECKS
from tests.support.checking import steps_of
from tests.support.percentiles import checked, small_district
from valueadded.methods.percentiles.tables import KNOTS

MAKER = {table: step for step in steps_of("percentiles") for table in step.outputs}
BROKEN = [
    ("percentile_priors", "prior_1", lambda values: values + 1),
    ("percentile_priors", "prior_2", lambda values: values * np.nan),
    ("percentile_priors", "achievement", lambda values: values * 0.99),
    ("norm_groups", "n_students", lambda values: values + 1),
    ("percentile_coefficients", "constant", lambda values: values + 1),
    ("percentile_coefficients", "spline_4", lambda values: values * 1.01),
    ("percentile_coefficients", "knot_2", lambda values: values + 0.01),
    ("student_growth_percentiles", "percentile", lambda values: values.clip(upper=98)),
    ("student_growth_percentiles", "growth", lambda values: values.replace("high", "typical")),
    ("teacher_growth_percentiles", "mean_percentile", lambda values: values + 0.01),
    ("teacher_growth_percentiles", "median_se", lambda values: values / 1.253),
    ("school_growth_percentiles", "median_percentile", lambda values: values + 0.5),
    ("district_growth_percentiles", "mean_se", lambda values: values * 1.01),
    ("growth_projections", "score_at_50", lambda values: values + 0.01),
    ("growth_projections", "to_level_3", lambda values: (values - 1).clip(lower=1)),
]


@pytest.fixture(scope="module")
def district():
    return checked(small_district())


def failing(made, blocking):
    results = (made.result(check, 2024) for check in CHECKS if check.blocking == blocking)
    return {result["check"] for result in results if not result["passed"]}


def test_a_plain_district_is_warned_only_of_its_size(district):
    assert failing(district, blocking=True) == set()
    assert failing(district, blocking=False) == {"norm_groups_are_large_enough"}


@pytest.mark.parametrize(("name", "column", "spoil"), BROKEN, ids=[f"{name}.{column}" for name, column, _ in BROKEN])
def test_wrong_arithmetic_is_caught(district, name, column, spoil):
    assert district.failures(MAKER[name], 2024, **{name: lambda rows: rows.assign(**{column: spoil(rows[column])})})


@pytest.mark.parametrize("name", ["percentile_priors", "student_growth_percentiles", "teacher_growth_percentiles"])
def test_a_lost_row_is_caught(district, name):
    assert district.failures(MAKER[name], 2024, **{name: lambda rows: rows.iloc[1:]})


ODD_SCORES = {
    "a ceiling": (lambda rows: rows["scale_score"].clip(upper=500), "few_students_are_at_an_end_of_the_scale"),
    "four scores": (lambda rows: (rows["scale_score"] // 60).clip(6, 9), "percentiles_are_even_at_every_start"),
    "one score": (lambda rows: 5, "earlier_scales_are_fine_enough"),
    "a new scale": (
        lambda rows: rows["scale_score"] + 1000 * (rows["year"] == 2024),
        "scales_are_the_same_as_last_year",
    ),
}


@pytest.mark.parametrize("kind", ODD_SCORES)
def test_odd_scores_warn_and_do_not_block(kind):
    change, warning = ODD_SCORES[kind]
    younger = simulate_cohort(400, seed=1, years=(2024,)).assign(student_id=lambda rows: "y" + rows["student_id"])
    scores = pd.concat([simulate_cohort(400, years=(2023, 2024)), younger], ignore_index=True)
    made = checked({"scores": scores.assign(scale_score=change)}, top_score_gets_99=True)
    assert failing(made, blocking=True) == set()
    assert warning in failing(made, blocking=False)


def test_a_year_in_which_nobody_can_be_matched_does_not_block():
    scores = simulate_cohort(400, years=(2023, 2024))
    made = checked({"scores": scores.assign(student_id=scores["student_id"] + "-" + scores["year"].astype("str"))})
    assert failing(made, blocking=True) == set()
    assert failing(made, blocking=False) == {"every_subject_has_earlier_scores"}


def test_knots_that_match_no_test_are_pointed_out():
    knots = pd.DataFrame([[0, 440, 450, 470, 480, 900]], columns=KNOTS).assign(subject="math", grade=4)
    made = checked({"scores": simulate_cohort(400, years=(2023, 2024)), "percentile_knots": knots})
    assert "supplied_knots_and_curves_are_used" in failing(made, blocking=False)
