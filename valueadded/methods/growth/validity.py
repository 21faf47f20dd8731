"""Evidence on teachers' results from the user's own data, in every subject."""

import numpy as np
import pandas as pd

from valueadded.core.correlation import correlation, slope, slope_within
from valueadded.core.step import WITH_LAST_YEAR, reads, step
from valueadded.methods.growth.design import WINDOWS
from valueadded.methods.growth.tables import GROWTH, TABLES, WITHIN_GRADE

# A teacher with a smaller mean share moves their students' raw growth by much less than their effect.
MOSTLY_ALONE = 0.8
# A slope is near 0 if it is under this, and so many standard errors under 1. Real teachers differ by 0.1 to 0.2.
FLAT_SLOPE, CLEARLY, LEAST_TEACHER_SD, FEWEST_COLLEAGUES = 0.3, 3.0, 0.04, 10


@step(
    GROWTH,
    outputs=[TABLES["growth_validity"]],
    teacher_growth=reads(
        "window subject teacher_id n_students n_effective value_added significant borrowed raw_growth mean_expected",
        WITH_LAST_YEAR,
    ),
    growth_sections=reads("section subject school_id grade teacher_id"),
    growth_groups=reads("student_group section share weight residual"),
)
def assess_growth(
    teacher_growth: pd.DataFrame, growth_sections: pd.DataFrame, growth_groups: pd.DataFrame, year: int
) -> pd.DataFrame:
    """Year-to-year correlations, forecast slopes and other evidence on teachers' results.

    Takes teachers' results for this year and the last, and this year's sections and groups of students.

    Returns a row for each window, subject and statistic.
    """
    now, last = (teacher_growth[teacher_growth["year"] == when] for when in (year, year - 1))
    rows = []
    for key, teachers in now.groupby(["window", "subject"]):
        found = {
            "correlation_with_expected": correlation(teachers["value_added"], teachers["mean_expected"]),
            "share_significant": teachers["significant"].mean(),
            "sd_of_estimates": teachers["value_added"].std(),
            "mean_borrowed": teachers["borrowed"].mean(),
        }
        rows += [(*key, name, value, np.nan, len(teachers)) for name, value in found.items()]
    both_years = now[now["window"] == 1].merge(last, on=["subject", "teacher_id"], suffixes=("", "_last"))
    for (window, subject), pairs in both_years.groupby(["window_last", "subject"]):
        if window == 1:
            stability = correlation(pairs["value_added_last"], pairs["value_added"])
            rows.append((window, subject, "year_to_year_correlation", stability, np.nan, len(pairs)))
        else:
            alone = pairs[pairs["n_effective"].round(9) >= MOSTLY_ALONE * pairs["n_students"]]
            forecast = slope(alone["value_added_last"], alone["raw_growth"])
            rows.append((window, subject, "forecast_slope", *forecast, len(alone)))
    taught = growth_groups.merge(growth_sections)
    for subject, forecasts in last[last["window"] == max(WINDOWS)].groupby("subject"):
        found_within = _within_grades(taught[taught["subject"] == subject], forecasts.set_index("teacher_id"))
        rows.append((max(WINDOWS), subject, WITHIN_GRADE, *found_within))
    return pd.DataFrame(rows, columns=["window", "subject", "statistic", "value", "se", "n_teachers"])


def _within_grades(taught: pd.DataFrame, last_year: pd.DataFrame) -> tuple[float, float, int]:
    """The forecast slope among students of one school and grade, its standard error, and the teachers compared.

    A student's forecast is Σ share × their teacher's result last year. All of their teachers must have had one.
    """
    taught = taught.assign(
        forecast=taught["share"] * taught["teacher_id"].map(last_year["value_added"]).astype(float),
        school_grade=taught.groupby(["school_id", "grade"]).ngroup(),
    )
    by_group = taught.groupby("student_group")
    is_known = (
        taught[["forecast", "school_grade"]].notna().all(axis=1).groupby(taught["student_group"]).transform("all")
    )
    taught = taught[is_known & (by_group["school_grade"].transform("nunique") == 1)]
    taught = taught[taught.groupby("school_grade")["teacher_id"].transform("nunique") > 1]
    groups = taught.groupby("student_group").agg(
        {"forecast": "sum"} | dict.fromkeys(("residual", "weight", "school_grade"), "first")
    )
    found = slope_within(groups["forecast"], groups["residual"], groups["weight"], groups["school_grade"])
    return *found, taught["teacher_id"].nunique()


def rosters_like_a_lottery(validity: pd.DataFrame, variances: pd.DataFrame) -> pd.DataFrame:
    """The subjects in which a grade's students grow alike whoever teaches them, each with its slope and teacher sd."""
    teachers = variances.loc[variances["component"] == "teacher", ["subject", "sd"]]
    rows = validity[validity["statistic"] == WITHIN_GRADE].merge(teachers)
    is_flat = (rows["value"] < FLAT_SLOPE) & (rows["value"] + CLEARLY * rows["se"] < 1)
    # Where teachers do not differ, their results hardly do, and the slope is too uncertain to show anything.
    return rows[(rows["n_teachers"] >= FEWEST_COLLEAGUES) & (is_flat | (rows["sd"] < LEAST_TEACHER_SD))]
