"""CSV that is safe to open in a spreadsheet."""

from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valueadded.frames import connect, to_arrow

# Text that already starts with apostrophes gains one too, so that removing the first always restores it.
FORMULA_START = r"^'*[=+\-@\t\r]"


def write_csv(table: pa.Table | pd.DataFrame, path: Path) -> None:
    if isinstance(table, pd.DataFrame):
        table = to_arrow(table)
    path.parent.mkdir(parents=True, exist_ok=True)
    with connect({"rows": pa.table(list(map(_as_text, table.columns)), table.column_names)}) as connection:
        try:
            connection.table("rows").write_csv(str(path.absolute()), header=True, use_tmp_file=False)
        except duckdb.IOException as error:
            raise OSError(str(error)) from None


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if column.type not in (pa.string(), pa.large_string()):
        return column
    first_characters = pc.unique(pc.utf8_slice_codeunits(column, 0, 1)).to_pylist()
    if set(first_characters).isdisjoint("'=+-@\t\r"):
        return column
    return pc.replace_substring_regex(column, FORMULA_START, r"'\0")
