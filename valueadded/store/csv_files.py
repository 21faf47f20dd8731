"""CSV that is safe to open in a spreadsheet."""

import codecs
import re
from pathlib import Path
from uuid import uuid4

import duckdb
import fsspec
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valueadded.core.duck import connect, open_database
from valueadded.core.frames import to_arrow

# Text that already starts with apostrophes gains one too, so that removing the first always restores it.
FORMULA_START = r"^'*[=+\-@\t\r]"
TEXT_TYPES = (pa.string(), pa.large_string())


def write_csv(table: pa.Table | pd.DataFrame, path: Path) -> None:
    """Write a table as CSV, in which no text can be taken for a formula."""
    table = _escaped(table)
    path.parent.mkdir(parents=True, exist_ok=True)
    # Rows must keep their order, so a second thread finishes no sooner, and slows the worker that writes the pages.
    with connect({"rows": table}, one_thread=True) as connection:
        try:
            connection.table("rows").write_csv(str(path.absolute()), header=True, use_tmp_file=False)
        except duckdb.IOException as error:
            raise OSError(str(error)) from None
    if mark := _byte_order_mark(table):
        path.write_bytes(mark + path.read_bytes())


def as_csv(table: pd.DataFrame) -> bytes:
    """What `write_csv` would write. It is made in memory, so a command that is killed leaves no pupil's row behind."""
    rows, memory, name = _escaped(table), fsspec.filesystem("memory"), f"memory://{uuid4()}.csv"
    with open_database(":memory:") as connection:  # Not the shared one, as a file system is registered only once.
        connection.register_filesystem(memory)
        connection.from_arrow(rows).write_csv(name, header=True, use_tmp_file=False)
    content: bytes = memory.cat_file(name)
    memory.rm_file(name)
    return _byte_order_mark(rows) + content


def unescaped(text: str) -> str:
    """A text from one of our CSV files, without any apostrophe that kept it from being taken for a formula."""
    return text.removeprefix("'") if re.match(FORMULA_START, text) else text


def _escaped(table: pa.Table | pd.DataFrame) -> pa.Table:
    if isinstance(table, pd.DataFrame):
        table = to_arrow(table)
    return pa.table(list(map(_as_text, table.columns)), table.column_names)


def _byte_order_mark(table: pa.Table) -> bytes:
    """Excel garbles accents without this mark. Other files go without, as it surprises some programs."""
    plain = all(map(_is_ascii, table.columns)) and "".join(table.column_names).isascii()
    return b"" if plain else codecs.BOM_UTF8


def _is_ascii(column: pa.ChunkedArray) -> bool:
    return column.type not in TEXT_TYPES or pc.all(pc.string_is_ascii(column)).as_py() is not False


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if column.type not in TEXT_TYPES:
        return column
    first_characters = pc.unique(pc.utf8_slice_codeunits(column, 0, 1)).to_pylist()
    if set(first_characters).isdisjoint("'=+-@\t\r"):
        return column
    return pc.replace_substring_regex(column, FORMULA_START, r"'\0")
