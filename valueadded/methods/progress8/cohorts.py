"""Which rows of the input belong to each year's cohort."""

import numpy as np
import pandas as pd

from valueadded.core.step import InputRows
from valueadded.methods.progress8.estimates import KS2_COLUMNS
from valueadded.methods.progress8.qualifications import plain_number
from valueadded.methods.progress8.settings import NO_KEY_STAGE_2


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
    """Whether each row of `ks4_results` belongs to a year's cohort."""
    return np.asarray(cohort_years(tables["ks4_results"], tables["ks4_pupils"]) == year)


def slots_in_force(tables: InputRows, year: int) -> pd.Series:
    """For each qualification, its latest row so far. A row with no year always holds."""
    listed = tables["ks4_slots"]
    since = listed["year"].fillna(0).astype(int)
    numbers = listed["qualification_number"].astype("str").map(plain_number)
    return since == since.where(since <= year).groupby(numbers).transform("max")


def years_with_ks2(pupils: pd.DataFrame) -> list[int]:
    """The years in which some pupil has a key stage 2 score."""
    return sorted(map(int, pupils.loc[pupils[KS2_COLUMNS].notna().any(axis=1), "year"].unique()))


def _own_rows(name: str, tables: InputRows, year: int) -> pd.Series:
    """A table with no year is for the only cohort that has key stage 2 scores or, if none has, a baseline."""
    pupils = tables["ks4_pupils"]
    possible = years_with_ks2(pupils) or list(pupils.loc[pupils["baseline"].notna(), "year"].unique())
    return (tables[name]["year"] == year).fillna(possible == [year]).astype(bool)


def national_rows(name: str, tables: InputRows, year: int) -> pd.Series:
    """A year with no estimates of its own has the latest national ones before it, and their spreads."""
    estimates, pupils = tables["progress8_estimates"], tables["ks4_pupils"]
    if estimates.empty or _own_rows("progress8_estimates", tables, year).any():
        return _own_rows(name, tables, year)
    by_baseline = {*pupils["year"].unique(), *NO_KEY_STAGE_2} - set(years_with_ks2(pupils))
    is_national = (estimates["measured_by"] == "ks2") | (
        estimates["measured_by"].isna() & ~estimates["year"].isin(by_baseline)
    )
    earlier = [each for each in estimates.loc[is_national, "year"].dropna() if each < year]
    return tables[name]["year"].isin(sorted(earlier)[-1:])


def latest_subject_estimates(tables: InputRows, year: int) -> pd.Series:
    """Whether each row of `subject_estimates` is of the latest year up to this one."""
    years = tables["subject_estimates"]["year"]
    return years == years[years <= year].max()


def baselines_of_the_cohort(tables: InputRows, year: int) -> pd.Series:
    """Whether each row of `ks4_baselines` is of a pupil in a year's cohort."""
    pupils = tables["ks4_pupils"]
    return tables["ks4_baselines"]["pupil_id"].isin(pupils.loc[pupils["year"] == year, "pupil_id"])
