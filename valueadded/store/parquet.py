"""Stored tables. The same rows always give the same bytes, so a file's checksum is its data version."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from valueadded.core.errors import ValueAddedError
from valueadded.store.atomic import replace_file
from valueadded.store.files import checksum, checksum_if_there, retried

LARGE_BYTES = 1 << 20
MANY_ROWS = 100_000


class DamagedFile(ValueAddedError):
    """A stored file is missing, or does not have its recorded checksum."""


def _counts_up(name: str, values: pa.ChunkedArray) -> bool:
    """Whether a column numbers the rows, or nearly. Its differences then take far less space than a dictionary."""
    if values.type != pa.int64() or values.null_count or len(values) < MANY_ROWS:
        return name == "row"
    return bool(values[-1].as_py() - values[0].as_py() > len(values) / 2)


def write_table(table: pa.Table, path: Path, in_one_piece: bool = False) -> str:
    """Arrow otherwise cuts a table after each million rows, and writes its dictionaries again in every piece."""
    counters = [name for name in table.column_names if _counts_up(name, table[name])]
    repetitive = [each.name for each in table.schema if not (pa.types.is_floating(each.type) or each.name in counters)]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table.combine_chunks(),
        sink,
        row_group_size=len(table) if in_one_piece else None,
        store_schema=False,
        write_statistics=False,
        use_dictionary=repetitive,
        dictionary_pagesize_limit=1 << 26,
        column_encoding=dict.fromkeys(counters, "DELTA_BINARY_PACKED") or None,
    )
    content = sink.getvalue()
    sha256 = hashlib.sha256(content).hexdigest()
    # Earlier releases linked these files into publications, and a worker that read one would hold both open.
    if checksum_if_there(path) != sha256 or path.stat().st_nlink > 1:
        replace_file(path, content)
    return sha256


@retried
def read_checked(path: Path, sha256: str) -> pa.Buffer:
    """A file's bytes. It raises `DamagedFile` unless they have this checksum."""
    try:
        with pa.OSFile(str(path)) as file:  # Into Arrow's own memory: see `arrow_buffer`.
            content = file.read_buffer()
    except FileNotFoundError:
        raise DamagedFile(f"{path} is missing.") from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise DamagedFile(f"{path} has changed since it was written.")
    return content


@retried
def read_table(
    path: Path, sha256: str, columns: Sequence[str] | None = None, as_dictionaries: Sequence[str] = ()
) -> pa.Table:
    """A run reads a large table dozens of times, so its checksum is taken again only if the file has been touched."""
    if path.is_file() and (status := path.stat()).st_size > LARGE_BYTES:
        _check_once(path, sha256, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        source = pa.OSFile(str(path))
    else:
        source = pa.BufferReader(read_checked(path, sha256))
    with source:
        # Long texts are what pandas holds, but Arrow gives no dictionary of them.
        texts = {"read_dictionary": list(as_dictionaries)} if as_dictionaries else {"binary_type": pa.large_binary()}
        file = pq.ParquetFile(source, **texts)
        return file.read(None if columns is None else list(columns))


@lru_cache(maxsize=1024)
def _check_once(path: Path, sha256: str, state_of_file: tuple[int, ...]) -> None:
    if checksum(path) != sha256:
        raise DamagedFile(f"{path} has changed since it was written.")
