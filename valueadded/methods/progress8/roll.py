"""Who is in the cohort: the pupils of Year 11 who were on roll at January's census."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd

from valueadded.reading.raw import WORKBOOK_EPOCH, Request
from valueadded.reading.words import parse_date, parse_flag

YEAR_11 = 11
ROLL_COLUMNS = ["year_group", "on_roll", "leaving_date", "admission_date"]
THURSDAY = 3
ON_ROLL = {
    "yes": ("t", "c", "m", "on roll", "current", "active", "single registration", "current single registration"),
    "no": ("f", "s", "g", "off roll", "leaver", "left", "guest", "guest pupil", "subsidiary dual registration"),
}


def year_groups(texts: pd.Series) -> pd.Series:
    """The number in each of some texts such as 11, Year 11 and 11A. It is blank where there is none."""
    return texts.astype("str").str.extract(r"^\D*(\d\d?)(?:\D.*)?$")[0].astype(float)


def outside_year_11(texts: pd.Series) -> pd.Series:
    """Which of a file's year groups are another. A list that is made in September has all of them in Year 12."""
    groups = year_groups(texts)
    return groups.notna() & (groups != YEAR_11) & (set(groups.dropna()) != {YEAR_11 + 1})


def census_day(year: int) -> pd.Timestamp:
    """The third Thursday of January."""
    return pd.Timestamp(year, 1, 15 + (THURSDAY - pd.Timestamp(year, 1, 15).weekday()) % 7)


def outside_the_cohort(pupils: pd.DataFrame, request: Request) -> Iterator[tuple[str, pd.Series]]:
    """Each reason for which some of a file's pupils do not count, and which pupils.

    A leaving date outranks a column for the roll, since a list that is made in August has nobody on roll.
    """
    if pupils[ROLL_COLUMNS].isna().all(axis=None):
        return
    census = pupils["year"].map({year: census_day(year) for year in pupils["year"].unique()})
    as_date = partial(parse_date, month_first=request.settings.dates == "month-first", epoch=WORKBOOK_EPOCH)
    left, joined = (
        pd.to_datetime(_parsed(pupils[name], as_date, request), errors="coerce")
        for name in ("leaving_date", "admission_date")
    )
    on_roll = _parsed(pupils["on_roll"], partial(parse_flag, spellings=ON_ROLL), request).astype("boolean")
    yield "are outside Year 11", outside_year_11(pupils["year_group"])
    yield "left before January's census", left < census
    yield "joined after January's census", joined > census
    yield "are not on roll", ~on_roll.fillna(True).astype(bool) & pupils["leaving_date"].isna()


def _parsed(texts: pd.Series, parse: Callable[[str], Any], request: Request) -> pd.Series:
    """A value that cannot be read leaves its pupil in the cohort, as releases that never read these columns did."""
    meanings = {}
    for text in texts.dropna().unique():
        with suppress(ValueError, OverflowError):
            meanings[text] = parse(text)
    if n_unread := int((texts.notna() & ~texts.isin(meanings)).sum()):
        request.findings.notice(
            f"In {request.source}, {texts.name} cannot be read for some pupils, who were counted as on roll: "
            f"{n_unread:,}. Write a whole date, or for on_roll yes or no."
        )
    return texts.astype(object).map(meanings)
