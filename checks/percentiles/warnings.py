"""Warnings of data on which growth percentiles are right by the rules, and may still mislead."""

import numpy as np
import pandas as pd

from checks.registry import CheckOutcome, Checks, listed
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.methods.percentiles.inputs import supplied_knots
from valueadded.methods.percentiles.summaries import COHORT, EVEN_SHARES, evenness_grid
from valueadded.methods.percentiles.tables import KNOTS, SPLINES

CHECKS = Checks()
BEYOND_CHANCE = 4  # Standard errors. A grid has a hundred cells, so fewer would often be passed by chance.
LARGEST_SHIFT = 0.5  # Standard deviations.


def _cohorts(rows: pd.DataFrame) -> str:
    return listed(rows["subject"] + " grade " + rows["grade"].astype("str"))


@CHECKS.warning("percentile_priors", percentile_priors=reads("subject prior_1"))
def every_subject_has_earlier_scores(percentile_priors: pd.DataFrame) -> CheckOutcome:
    """In each subject, some students have a score from the grade before."""
    matched = percentile_priors.groupby("subject")["prior_1"].count().rename("with_a_prior").reset_index()
    lacking = matched[matched["with_a_prior"] == 0]
    return CheckOutcome(
        lacking,
        f"No student in {listed(lacking['subject'])} has a score in that subject from the grade before, so there are "
        "no growth percentiles for it. Name the subject that it follows in percentiles.prior_subjects, or check that "
        "students keep their ids from year to year.",
        {"with_a_prior": matched["with_a_prior"].sum()},
    )


@CHECKS.warning("percentile_coefficients")
def norm_groups_are_large_enough(
    norm_groups: pd.DataFrame, percentile_coefficients: pd.DataFrame, settings: Settings
) -> CheckOutcome:
    """Each norm group without a baseline has enough students for steady percentiles."""
    on_baseline = percentile_coefficients.dropna(subset="baseline_year").set_index(COHORT).index
    groups = norm_groups[(norm_groups["prior"] == 1) & ~norm_groups.set_index(COHORT).index.isin(on_baseline)]
    least, steady = settings.percentiles.min_students, settings.checks.steady_norm_group
    skipped = groups[groups["n_students"] < least]
    small = groups[groups["n_students"].between(least, steady - 1)]
    sentences = [
        f"Fewer than {steady:,} students are in {listed(small['norm_group'])}, so their percentiles are unsteady."
        * bool(len(small)),
        f"Fewer than {least:,} students are in {listed(skipped['norm_group'])}, so no curves are fitted for them."
        * bool(len(skipped)),
        "Add other districts' scores, or supply the state's curves as percentile_baseline.",
    ]
    problem = " ".join(filter(None, sentences))
    return CheckOutcome(pd.concat([skipped, small]), problem, {"smallest": groups["n_students"].min()})


@CHECKS.warning("percentile_coefficients")
def earlier_scales_are_fine_enough(percentile_coefficients: pd.DataFrame) -> CheckOutcome:
    """No knots coincide, and the earlier scores vary enough to estimate every term."""
    splines = percentile_coefficients.groupby(["norm_group", "prior"])
    coinciding = splines[KNOTS].first().diff(axis=1).eq(0).any(axis=1)
    dropped = (splines[SPLINES].min().eq(0) & splines[SPLINES].max().eq(0)).any(axis=1)
    coarse = coinciding[coinciding | dropped].reset_index()[["norm_group", "prior"]]
    return CheckOutcome(
        coarse,
        f"In {listed(coarse['norm_group'])}, so many students share an earlier score that knots coincide or terms "
        "are left out. The fits are still exact, but they tell students apart poorly. "
        "Check that scale_score holds scale scores, and not levels or a code for absence.",
        {"with_coinciding_knots": int(coinciding.sum()), "with_terms_left_out": int(dropped.sum())},
    )


@CHECKS.warning("percentile_coefficients")
def supplied_knots_and_curves_are_used(
    norm_groups: pd.DataFrame,
    percentile_coefficients: pd.DataFrame,
    percentile_knots: pd.DataFrame,
    percentile_baseline: pd.DataFrame,
) -> CheckOutcome:
    """Where a baseline is supplied, every norm group uses it. Failing that, any knots supplied cover every fit."""
    fitted = percentile_coefficients.loc[percentile_coefficients["baseline_year"].isna(), "norm_group"]
    afresh = norm_groups[norm_groups["norm_group"].isin(fitted)]
    measured = {"fitted_this_year": afresh["norm_group"].nunique()}
    if len(percentile_baseline):
        problem = (
            f"The baseline has no curves for {listed(afresh['norm_group'])}, so they were fitted to this year's "
            "students. Their percentiles cannot be compared with the others. Add curves under those names."
        )
        return CheckOutcome(afresh, problem, measured)
    tests = afresh[["prior_subject", "prior_test", "prior_grade", "prior_year"]].itertuples(index=False)
    lacking = [len(percentile_knots) > 0 and supplied_knots(percentile_knots, *test) is None for test in tests]
    unmatched = afresh[np.array(lacking, dtype=bool)]
    names = [f"{row.prior_subject} grade {row.prior_grade} in {row.prior_year}" for row in unmatched.itertuples()]
    problem = (
        f"percentile_knots has no row for {listed(names)}, so those knots come from the scores. "
        "A row's grade and year are those of the earlier test. Leave the year blank for it to hold always."
    )
    return CheckOutcome(unmatched, problem, measured)


@CHECKS.warning("student_growth_percentiles")
def percentiles_are_even_at_every_start(student_growth_percentiles: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """In each tenth of the latest earlier score, about a tenth of students fall in each band of ten percentiles."""
    grid = evenness_grid(student_growth_percentiles)
    students = grid.to_numpy().sum(axis=1, keepdims=True)
    gaps = abs(grid / students - EVEN_SHARES)
    by_chance = BEYOND_CHANCE * np.sqrt(EVEN_SHARES * (1 - EVEN_SHARES) / students)
    uneven = grid[(gaps > np.maximum(settings.checks.max_uneven_share, by_chance)).any(axis=1)].reset_index()
    return CheckOutcome(
        uneven,
        f"In {_cohorts(uneven)}, students who start alike are not spread evenly over the percentiles, so where a "
        "student starts affects their percentile. A ceiling, a coarse scale or a baseline that no longer fits can do "
        "this. The method's page in the reports shows the grid.",
        {"largest_gap": gaps.max().max()},
    )


@CHECKS.warning("student_growth_percentiles")
def few_students_are_at_an_end_of_the_scale(
    student_growth_percentiles: pd.DataFrame, settings: Settings
) -> CheckOutcome:
    """Few students have their norm group's highest score, or its lowest."""
    students = student_growth_percentiles
    scores = students.groupby("norm_group")["scale_score"]
    at_end = {"ceiling": scores.transform("max"), "floor": scores.transform("min")}
    at_end = {end: students["scale_score"] == score for end, score in at_end.items()}
    # Someone must be highest and someone lowest, so the first at each end of a norm group is not counted.
    piled = {end: at & at.groupby(students["norm_group"]).cumsum().gt(1) for end, at in at_end.items()}
    shares = students[COHORT].assign(**piled).groupby(COHORT).mean().reset_index()
    ceiling, floor = (shares[shares[end] > settings.checks.max_share_at_scale_end] for end in at_end)
    remedy = "" if settings.percentiles.top_score_gets_99 else " Set percentiles.top_score_gets_99 to give them 99."
    sentences = [
        f"Many students have the highest score in {_cohorts(ceiling)}. The test cannot show how far they grew.{remedy}"
        * bool(len(ceiling)),
        f"Many students have the lowest score in {_cohorts(floor)}. They all get percentiles near 1, however they grew."
        * bool(len(floor)),
    ]
    measured = {f"largest_share_at_{end}": shares[end].max() for end in at_end}
    return CheckOutcome(pd.concat([ceiling, floor]), " ".join(filter(None, sentences)), measured)


@CHECKS.warning("growth_projections")
def scales_are_the_same_as_last_year(
    growth_projections: pd.DataFrame, percentile_priors: pd.DataFrame, settings: Settings
) -> CheckOutcome:
    """Students who are projected score about as last year's did in their grade, as they do on an unchanged scale."""
    starting = growth_projections[["student_id", "subject", "next_grade"]].rename(columns={"next_grade": "grade"})
    starting["source"] = starting["subject"].replace(settings.percentiles.prior_subjects)
    now = percentile_priors[["student_id", "subject", "scale_score"]].rename(columns={"subject": "source"})
    this_year = starting.merge(now).groupby(COHORT)["scale_score"].mean()
    last_year = percentile_priors.groupby(COHORT)["prior_1"]
    shifts = ((this_year - last_year.mean()) / last_year.std()).dropna().rename("shift").reset_index()
    # A course takes a chosen few of the grade below, who differ from the rest on any scale.
    shifts = shifts[~shifts["subject"].isin(settings.percentiles.prior_subjects)]
    shifted = shifts[shifts["shift"].abs() > LARGEST_SHIFT]
    return CheckOutcome(
        shifted,
        f"Students projected to {_cohorts(shifted)} score very differently from last year's students in their grade. "
        "If the test's scale has changed, do not use these projections, and give the new test its own name in scores.",
        {"largest_shift_in_sd": shifts["shift"].abs().max()},
    )
