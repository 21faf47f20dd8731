"""Small whole-column tools that every step shares."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from valueadded.common.text_numbers import FEWEST_WORTHWHILE, as_numbers

# Element types are left open because most arrays come out of pandas, which does not declare them.
Array = NDArray[Any]
DENSE_NUMBERS = 20_000_000  # Up to this many, a plain array beats a hash table.
MANY_VALUED = ("student_id", "pupil_id")


def rows_where(frame: pd.DataFrame, keep: Any) -> pd.DataFrame:
    keep = np.asarray(keep)
    return (frame if keep.all() else frame[keep]).reset_index(drop=True)


def of_year(frame: pd.DataFrame, year: int) -> pd.DataFrame:
    return rows_where(frame, frame["year"] == year)


def split(frame: pd.DataFrame, by: Sequence[str]) -> dict[tuple[Any, ...], pd.DataFrame]:
    """The rows of each value of `by`, in sorted order. Rows that already lie together are not copied."""
    if not len(frame):
        return {}
    groups = group_numbers(*(frame[column] for column in by))
    if (np.diff(groups) < 0).any():
        order = np.argsort(groups, kind="stable")
        frame, groups = frame.take(order), groups[order]
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    keys = frame[list(by)].take(starts).itertuples(index=False, name=None)
    ends = [*starts[1:], len(frame)]
    return {key: frame.iloc[a:b].reset_index(drop=True) for key, a, b in zip(keys, starts, ends, strict=True)}


def first_that_holds(conditions: Mapping[str, pd.Series]) -> pd.Series:
    """For each row, the name of the first condition that is true of it, or a blank."""
    blank = pd.Series(index=next(iter(conditions.values())).index, dtype="str")
    return blank.case_when([(holds, name) for name, holds in conditions.items()])


def sorted_codes(values: Any) -> tuple[Array, pd.Index]:
    """Each value's rank among the distinct values, with -1 for a missing one, and those values."""
    codes, distinct = pd.factorize(values, sort=True)
    return codes, pd.Index(distinct)


def decode(codes: Array, distinct: pd.Index) -> Any:
    return distinct.array.take(codes, allow_fill=True)


def group_numbers(*columns: Any) -> Array:
    """Number the distinct rows of some columns from 0, in sorted order. Missing is one more value, and comes first."""
    packed, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        codes, distinct = pd.factorize(column, sort=True)
        if size * (len(distinct) + 1) >= 2**62:
            packed, size = _renumber(packed, size), len(packed)
        packed, size = packed * (len(distinct) + 1) + codes + 1, size * (len(distinct) + 1)
    return _renumber(packed, size)


def _renumber(packed: Array, size: int) -> Array:
    if size > 8 * len(packed):
        return np.unique(packed, return_inverse=True)[1]
    seen = np.zeros(size, dtype=bool)
    seen[packed] = True
    return np.asarray(np.cumsum(seen) - 1)[packed]


def sharing_a_key(rows: pd.DataFrame, key: Sequence[str]) -> Array:
    """The positions of rows whose key another row has too."""
    packed, size = np.zeros(len(rows), dtype=np.int64), 1
    for name in key:
        codes, n_codes = _any_codes(rows[name])
        if size * n_codes >= 2**62:
            packed, size = pd.factorize(packed)[0], len(rows)
        packed *= n_codes
        packed += codes
        size *= n_codes
    ordered = np.sort(packed)
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.flatnonzero(pd.Series(packed).isin(twice)) if len(twice) else np.empty(0, dtype=int)


def _any_codes(column: pd.Series) -> tuple[Array, int]:
    """Whole numbers that are equal where the values are, and how many there could be."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), len(column.cat.categories) + 1
    if column.name in MANY_VALUED and (numbers := as_numbers(pa.array(column, pa.large_string()))):
        if (size := int(numbers[0].max()) + 1) <= DENSE_NUMBERS:
            return numbers[0], size
        column = numbers[0]
    codes, distinct = pd.factorize(column)
    return codes, len(distinct) + 1


def keys_rise(rows: pd.DataFrame, key: Sequence[str]) -> bool:
    """Whether each row's key is above the one before, which proves the keys unique without hashing them."""
    tied = np.ones(max(len(rows) - 1, 0), dtype=bool)
    for column in to_arrow(rows[list(key)]).columns:
        later, earlier = column[1:], column[: len(tied)]
        if column.null_count or (tied & pc.less(later, earlier).to_numpy()).any():
            return False
        tied &= pc.equal(later, earlier).to_numpy()
    return not tied.any()


def first_rows(groups: Array) -> Array:
    """The first position of each group number."""
    first = np.full(groups.max(initial=-1) + 1, len(groups))
    np.minimum.at(first, groups, np.arange(len(groups)))
    return first


def group_means(groups: Array, values: Any, weights: Any = None) -> Array:
    values = np.asarray(values, dtype=float)
    if weights is None:
        return np.asarray(np.bincount(groups, values) / np.bincount(groups))
    return np.asarray(np.bincount(groups, values * np.asarray(weights)) / np.bincount(groups, weights))


def positions(wanted: Any, among: Any) -> Array:
    """Where each wanted text first stands in `among`, or -1."""
    wanted, among = pa.array(wanted, pa.large_string()), pa.array(among, pa.large_string())
    if len(among) >= FEWEST_WORTHWHILE and (numbers := as_numbers(wanted, among)):
        if (size := max(each.max() for each in numbers) + 1) <= DENSE_NUMBERS:
            table = np.full(size, -1, dtype=np.int32)
            table[numbers[1][::-1]] = np.arange(len(among))[::-1]  # The first of several is written last.
            return np.asarray(table[numbers[0]])
        wanted, among = map(pa.array, numbers)
    return np.asarray(pc.index_in(wanted, among, skip_nulls=True).fill_null(-1).to_numpy())


def pick(column: pd.Series, at: Array) -> pd.Series:
    """The values at some positions, and a blank for -1."""
    return pd.Series(pd.api.extensions.take(column.values, at, allow_fill=True))


def arrow_buffer(content: bytes | memoryview) -> pa.Buffer:
    """A copy that Arrow owns. If one of its threads lets go of Python's memory as Python exits, the process aborts."""
    buffer = pa.allocate_buffer(len(content))
    pa.FixedSizeBufferWriter(buffer).write(content)
    return buffer


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
