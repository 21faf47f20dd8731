"""Stored tables. The same rows always give the same bytes, so a file's checksum is its data version."""

import hashlib
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from valueadded.errors import ValueAddedError
from valueadded.frames import MANY_VALUED
from valueadded.store.files import replace_file


class DamagedFile(ValueAddedError):
    pass


def _repeats(field: pa.Field) -> bool:
    distinct = pa.types.is_floating(field.type) or field.name in ("row", "award", *MANY_VALUED)
    return pa.types.is_dictionary(field.type) or not distinct


def write_table(table: pa.Table, path: Path) -> str:
    repetitive = [field.name for field in table.schema if _repeats(field)]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table.combine_chunks(),
        sink,
        store_schema=False,
        write_statistics=False,
        use_dictionary=repetitive,
        dictionary_pagesize_limit=1 << 26,
        column_encoding={"row": "DELTA_BINARY_PACKED"} if "row" in table.column_names else None,
    )
    content = sink.getvalue()
    replace_file(path, content)
    return hashlib.sha256(content).hexdigest()


def read_checked(path: Path, sha256: str) -> pa.Buffer:
    try:
        with pa.OSFile(str(path)) as file:  # Into Arrow's own memory: see `arrow_buffer`.
            content = file.read_buffer()
    except FileNotFoundError:
        raise DamagedFile(f"{path} is missing.") from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise DamagedFile(f"{path} has changed since it was written.")
    return content


def read_table(path: Path, sha256: str) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(read_checked(path, sha256)), binary_type=pa.large_binary()).read()
