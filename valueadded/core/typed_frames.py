"""Data frames in the shape of a declared table."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valueadded.core.ids import is_numbered
from valueadded.core.schema import LINEAGE, Table

TEXT = pd.StringDtype("pyarrow", na_value=np.nan)  # The type that pandas calls `str`.
NUMPY_TYPES: dict[str | None, pa.DataType] = {"float64": pa.float64(), "int64": pa.int64(), "bool": pa.bool_()}
NULLABLE_TYPES: dict[str | None, Any] = {"Int64": pd.Int64Dtype(), "boolean": pd.BooleanDtype()}


def empty(table: Table) -> pd.DataFrame:
    """A frame with a table's columns and types, and no rows."""
    return _no_rows(tuple((column.name, column.dtype) for column in table.columns)).copy(deep=False)


@cache
def _no_rows(types: tuple[tuple[str, str], ...]) -> pd.DataFrame:
    return pd.DataFrame({name: _no_values(dtype) for name, dtype in types})


@cache
def _no_values(dtype: str) -> Any:
    return (_typed(pd.Series(dtype="str"), dtype) if dtype == "category" else pd.Series(dtype=dtype)).array


def as_declared(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """The declared columns, in their order and types. One that may be blank can be missing from the frame."""
    frame = frame.assign(**{column.formerly: frame[column.name] for column in table.columns if column.formerly})
    absent = {column.name: None for column in table.columns if column.blank and column.name not in frame}
    frame = frame.assign(**absent)
    return pd.DataFrame({column.name: _typed(frame[column.name], column.dtype) for column in table.columns}, copy=False)


def _typed(values: pd.Series, dtype: str) -> pd.Series:
    if is_numbered(values):  # It gets its text again once its step is done.
        return values
    if dtype == "str" and isinstance(values.dtype, pd.CategoricalDtype):
        # `astype` would make a Python object of each text, which is a third of the time taken to read a city.
        texts = values.cat.categories.astype("str").array.take(values.cat.codes.to_numpy(), allow_fill=True)
        return pd.Series(texts, values.index)
    if values.dtype.name == dtype:
        return values
    return values.astype("str").astype(dtype) if dtype == "category" else values.astype(dtype)


def conform(table: Table, frame: pd.DataFrame, year: int) -> pd.DataFrame:
    """One year of a declared table."""
    return as_declared(table, frame.assign(year=year).reset_index(drop=True)) if len(frame) else empty(table)


def stack(table: Table, parts: Iterable[pd.DataFrame], year: int) -> pd.DataFrame:
    """One year of a declared table, from its parts."""
    filled = [part for part in parts if len(part)]
    return conform(table, pd.concat(filled, ignore_index=True), year) if filled else empty(table)


def over_years(
    table: Table, parts: Iterable[pd.DataFrame | None], columns: Iterable[str] | None = None
) -> pd.DataFrame:
    """Several years of a table as one frame, with all of its columns or only some."""
    filled = [part for part in parts if part is not None and len(part)] or [empty(table)]
    if columns is not None:
        held = [name for name in table.held(columns) if name in filled[0] or name not in LINEAGE]
        filled = [part if list(part.columns) == held else part[held] for part in filled]
    if len(filled) == 1:
        return filled[0].reset_index(drop=True)
    for name in filled[0].select_dtypes("category"):  # pandas joins categories as such only if they are the same.
        texts = pd.concat(part[name].cat.categories.to_series() for part in filled).drop_duplicates().sort_values()
        filled = [part.assign(**{name: part[name].cat.set_categories(texts)}) for part in filled]
    return pd.concat(filled, ignore_index=True)


def from_arrow(table: Table, stored: pa.Table) -> pd.DataFrame:
    """A stored table, or some of its columns, in the declared types."""
    declared = {column.name: column.dtype for column in table.columns}
    columns = zip(stored.column_names, stored.columns, strict=True)
    return pd.DataFrame({name: _array(values, declared.get(name)) for name, values in columns}, copy=False)


def _array(values: pa.ChunkedArray, dtype: str | None) -> Any:
    """A run loads thousands of columns, so the usual types go the shortest way."""
    if values.type in (pa.string(), pa.large_string()) and dtype in ("str", None):
        return pd.arrays.ArrowStringArray(values.cast(pa.large_string()), dtype=TEXT)
    if dtype == "category":
        return _categories(values)
    if values.type == NUMPY_TYPES.get(dtype) and (dtype == "float64" or not values.null_count):
        return np.require(values.to_numpy(), requirements="W")
    series = values.to_pandas(types_mapper={values.type: NULLABLE_TYPES.get(dtype)}.get)
    return (series.astype(dtype) if dtype else series).array


def _categories(values: pa.ChunkedArray) -> pd.Categorical:
    if values.null_count == len(values):  # With no text to go by, Arrow may not know that this is text.
        return pd.Categorical.from_codes(np.full(len(values), -1, dtype=np.int8), pd.Index([], dtype=TEXT))
    coded = pc.dictionary_encode(values).combine_chunks()
    texts = pd.Index(pd.array(coded.dictionary.cast(pa.large_string()), dtype=TEXT))
    found = pd.Categorical.from_codes(coded.indices.fill_null(-1).to_numpy(), texts, validate=False)
    return found.set_categories(texts.sort_values())
