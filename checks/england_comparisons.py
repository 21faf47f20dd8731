"""Comparing a step's figures with the same reached another way, for the present-day English methods."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from checks.rules import TOLERANCE, Faults
from valueadded.core.text import counted

FAULT_IN_THE_PROGRAM = "This is a fault in the program, so please report it."


def unlike(
    found: pd.DataFrame, expected: pd.DataFrame, allowed: Mapping[str, float] | None = None
) -> tuple[pd.DataFrame, float]:
    """The rows that only one table has, or whose figures differ by more than is allowed; and the largest difference."""
    found, expected = (rows[expected.columns].astype(float).assign(present=1.0) for rows in (found, expected))
    found, expected = found.align(expected, axis=0)
    gaps = (found - expected).abs()
    limits = [(allowed or {}).get(column, 0) + TOLERANCE for column in expected]
    wrong = ((gaps > limits) | (found.isna() != expected.isna())).any(axis=1)
    rows = pd.concat([found[wrong], expected[wrong].add_suffix("_expected")], axis=1).reset_index()
    return rows, float(np.nanmax(gaps.to_numpy(), initial=0))


def compare(found: pd.DataFrame, expected: pd.DataFrame, what: str, noun: str = "pupil") -> Faults:
    """A step's figures against the same reached another way. The two tables are matched by their indexes."""
    wrong, largest = unlike(found, expected)
    return Faults(
        wrong,
        f"{what} could not be reached a second way for {counted(len(wrong), noun)}. {FAULT_IN_THE_PROGRAM}",
        measured={"compared": len(expected), "largest_difference": largest},
    )


def band_is_wrong(results: pd.DataFrame, score: str, well_from: float) -> pd.Series:
    """Which rows have a band that their rounded score and bounds do not give."""
    above, below = results["lower"] > 0, results["upper"] < 0
    steps = above * (1 + (results[score] >= well_from)) - below * (1 + (results[score] < -well_from))
    names = {2: "well above average", 1: "above average", 0: "average", -1: "below average", -2: "well below average"}
    return results["band"].fillna("") != steps.map(names).where(results["lower"].notna(), "")
