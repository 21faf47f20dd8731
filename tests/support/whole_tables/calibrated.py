"""The comparison of the teacher methods, worked out a second way."""

import pandas as pd

from checks.recompute import PROGRAM_FAULT
from checks.registry import CheckOutcome, Checks, differs
from valueadded.core.step import WITH_LAST_YEAR
from valueadded.methods.nyc.tables import (
    CELL_WINDOW,
    UNIT_WINDOW,
)

CHECKS = Checks()


@CHECKS.error("teacher_validity", teacher_value_added=WITH_LAST_YEAR, teacher_calibrated=WITH_LAST_YEAR)
def validity_can_be_worked_out_again_in_full(
    teacher_validity: pd.DataFrame,
    category_transitions: pd.DataFrame,
    teacher_value_added: pd.DataFrame,
    teacher_calibrated: pd.DataFrame,
    year: int,
) -> CheckOutcome:
    """Shares, spreads, year-to-year correlations and counts of moves are the same by pandas' own statistics."""
    wrong = []
    for estimator, results in {"published": teacher_value_added, "calibrated": teacher_calibrated}.items():
        now, last = (results[results["year"] == when] for when in (year, year - 1))
        pairs = now[now["window"] == 1].merge(last, on=UNIT_WINDOW, suffixes=("", "_last"))
        again = {
            "share_significant": now.groupby(CELL_WINDOW)["significant"].mean(),
            "sd_of_estimates": now.groupby(CELL_WINDOW)["value_added"].std(),
            "year_to_year_correlation": pairs.groupby(CELL_WINDOW)["value_added"].corr(pairs["value_added_last"]),
        }
        own = teacher_validity[teacher_validity["estimator"] == estimator].dropna(subset="value")
        for statistic, values in again.items():
            if len(rows := own[own["statistic"] == statistic]):
                wrong.append(rows[differs(rows["value"], values.reindex(pd.MultiIndex.from_frame(rows[CELL_WINDOW])))])
        moves = category_transitions[category_transitions["estimator"] == estimator]
        if moves["n_teachers"].sum() != len(pairs.dropna(subset=["category", "category_last"])):
            wrong.append(pd.DataFrame({"estimator": [estimator]}))
    problem = f"Some validity statistics cannot be reproduced. {PROGRAM_FAULT}"
    return CheckOutcome(pd.concat([teacher_validity[:0], *wrong]), problem, {"statistics": len(teacher_validity)})
