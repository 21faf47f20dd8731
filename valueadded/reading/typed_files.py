"""Parquet, Stata, SPSS and data frames: formats whose columns have types. Their rows are numbered from 1."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from valueadded.common.frames import arrow_buffer
from valueadded.reading.raw import Cells, RawTable, Request


def read_parquet(data: bytes, request: Request) -> list[RawTable]:
    file = pq.ParquetFile(pa.BufferReader(arrow_buffer(data)))
    header = file.schema_arrow.names
    wanted = request.wanted_positions(header)
    table = file.read([header[at] for at in wanted])
    columns = {at: _cells(table[header[at]]) for at in wanted}
    return [RawTable(request.source, header, columns, np.arange(1, file.metadata.num_rows + 1, dtype=np.int32))]


def read_frame(frame: pd.DataFrame, request: Request) -> list[RawTable]:
    header = [str(name) for name in frame.columns]
    columns = {at: _cells(_arrow(frame.iloc[:, at])) for at in request.wanted_positions(header)}
    return [RawTable(request.source, header, columns, np.arange(1, len(frame) + 1, dtype=np.int32))]


def read_stata(data: bytes, request: Request) -> list[RawTable]:
    return _read_labelled("read_dta", data, request)


def read_spss(data: bytes, request: Request) -> list[RawTable]:
    return _read_labelled("read_sav", data, request)


def _read_labelled(reader: str, data: bytes, request: Request) -> list[RawTable]:
    import pyreadstat

    read = getattr(pyreadstat, reader)
    header = read(io.BytesIO(data), metadataonly=True)[1].column_names
    wanted = request.wanted_positions(header)
    frame, about = read(io.BytesIO(data), usecols=[header[at] for at in wanted] or None)
    columns = {}
    for at in wanted:
        labels = {
            _as_text(code): label.strip() for code, label in about.variable_value_labels.get(header[at], {}).items()
        }
        columns[at] = replace(_cells(_arrow(frame[header[at]])), labels=labels)
    return [RawTable(request.source, header, columns, np.arange(1, len(frame) + 1, dtype=np.int32))]


def _arrow(column: pd.Series) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # Mixed types.
        return pa.array(column.map(_as_text, na_action="ignore"), pa.string(), from_pandas=True)


def _cells(column: pa.Array | pa.ChunkedArray) -> Cells:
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
        texts = pa.array([f"{n:E}" if abs(n) > exact else _as_text(n) for n in numbers], pa.string())
    else:
        texts = distinct.cast(pa.string()).fill_null("")
    return Cells.of(pa.DictionaryArray.from_arrays(encoded.indices, texts))


def _as_text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else np.format_float_positional(value, trim="-")
    return str(value)
