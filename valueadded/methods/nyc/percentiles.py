"""Percentiles, categories, peer quintiles and grade totals: §4.10 and §4.14 of New York City's technical report."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from valueadded.core.frames import Array
from valueadded.core.step import reads, step
from valueadded.methods.nyc.settings import TeacherSettings
from valueadded.methods.nyc.tables import CATEGORIES, CELL_WINDOW, MODELLED, TABLES

PERCENTILES = [f"{among}percentile{bound}" for among in ("", "peer_") for bound in ("", "_lower", "_upper")]


def standing(value: Any, se: Any, mu: Any, sigma: Any, rules: TeacherSettings, prefix: str = "") -> dict[str, Any]:
    """Where estimates stand in N(mu, sigma²). A standard error of 0 means no signal, and so no standing."""
    se = np.where(np.asarray(se) > 0, se, np.nan)
    sigma = np.where(np.isnan(se), np.nan, sigma)
    above, margin = np.asarray(value - mu), rules.interval_z * se
    low, high = ndtr((-rules.category_z * sigma - above) / se), ndtr((above - rules.category_z * sigma) / se)
    likeliest = np.where(np.isnan(se), -1, np.argmax([low, 1 - low - high, high], axis=0))
    return {
        f"{prefix}percentile": 100 * ndtr(above / sigma),
        f"{prefix}percentile_lower": 100 * ndtr((above - margin) / sigma),
        f"{prefix}percentile_upper": 100 * ndtr((above + margin) / sigma),
        f"{prefix}category": pd.array(CATEGORIES, dtype="str").take(likeliest, allow_fill=True),
        f"{prefix}significant": abs(above) > margin,
    }


def both_standings(results: pd.DataFrame, rules: TeacherSettings) -> dict[str, Any]:
    """Citywide and among peers, for rows that carry their cell's mu, sigma and signal, and their peer_mu."""
    citywide = standing(results["value_added"], results["se"], results["mu"], results["sigma"], rules)
    spread = np.sqrt(results["signal"])
    return citywide | standing(results["peer_value_added"], results["se"], results["peer_mu"], spread, rules, "peer_")


def quintiles(values: Array) -> Array:
    """1 to 5, cut as Stata's xtile cuts: a tie goes to the lower bin."""
    cuts = np.quantile(values, [0.2, 0.4, 0.6, 0.8], method="averaged_inverted_cdf")
    return np.asarray(np.searchsorted(cuts, values, side="left") + 1)


@step(
    MODELLED,
    outputs=[TABLES["grade_totals"]],
    teacher_value_added=reads([*CELL_WINDOW, "school_id", "n_students", *PERCENTILES]),
)
def grade_totals(teacher_value_added: pd.DataFrame) -> pd.DataFrame:
    """The unweighted mean of a school's teachers' percentiles.

    Takes teachers' results. Returns a row for each school, subject, grade and window.
    """
    totals = teacher_value_added.groupby([*CELL_WINDOW, "school_id"]).agg(
        n_teachers=("n_students", "size"),
        n_students=("n_students", "sum"),
        **{name: (name, "mean") for name in PERCENTILES},
    )
    return totals.reset_index()
