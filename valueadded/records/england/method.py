"""Groups of schools, as the methods that build on them see them."""

from collections.abc import Iterator

import pandas as pd

from valueadded.core.dated import schools_in_force, unmatched_schools, years_in
from valueadded.core.method import Input, Method
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows, YearSelector
from valueadded.records.england.pages import EnglandPages
from valueadded.records.england.tables import SCHOOL_GROUPS

USERS = ("ks4_pupils", "level3_entries")


def _users(tables: InputRows) -> list[str]:
    return [name for name in USERS if name in tables]


def _in_force(tables: InputRows, year: int) -> pd.Series:
    return schools_in_force(year, tables["school_groups"], *(tables[name] for name in _users(tables)))


def _notices(tables: InputRows, settings: Settings) -> Iterator[str]:
    if users := [name for name in _users(tables) if len(tables[name])]:
        yield from unmatched_schools(tables, "school_groups", *users)


ENGLISH_YEARS = YearSelector("england", lambda tables, settings: years_in(tables, *_users(tables)))

METHOD = Method(
    name="england",
    title="Groups of schools",
    summary="The names of English schools, and the trusts or other groups that they belong to.",
    inputs=(Input(SCHOOL_GROUPS, ENGLISH_YEARS, _in_force),),
    exports=f"{__package__}.exports",
    notices=_notices,
    pages=EnglandPages,
    recorded={"school_groups": 0},
)
