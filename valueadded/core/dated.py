"""Finding the input rows that belong to a year."""

import pandas as pd

from valueadded.core.step import InputRows


def years_in(tables: InputRows, *names: str) -> set[int]:
    """The years for which any of the named tables has a row."""
    return {int(year) for name in names for year in tables[name]["year"].unique()}


def used_in(year: int, ids: pd.Series, *users: pd.DataFrame) -> pd.Series:
    """Which of some ids any of the other tables has in a year."""
    used = [user.loc[user["year"] == year, ids.name].dropna().drop_duplicates().astype("str") for user in users]
    return ids.isin(pd.concat(used))


def schools_in_force(year: int, schools: pd.DataFrame, *users: pd.DataFrame) -> pd.Series:
    """For each school that other tables use in a year, its latest row so far. A row with no year always holds."""
    since = schools["year"].fillna(0)
    latest = since == since.where(since <= year).groupby(schools["school_id"]).transform("max")
    return latest.fillna(False).astype(bool) & used_in(year, schools["school_id"], *users)


def unmatched_schools(tables: InputRows, name: str, *users: str) -> list[str]:
    """A table of schools may list a few of the schools in use, or far more. If it does neither, its ids are off."""
    used = {school for user in users for school in tables[user]["school_id"].dropna().unique()}
    listed = set(tables[name]["school_id"].unique())
    if 2 * len(used & listed) >= min(len(used), len(listed)):
        return []
    return [
        f"Only {len(used & listed):,} of the {len(listed):,} school ids in {name} are in {users[0]}, "
        "so most schools get none of its details. Check how the ids are written."
    ]
