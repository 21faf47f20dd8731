"""Whom the results favour, and gains that did not last."""

import numpy as np
import pandas as pd

from checks.recompute import PROGRAM_FAULT
from checks.registry import CheckOutcome, Checks, differs
from valueadded.core.step import WITH_LAST_YEAR, reads
from valueadded.core.text import counted
from valueadded.methods.growth.design import WINDOWS
from valueadded.methods.growth.tables import BY_HALF, DIMENSIONS, QUARTERS
from valueadded.methods.growth.vanishing import vanished_gains

CHECKS = Checks()
# A pattern is strong if the first and last groups differ by so many z-scores and so many standard errors.
STRONG_GAP, CLEAR_GAP, FEWEST_RESULTS = 0.05, 3.0, 10


@CHECKS.error("growth_fairness")
def groups_hold_every_result(
    growth_fairness: pd.DataFrame,
    teacher_growth: pd.DataFrame,
    teacher_composite: pd.DataFrame,
    school_growth: pd.DataFrame,
) -> CheckOutcome:
    """In each subject, the quarters by intake add up to all the three-year results, their total and their verdicts."""
    schools = school_growth[school_growth["grade"].isna()].assign(level="school")
    results = pd.concat([pd.concat([teacher_growth, teacher_composite]).assign(level="teacher"), schools])
    results = results[results["window"] == max(WINDOWS)].fillna({"subject": "", "verdict": ""})
    plain = results[["level", "subject"]].assign(
        n=1, total=results["value_added"], above=results["verdict"] == "above", below=results["verdict"] == "below"
    )
    groups = growth_fairness[growth_fairness["dimension"] == "intake"].fillna({"subject": ""})
    n = groups["n_results"]
    made = groups[["level", "subject"]].assign(
        n=n, total=n * groups["mean_value_added"], above=n * groups["share_above"], below=n * groups["share_below"]
    )
    made, plain = made.groupby(["level", "subject"]).sum().align(plain.groupby(["level", "subject"]).sum())
    wrong = made[differs(made, plain).any(axis=1)].reset_index()
    return CheckOutcome(wrong, f"The groups in growth_fairness do not add up to the results. {PROGRAM_FAULT}")


@CHECKS.warning("growth_fairness")
def results_do_not_follow_the_students(growth_fairness: pd.DataFrame) -> CheckOutcome:
    """Over all subjects, results do not differ strongly by the school's poverty, by intake or by program."""
    rows = growth_fairness[growth_fairness["subject"].isna() & (growth_fairness["n_results"] >= FEWEST_RESULTS)]
    low, high = (rows[rows["group"].isin([QUARTERS[end], BY_HALF[end]])] for end in (0, -1))
    ends = high.merge(low, on=["level", "dimension"], suffixes=("", "_low"))
    ends["gap"] = ends["mean_value_added"] - ends["mean_value_added_low"]
    strong = ends[abs(ends["gap"]) >= np.maximum(STRONG_GAP, CLEAR_GAP * np.hypot(ends["se"], ends["se_low"]))]
    patterns = "; ".join(
        f"{level}s' results {'rise' if gap > 0 else 'fall'} by {abs(gap):.2f} with {DIMENSIONS[dimension]}"
        for level, dimension, gap in zip(strong["level"], strong["dimension"], strong["gap"], strict=True)
    )
    return CheckOutcome(
        strong[["level", "dimension", "gap"]],
        f"Growth follows what the students were like: {patterns}. This may mean that some students get better "
        "teaching, or that their expected scores miss something. It does not show which, or that any one result is "
        "wrong. Compare teachers by within_school and schools by among_similar, and run `valueadded trial` to see how "
        "much of it the method makes.",
    )


@CHECKS.warning(
    "student_growth",
    student_growth=reads("subject student_id grade school_id residual for_last_class", WITH_LAST_YEAR),
    shares=reads("subject student_id school_id class_id teacher_id share", WITH_LAST_YEAR),
)
def last_years_gains_lasted(student_growth: pd.DataFrame, shares: pd.DataFrame, year: int) -> CheckOutcome:
    """No class gained far more than expected last year, and then lost far more than expected this year."""
    before, now = (student_growth[student_growth["year"] == when] for when in (year - 1, year))
    classes = vanished_gains(before, shares[shares["year"] == year - 1], now)
    n_classes = len(classes.drop(columns="teacher_id").drop_duplicates())  # Co-teachers each have a row.
    return CheckOutcome(
        classes,
        f"In {counted(n_classes, 'class', 'classes')} of {year - 1}, students gained far more than expected, and "
        "lost it this year. Inflated scores do that, and would wrong this year's teachers. Chance does it too, so this "
        "is no evidence against anyone. Look into how those tests were given before using either year's results.",
    )
