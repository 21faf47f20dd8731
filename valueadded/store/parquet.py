"""Stored tables. The same rows always give the same bytes, so a file's checksum is its data version."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from valueadded.common.errors import ValueAddedError
from valueadded.store.files import checksum_if_there, replace_file


class DamagedFile(ValueAddedError):
    pass


def _repeats(field: pa.Field) -> bool:
    """Whether a dictionary of the column's values is likely to save space."""
    return not (pa.types.is_floating(field.type) or field.name == "row")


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
    sha256 = hashlib.sha256(content).hexdigest()
    if checksum_if_there(path) != sha256:  # An unchanged file stays the one that publications share.
        replace_file(path, content)
    return sha256


def read_checked(path: Path, sha256: str) -> pa.Buffer:
    try:
        with pa.OSFile(str(path)) as file:  # Into Arrow's own memory: see `arrow_buffer`.
            content = file.read_buffer()
    except FileNotFoundError:
        raise DamagedFile(f"{path} is missing.") from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise DamagedFile(f"{path} has changed since it was written.")
    return content


def read_table(path: Path, sha256: str, columns: Sequence[str] | None = None) -> pa.Table:
    file = pq.ParquetFile(pa.BufferReader(read_checked(path, sha256)), binary_type=pa.large_binary())
    return file.read(None if columns is None else list(columns))
