"""Which rows of the input belong to each year's cohort."""

import numpy as np
import pandas as pd

from valueadded.core.step import InputRows
from valueadded.methods.progress8.awards import plain_number
from valueadded.methods.progress8.estimates import KS2_COLUMNS


def cohort_years(results: pd.DataFrame, pupils: pd.DataFrame) -> np.ndarray:
    """The year in which each result counts: the first, from its own on, in which its pupil is listed; else its own."""
    own = results["year"].to_numpy()
    counts_in: np.ndarray = own.copy()
    if (own >= pupils["year"].max()).all():
        return counts_in
    for year in sorted(pupils["year"].unique(), reverse=True):
        listed = results["pupil_id"].isin(pupils.loc[pupils["year"] == year, "pupil_id"]).to_numpy()
        counts_in[listed & (own <= year)] = year
    return counts_in


def results_of_the_cohort(tables: InputRows, year: int) -> np.ndarray:
    return np.asarray(cohort_years(tables["ks4_results"], tables["ks4_pupils"]) == year)


def slots_in_force(tables: InputRows, year: int) -> pd.Series:
    """For each qualification, its latest row so far. A row with no year always holds."""
    listed = tables["ks4_slots"]
    since = listed["year"].fillna(0).astype(int)
    numbers = listed["qualification_number"].astype("str").map(plain_number)
    return since == since.where(since <= year).groupby(numbers).transform("max")


def years_with_ks2(pupils: pd.DataFrame) -> list[int]:
    return sorted(map(int, pupils.loc[pupils[KS2_COLUMNS].notna().any(axis=1), "year"].unique()))


def national_rows(name: str, tables: InputRows, year: int) -> pd.Series:
    """A national table's rows for a year. One with no year is for the only cohort that has key stage 2 scores."""
    years = tables[name]["year"]
    return (years == year).fillna(years_with_ks2(tables["ks4_pupils"]) == [year]).astype(bool)
