"""Data frames in the shape of a declared table."""

from collections.abc import Iterable

import pandas as pd
import pyarrow as pa

from valueadded.tables.schema import Table


def empty(table: Table) -> pd.DataFrame:
    return pd.DataFrame({column.name: pd.Series(dtype=column.dtype) for column in table.columns})


def as_declared(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """The declared columns, in their order and types. One that may be blank can be missing from the frame."""
    absent = {column.name: None for column in table.columns if column.blank and column.name not in frame}
    frame = frame.assign(**absent)
    return pd.DataFrame({column.name: _typed(frame[column.name], column.dtype) for column in table.columns}, copy=False)


def _typed(values: pd.Series, dtype: str) -> pd.Series:
    if dtype == "str" and isinstance(values.dtype, pd.CategoricalDtype):
        # `astype` would make a Python object of each text, which is a third of the time taken to read a city.
        texts = values.cat.categories.astype("str").array.take(values.cat.codes.to_numpy(), allow_fill=True)
        return pd.Series(texts, values.index)
    return values.astype(dtype)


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
        filled = [part[table.held(columns)] for part in filled]
    return pd.concat(filled, ignore_index=True)


def from_arrow(table: Table, stored: pa.Table) -> pd.DataFrame:
    """A stored table, or some of its columns, in the declared types."""
    declared = {column.name: column.dtype for column in table.columns}
    nullable = {"Int64": pd.Int64Dtype(), "boolean": pd.BooleanDtype()}
    columns = {}
    for column, values in zip(stored.column_names, stored.columns, strict=True):
        dtype = declared.get(column)
        if values.type in (pa.string(), pa.large_string()):  # to_pandas would make a Python object of each text.
            series = pd.Series(pd.array(values, dtype="str"), copy=False)
        else:
            series = values.to_pandas(types_mapper={values.type: nullable.get(dtype or "")}.get)
        columns[column] = series.astype(dtype) if dtype else series
    return pd.DataFrame(columns, copy=False)
