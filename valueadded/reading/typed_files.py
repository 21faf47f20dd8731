"""Files whose columns have types: Parquet, data frames, and Stata and SPSS with their labels. Rows count from 1."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from valueadded.reading.problems import UnreadableFile
from valueadded.reading.raw import Cells, RawTable, Request, arrow_reader

# A date is stored as a count. The start of its display format gives the unit, and the day from which it counts.
DATE_FORMATS = {
    r"%-?t?d": ("D", "1960-01-01"),
    r"%-?t[cC]": ("ms", "1960-01-01"),
    r"[AEJS]?DATE|YMDHMS": ("s", "1582-10-14"),
}
# The names by which the library beneath pyreadstat knows the encodings that Python names otherwise.
ICONV_NAMES = {"utf-8-sig": "UTF-8", "mac-roman": "MACINTOSH"}


def read_parquet(data: bytes, request: Request) -> list[RawTable]:
    """The wanted columns of a Parquet file's bytes, as text."""
    file = pq.ParquetFile(arrow_reader(data))
    header = file.schema_arrow.names
    wanted = request.wanted_positions(header)
    table = file.read([header[at] for at in wanted])
    columns = {at: arrow_cells(table[header[at]]) for at in wanted}
    return [RawTable(request.source, header, columns, np.arange(1, file.metadata.num_rows + 1, dtype=np.int32))]


def read_frame(frame: pd.DataFrame, request: Request) -> list[RawTable]:
    """The wanted columns of a data frame, as text."""
    header = [str(name) for name in frame.columns]
    columns = {at: series_cells(frame.iloc[:, at]) for at in request.wanted_positions(header)}
    return [RawTable(request.source, header, columns, np.arange(1, len(frame) + 1, dtype=np.int32))]


def series_cells(column: pd.Series) -> Cells:
    """A pandas column as cells of text."""
    return arrow_cells(_arrow(column))


def _arrow(column: pd.Series) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError, OverflowError):  # Mixed types, or very long whole numbers.
        return pa.array(column.map(as_text, na_action="ignore"), pa.string(), from_pandas=True)


def arrow_cells(column: pa.Array | pa.ChunkedArray) -> Cells:
    """An Arrow column of any type as cells of text."""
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
    """A value as a person would type it: a number has no exponent or trailing zeros, and NaN is empty."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else np.format_float_positional(value, trim="-")
    return str(value)


def read_stata(data: bytes, request: Request) -> list[RawTable]:
    """The wanted columns of a Stata file's bytes, with their value labels."""
    return _read("read_dta", data, request)


def read_spss(data: bytes, request: Request) -> list[RawTable]:
    """The wanted columns of an SPSS file's bytes, with their value labels."""
    return _read("read_sav", data, request)


def _read(reader: str, data: bytes, request: Request) -> list[RawTable]:
    import pyreadstat

    def read(**options: Any) -> Any:
        try:
            return getattr(pyreadstat, reader)(io.BytesIO(data), encoding=_encoding(request), **options)
        except (UnicodeError, pyreadstat.ReadstatError) as error:
            if not isinstance(error, UnicodeError) and not re.search("encoding|character set", str(error)):
                raise
            remedy = "Name its encoding in input.encoding, or export it again as Unicode."
            raise UnreadableFile("its text is not in the encoding that was expected", remedy) from None

    header = read(metadataonly=True)[1].column_names
    wanted = request.wanted_positions(header)
    names = [header[at] for at in wanted]
    frame, about = read(
        usecols=names or None, metadataonly=not names, user_missing=True, disable_datetime_conversion=True
    )
    columns = {at: _cells(frame[header[at]], about) for at in wanted}
    return [RawTable(request.source, header, columns, np.arange(1, len(frame) + 1, dtype=np.int32), epoch=None)]


def _encoding(request: Request) -> str | None:
    name = request.settings.encoding
    return None if name == "auto" else ICONV_NAMES.get(name, name.upper().replace("ISO8859", "ISO-8859"))


def _cells(values: pd.Series, about: Any) -> Cells:
    name = values.name
    labels = {as_text(code): label.strip() for code, label in about.variable_value_labels.get(name, {}).items()}

    # Stata's missing values .a to .z come as letters among the numbers. Without a label they say nothing.
    letters = values.where(values.isin(about.missing_user_values.get(name, [])))
    missing = letters.notna()
    if about.readstat_variable_types[name] != "string":
        values = values.mask(missing).astype("float32" if about.readstat_variable_types[name] == "float" else "float64")
    for span in about.missing_ranges.get(name, []):
        missing |= values.between(span["lo"], span["hi"])

    for pattern, (unit, origin) in DATE_FORMATS.items():
        if re.match(pattern, about.original_variable_types[name] or "") and values.dtype.kind == "f":
            counts = np.floor(values.mask(missing).to_numpy(dtype=float)).astype(f"timedelta64[{unit}]")
            days = (np.datetime64(origin) + counts).astype("datetime64[D]")
            return series_cells(pd.Series(days.astype(str)).replace("NaT", ""))

    if letters.isin(labels).any():
        values = series_cells(values).at(slice(None)).mask(letters.isin(labels), letters)
    cells = series_cells(values)
    return replace(cells, labels=labels, declared_missing=frozenset(cells.at(missing.to_numpy())) - {""})
