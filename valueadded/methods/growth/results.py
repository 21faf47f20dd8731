"""The results that can be reported, with their bounds and verdicts: "Results" in docs/growth-method.md."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads, step
from valueadded.methods.growth.similar import among_similar
from valueadded.methods.growth.tables import GROWTH, OF_STUDENTS, TABLES

OWNERS = ["teacher_id", "school_id", "district_id"]
LEVEL_CUTS = (-2, -1, 1, 2)
NEARLY_ALL = 0.95  # Of a test's students. Whoever has so many is the average, and cannot be measured against it.
TOO_FEW = "fewer than {:g} students have an expected score, where a shared or part-year student counts as a part"
TOO_FEW_DISTINCT = "the scores are those of fewer than {:g} different students"
ALONE = "these are nearly all the students who took the tests, so there is nobody to compare them with"


class Results(NamedTuple):
    """The tables that `report_growth` returns."""

    teacher_growth: pd.DataFrame
    teacher_composite: pd.DataFrame
    school_growth: pd.DataFrame
    district_growth: pd.DataFrame
    unreported_growth: pd.DataFrame


@step(
    GROWTH,
    outputs=[TABLES[name] for name in Results._fields],
    config_sections=["growth"],
    growth_estimates=reads(
        f"window teacher_id school_id district_id subject grade {OF_STUDENTS} own_part value_added own_weight "
        "model_se intake_se se calibrated within_school within_school_se n_distinct_students raw_se"
    ),
    growth_subgroup_years=reads("school_id dimension group n_effective", THREE_YEARS),
)
def report_growth(growth_estimates: pd.DataFrame, growth_subgroup_years: pd.DataFrame, settings: Settings) -> Results:
    """Apply the minimums for reporting, and add normal intervals, percentiles, levels and verdicts.

    Takes the mixed model's estimates, and three years of subgroups' sizes, which give each school's poverty.

    Returns the results of teachers by subject and overall, of schools and of districts, and the estimates that are not
    reported, with the reason.
    """
    reason = why_unreported(growth_estimates, settings)
    reported, unreported = (
        growth_estimates[reason.isna()],
        growth_estimates.assign(reason=reason).dropna(subset="reason"),
    )
    teachers, schools, districts = (_with_standing(reported[reported[owner].notna()], settings) for owner in OWNERS)
    teachers["verdict"] = _personal_verdicts(teachers)
    schools = among_similar(schools, growth_subgroup_years)
    left_out = [
        unreported.dropna(subset=["teacher_id", "subject"]).assign(kind="teacher"),
        unreported[unreported["school_id"].notna() & unreported["grade"].isna()].assign(kind="school"),
    ]
    by_subject = teachers["subject"].notna()
    return Results(teachers[by_subject], teachers[~by_subject], schools, districts, pd.concat(left_out))


def why_unreported(estimates: pd.DataFrame, settings: Settings) -> pd.Series:
    """Blank for an estimate that is reported."""
    fewest = settings.growth.min_effective_students
    too_few = estimates["n_effective"].round(9) < fewest
    # An earlier release's estimates have no count of distinct students.
    too_few_distinct = estimates["n_distinct_students"].astype(float) < fewest
    reasons = [
        (too_few, TOO_FEW.format(fewest)),
        (too_few_distinct, TOO_FEW_DISTINCT.format(fewest)),
        (estimates["own_part"] > NEARLY_ALL, ALONE),
    ]
    return pd.Series(index=estimates.index, dtype="str").case_when(reasons)


def true_spread(results: pd.DataFrame) -> pd.Series:
    """True effects vary, among like results, by as much as the estimates do and by what is not known of each."""
    like = [results[name] for name in ("window", "subject", "grade")]
    squares = results["value_added"] ** 2 + results["model_se"] ** 2
    return np.sqrt(squares.groupby(like, dropna=False).transform("mean")).clip(lower=1e-9)


def _with_standing(results: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    value, margin = results["value_added"], settings.growth.interval_z * results["se"]
    spread = true_spread(results)
    index, significant = value / results["se"], (abs(value) > margin) & results["calibrated"]
    verdict = pd.Series(np.where(value > 0, "above", "below"), results.index, "str").where(significant, "average")
    return results.assign(
        lower=value - margin,
        upper=value + margin,
        percentile=100 * ndtr(value / spread),
        percentile_lower=100 * ndtr((value - margin) / spread),
        percentile_upper=100 * ndtr((value + margin) / spread),
        growth_index=index,
        level=1 + np.searchsorted(LEVEL_CUTS, index, side="right"),
        significant=significant,
        verdict=verdict.where(results["calibrated"]),
        borrowed=1 - results["own_weight"],
    )


def _personal_verdicts(teachers: pd.DataFrame) -> pd.Series:
    """Value-added includes the school, but a verdict on a person rests on their own students."""
    side = np.sign(teachers["value_added"])
    students_agree = side * teachers["raw_growth"] > 0
    stands_out = teachers["within_school"].isna() | (side * teachers["within_school"] >= teachers["within_school_se"])
    return teachers["verdict"].mask(teachers["significant"] & ~(students_agree & stands_out), "like_school")
