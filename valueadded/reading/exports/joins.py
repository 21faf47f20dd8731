"""The joins between an export's files. Each is on a stated key that is checked first, so no row is multiplied."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from valueadded.reading.exports.layouts import Role

ORIGIN = "origin"  # A row's file and number, as one whole number.


class Fault(NamedTuple):
    """Rows of an export's files that are at fault, and whether they stop the reading."""

    origins: pd.Series
    field: str
    problem: str
    remedy: str
    refuses: bool


def one_row_for_each_key(rows: pd.DataFrame, role: Role) -> tuple[pd.DataFrame, list[Fault]]:
    """Rows that agree in every field that is read are one. Others share a key only if `unique_within` differs."""
    if not role.key:
        return rows, []
    rows = rows.dropna(subset=role.key).drop_duplicates(list(role.fields))
    rivals = rows[rows.duplicated(role.key, keep=False)]
    if role.unique_within:
        is_unplaced = rivals[role.unique_within].isna().groupby(rivals[role.key]).transform("any")
        rivals = rivals[rivals.duplicated([role.key, role.unique_within], keep=False) | is_unplaced]
    problem = "rows that differ have the same id, so the rows that refer to it could mean either"
    remedy = "Give each its own id, in every file of the export, or remove the rows that are wrong."
    return rows, [Fault(rivals[ORIGIN], role.key, problem, remedy, True)] * bool(len(rivals))


def rows_referred_to(rows: pd.DataFrame, field: str, others: pd.DataFrame, role: Role) -> pd.Series:
    """For each row, the origin of the one of `others` that has its key: at its own school, if several do."""
    is_shared = others.duplicated(role.key, keep=False)
    found = rows[field].map(others[~is_shared].set_index(role.key)[ORIGIN]).astype("Int64")
    if is_shared.any() and role.unique_within in rows:
        key = [role.key, role.unique_within]
        wanted = rows[[field, role.unique_within]].set_axis(key, axis=1)
        placed = wanted.merge(others[is_shared].drop_duplicates(key).astype({ORIGIN: "Int64"}), how="left", on=key)
        found = found.fillna(placed[ORIGIN].set_axis(rows.index))
    return found


def loose_ends(rows: pd.DataFrame, field: str, found: pd.Series, others: pd.DataFrame, role: Role) -> Iterator[Fault]:
    """The rows that refer to nothing, or to several things."""
    given = rows[field].notna()
    is_known = rows[field].isin(others[role.key])
    if (unclear := given & is_known & found.isna()).any():
        problem = f"the id is in several rows of {role.called}, and nothing says which of them is meant"
        yield Fault(rows.loc[unclear, ORIGIN], field, problem, "Give each of them its own id.", True)
    if (unknown := given & ~is_known).any():
        is_most = 2 * unknown.sum() > given.sum()
        known = rows.loc[unknown, field].str.lstrip("0").isin(others[role.key].str.lstrip("0"))
        remedy = "Export the files again, together."
        if known.any():
            remedy = (
                "They differ only in leading zeros, which a spreadsheet removes. Use the files as they were exported."
            )
        elif is_most:
            remedy += f" Its ids are such as {', '.join(map(repr, others[role.key].head(3)))}."
        problem = f"the id is not in {role.called}, so nothing that it would say of these rows is known"
        yield Fault(rows.loc[unknown, ORIGIN], field, problem, remedy, bool(is_most or known.any()))
