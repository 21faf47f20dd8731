"""Stored tables. The same rows always give the same bytes, so a file's checksum is its data version."""

import hashlib
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from valueadded.errors import ValueAddedError
from valueadded.store.files import replace_file


class DamagedFile(ValueAddedError):
    pass


def write_table(table: pa.Table, path: Path) -> str:
    repetitive = [field.name for field in table.schema if not pa.types.is_floating(field.type) and field.name != "row"]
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


def read_checked(path: Path, sha256: str) -> bytes:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise DamagedFile(f"{path} is missing.") from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise DamagedFile(f"{path} has changed since it was written.")
    return content


def read_table(path: Path, sha256: str) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(read_checked(path, sha256))).read()
