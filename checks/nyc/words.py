"""Subjects and grades as a check's message names them."""

import pandas as pd

from checks.registry import listed
from valueadded.methods.nyc.tables import CELL


def cells(rows: pd.DataFrame) -> str:
    """Some rows' subjects and grades, for a sentence: `grade 4 ela and grade 5 math`."""
    return listed(f"grade {grade} {subject}" for subject, grade in rows[CELL].itertuples(index=False))


def results_of(rows: pd.DataFrame) -> str:
    """Some rows' results, for a sentence: `the one-year results of grade 4 ela`."""
    periods = listed("one-year" if window == 1 else "three-year" for window in sorted(rows["window"]))
    return f"the {periods} results of {cells(rows)}"


def span(values: pd.Series, shape: str = ",.0f") -> str:
    """The range of some figures: `3 to 7`, or just `3`."""
    return " to ".join(dict.fromkeys(format(value, shape) for value in values.astype(float).agg(["min", "max"])))
