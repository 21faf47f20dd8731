"""Stored tables. The same rows always give the same bytes, so a file's checksum is its data version."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from valueadded.common.errors import ValueAddedError
from valueadded.store.files import checksum, checksum_if_there, replace_file

LARGE_BYTES = 1 << 20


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
    """A run reads a large table dozens of times, so its checksum is taken again only if the file has been touched."""
    if path.is_file() and (status := path.stat()).st_size > LARGE_BYTES:
        _check_once(path, sha256, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        source = pa.OSFile(str(path))
    else:
        source = pa.BufferReader(read_checked(path, sha256))
    with source:
        return pq.ParquetFile(source, binary_type=pa.large_binary()).read(None if columns is None else list(columns))


@lru_cache(maxsize=1024)
def _check_once(path: Path, sha256: str, state_of_file: tuple[int, ...]) -> None:
    if checksum(path) != sha256:
        raise DamagedFile(f"{path} has changed since it was written.")
