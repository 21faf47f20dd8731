"""Who is in the cohort: the pupils of Year 11 who were on roll at January's census."""

from collections.abc import Iterator

import pandas as pd

YEAR_11 = 11
ROLL_COLUMNS = ["year_group", "on_roll", "leaving_date", "admission_date"]
THURSDAY = 3


def year_groups(texts: pd.Series) -> pd.Series:
    """The number in each of some texts such as 11, Year 11 and 11A. It is blank where there is none."""
    return texts.astype("str").str.extract(r"^\D*(\d\d?)(?:\D.*)?$")[0].astype(float)


def census_day(year: int) -> pd.Timestamp:
    """The third Thursday of January."""
    return pd.Timestamp(year, 1, 15 + (THURSDAY - pd.Timestamp(year, 1, 15).weekday()) % 7)


def outside_the_cohort(pupils: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Each reason for which some of a file's pupils do not count, and which pupils.

    A leaving date outranks a column for the roll, since a list that is made in August has nobody on roll.
    """
    if pupils[ROLL_COLUMNS].isna().all(axis=None):
        return
    census = pupils["year"].map({year: census_day(year) for year in pupils["year"].unique()})
    yield "are outside Year 11", year_groups(pupils["year_group"]).fillna(YEAR_11) != YEAR_11
    yield "left before January's census", pupils["leaving_date"] < census
    yield "joined after January's census", pupils["admission_date"] > census
    yield "are not on roll", ~pupils["on_roll"].fillna(True).astype(bool) & pupils["leaving_date"].isna()
