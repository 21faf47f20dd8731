"""Small whole-column tools that every step shares."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from valueadded.tables.catalog import TABLES
from valueadded.text_numbers import FEWEST_WORTHWHILE, as_numbers

# Element types are left open because most arrays come out of pandas, which does not declare them.
Array = NDArray[Any]
DENSE_NUMBERS = 20_000_000  # Up to this many, a plain array beats a hash table.
MANY_VALUED = ("student_id", "pupil_id")


def empty(name: str) -> pd.DataFrame:
    return pd.DataFrame({column.name: pd.Series(dtype=column.dtype) for column in TABLES[name].columns})


def conform(name: str, frame: pd.DataFrame, year: int) -> pd.DataFrame:
    """One year of a declared table."""
    return as_declared(name, frame.assign(year=year).reset_index(drop=True)) if len(frame) else empty(name)


def as_declared(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The declared columns of a table, in their order and types."""
    columns = {column.name: frame[column.name].astype(column.dtype) for column in TABLES[name].columns}
    return pd.DataFrame(columns, copy=False)


def stack(name: str, parts: Iterable[pd.DataFrame], year: int) -> pd.DataFrame:
    """One declared table from its parts. A column that may be blank can be missing from a part."""
    filled = [part for part in parts if len(part)]
    if not filled:
        return empty(name)
    frame = pd.concat(filled, ignore_index=True)
    absent = {column.name: None for column in TABLES[name].columns if column.blank and column.name not in frame}
    return conform(name, frame.assign(**absent), year)


def over_years(name: str, parts: Iterable[pd.DataFrame | None]) -> pd.DataFrame:
    filled = [part for part in parts if part is not None and len(part)]
    if len(filled) == 1:
        return filled[0].copy(deep=False)
    return pd.concat(filled, ignore_index=True) if filled else empty(name)


def in_key_order(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    key = list(TABLES[name].key)
    order = pc.sort_indices(to_arrow(frame[key]), sort_keys=[(column, "ascending") for column in key])
    return frame.take(order.to_numpy()).reset_index(drop=True)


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


def from_arrow(name: str, table: pa.Table) -> pd.DataFrame:
    """A stored table, or some of its columns, in the declared types."""
    declared = {column.name: column.dtype for column in TABLES[name].columns}
    nullable = {"Int64": pd.Int64Dtype(), "boolean": pd.BooleanDtype()}
    columns = {}
    for column, values in zip(table.column_names, table.columns, strict=True):
        dtype = declared.get(column)
        if values.type in (pa.string(), pa.large_string()):  # to_pandas would make a Python object of each text.
            series = pd.Series(pd.array(values, dtype="str"), copy=False)
        else:
            series = values.to_pandas(types_mapper={values.type: nullable.get(dtype or "")}.get)
        columns[column] = series.astype(dtype) if dtype else series
    return pd.DataFrame(columns, copy=False)


def open_database(path: str) -> duckdb.DuckDBPyConnection:
    """DuckDB that fetches no extension, and spills nothing into the working folder."""
    connection = duckdb.connect(path, config={"autoinstall_known_extensions": False, "temp_directory": ""})
    connection.execute("SET enable_progress_bar = false")
    return connection


@cache
def _in_memory() -> duckdb.DuckDBPyConnection:
    return open_database(":memory:")


def connect(tables: Mapping[str, pa.Table]) -> duckdb.DuckDBPyConnection:
    """A connection to in-memory DuckDB that sees some tables by name."""
    connection = _in_memory().cursor()
    connection.execute("SET enable_progress_bar = false")
    for name, table in tables.items():
        connection.register(name, table)
    return connection
