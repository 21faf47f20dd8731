"""Working a table out a second time, in SQL or for a sample, and comparing the two answers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from checks.registry import TOLERANCE, CheckOutcome, listed
from valueadded.core.duck import connect
from valueadded.core.frames import to_arrow
from valueadded.core.text import counted

PROGRAM_FAULT = "This is a fault in the program and not in your data, so please report it with this message."
# Smaller differences are rounding, which would make the same input give different records on different days.
RECORDED_DECIMALS = 10
Rows = TypeVar("Rows", pd.DataFrame, pd.Series)


def query(sql: str, values: Mapping[str, Any] | None = None, **tables: pd.DataFrame) -> pd.DataFrame:
    """The answer to a query over some frames. `values` fills each `$name` in it."""
    with connect({name: to_arrow(rows) for name, rows in tables.items()}) as connection:
        return connection.sql(sql, params=dict(values or {})).to_arrow_table().to_pandas()


def systematic_sample(rows: Rows, most: int) -> Rows:
    """At most this many rows, evenly spaced, or all of them if they are few."""
    return rows.iloc[:: max(1, math.ceil(len(rows) / most))]


def sampled(rows: pd.DataFrame, id_column: str, most: int, in_each: Sequence[str] = ()) -> list[Any]:
    """About this many different ids. They are shared equally among any groups, so that even the smallest has one."""
    groups = [ids for _, ids in rows.groupby(list(in_each))[id_column]] if in_each else [rows[id_column]]
    chosen = (
        systematic_sample(ids.dropna().drop_duplicates().sort_values(), math.ceil(most / len(groups))) for ids in groups
    )
    return sorted({each for ids in chosen for each in ids})


@dataclass(frozen=True)
class Comparison:
    """How a table differs from a second calculation of it."""

    table: str
    compared: int
    wrong: pd.DataFrame
    columns: list[str]  # Those that differ.
    largest: float


def compare(
    table: str,
    found: pd.DataFrame,
    expected: pd.DataFrame,
    key: Sequence[str] = (),
    tolerance: float = TOLERANCE,
    rounding: Mapping[str, float] | None = None,
) -> Comparison:
    """Two answers must have the same keys, and agree in every column of `expected`. A blank equals only a blank.

    Without a key, the index is the key. `rounding` is how far the columns that are published rounded may be off.
    """
    if not key:
        key = [name or "position" for name in found.index.names]
        found, expected = (rows.rename_axis(key).reset_index() for rows in (found[expected.columns], expected))
    if found.empty and expected.empty:  # pandas can fail on an outer join of two empty frames by text.
        return Comparison(table, 0, found, [], 0.0)
    values = [name for name in expected if name not in key]
    second = expected.astype({name: found[name].dtype for name in key}).rename(
        columns={name: f"expected_{name}" for name in values}
    )
    both = found[[*key, *values]].merge(second, on=list(key), how="outer", indicator=True)
    paired = (both.pop("_merge") == "both").to_numpy()
    differing, largest = {"which rows there are": ~paired}, 0.0
    for name in values:
        ours, theirs = both[name], both[f"expected_{name}"]
        blank = ours.isna().to_numpy() & theirs.isna().to_numpy()
        if pd.api.types.is_string_dtype(found[name].dtype):
            same = (ours == theirs.astype("str")).to_numpy()
        else:
            ours, theirs = ours.to_numpy(float, na_value=np.nan), theirs.to_numpy(float, na_value=np.nan)
            gap = (abs(ours - theirs) - (rounding or {}).get(name, 0)) / (1 + abs(theirs))
            same, largest = gap <= tolerance, np.nanmax(gap, initial=largest)
        differing[name] = paired & ~(same | blank)
    wrong = both[np.any(list(differing.values()), axis=0)]
    return Comparison(table, len(both), wrong, [name for name, rows in differing.items() if rows.any()], largest)


def agreement(*comparisons: Comparison, **measured: float | int | str) -> CheckOutcome:
    """The verdict of a check that made some comparisons."""
    failed = [each for each in comparisons if len(each.wrong)]
    sentences = [
        f"In {each.table}, a second calculation disagrees with {len(each.wrong):,} of the "
        f"{counted(each.compared, 'row')} compared, about {listed(each.columns)}."
        for each in failed
    ]
    figures = {
        "rows_compared": sum(each.compared for each in comparisons),
        "largest_difference": recorded(max((each.largest for each in comparisons), default=0.0)),
    }
    rows = pd.concat([each.wrong for each in failed], ignore_index=True) if failed else pd.DataFrame()
    return CheckOutcome(rows, " ".join([*sentences, PROGRAM_FAULT]), figures | measured)


def recorded(difference: float) -> float:
    """A difference, rounded so that what is published does not depend on the processor."""
    return round(float(difference), RECORDED_DECIMALS)
