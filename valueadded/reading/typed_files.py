"""Parquet files and data frames, whose columns have types. Their rows are numbered from 1."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from valueadded.reading.raw import Cells, RawTable, Request, arrow_reader


def read_parquet(data: bytes, request: Request) -> list[RawTable]:
    file = pq.ParquetFile(arrow_reader(data))
    header = file.schema_arrow.names
    wanted = request.wanted_positions(header)
    table = file.read([header[at] for at in wanted])
    columns = {at: arrow_cells(table[header[at]]) for at in wanted}
    return [RawTable(request.source, header, columns, np.arange(1, file.metadata.num_rows + 1, dtype=np.int32))]


def read_frame(frame: pd.DataFrame, request: Request) -> list[RawTable]:
    header = [str(name) for name in frame.columns]
    columns = {at: series_cells(frame.iloc[:, at]) for at in request.wanted_positions(header)}
    return [RawTable(request.source, header, columns, np.arange(1, len(frame) + 1, dtype=np.int32))]


def series_cells(column: pd.Series) -> Cells:
    return arrow_cells(_arrow(column))


def _arrow(column: pd.Series) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError, OverflowError):  # Mixed types, or very long whole numbers.
        return pa.array(column.map(as_text, na_action="ignore"), pa.string(), from_pandas=True)


def arrow_cells(column: pa.Array | pa.ChunkedArray) -> Cells:
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_null(column.type):
        column = column.cast(pa.string())
    encoded = pc.dictionary_encode(column, null_encoding="encode")
    distinct = encoded.dictionary
    if pa.types.is_floating(distinct.type):
        # A float holds a whole number exactly only up to a size. Past it, the exponent shows that digits are lost.
        exact = 2.0 ** (24 if distinct.type == pa.float32() else 53)
        numbers = distinct.to_numpy(zero_copy_only=False)
        texts = pa.array([f"{n:E}" if abs(n) >= exact else as_text(n) for n in numbers], pa.string())
    else:
        texts = distinct.cast(pa.string()).fill_null("")
    numeric = pa.types.is_floating(distinct.type) or pa.types.is_decimal(distinct.type)
    return replace(Cells.of(pa.DictionaryArray.from_arrays(encoded.indices, texts)), numeric=numeric)


def as_text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else np.format_float_positional(value, trim="-")
    return str(value)
