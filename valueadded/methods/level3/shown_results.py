"""A 16–18 result in words, for pages and explanations alike."""

from typing import Any

import pandas as pd

from valueadded.core.text import counted
from valueadded.records.england.bands import decimal, rounded
from valueadded.records.england.pages import verdict_of_band
from valueadded.reports.numbers import is_blank
from valueadded.reports.results import Result

FIGURES = ["value_added", "lower", "upper"]


def as_shown(results: pd.DataFrame) -> pd.DataFrame:
    """Results rounded as their bands were, without the figures of any that is withheld."""
    shown = results["withheld_reason"].isna()
    figures = {name: results.loc[shown, name].map(lambda value: rounded(decimal(value), 2)) for name in FIGURES}
    return results.assign(se=results["se"].where(shown), **{name: each.astype(float) for name, each in figures.items()})


def cohort_result(row: Any) -> Result:
    """From a cohort's row of `as_shown`."""
    if is_blank(row.value_added):
        sentence = f"The result is withheld: {row.withheld_reason}."
    else:
        sentence = f"This is {row.band}, against students across England with the same subjects and starting points."
    return Result(
        row.cohort,
        row.value_added,
        row.lower,
        row.upper,
        unit="grades in each entry",
        sentence=sentence,
        verdict=verdict_of_band(row.band),
        size=f"{counted(row.n_entries, 'entry', 'entries')} by {counted(row.n_students, 'student')}",
        listed=True,
    )
