"""Checksums of files, and reading and listing them."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import tenacity

# What Finder, Explorer, Excel and LibreOffice leave in a folder that somebody has only looked at.
CLUTTER = re.compile(r"\.DS_Store|\._.*|(eh)?thumbs\.db|desktop\.ini|~\$.*|\.~lock\..*#", re.IGNORECASE)
CHECKSUMS_BESIDE = ".valueadded-checksums"  # The hidden folder of our notes on the files beside it.
FILE_THREADS = 2

Item = TypeVar("Item")
Result = TypeVar("Result")

# On Windows a virus scanner or an indexer holds a new file for a moment, and until it lets go we are denied it.
RETRY_SECONDS = 10.0
retried = tenacity.retry(
    retry=tenacity.retry_if_exception_type(PermissionError),
    wait=tenacity.wait_exponential(multiplier=0.02, max=0.5),
    stop=lambda attempts: (attempts.seconds_since_start or 0) >= RETRY_SECONDS,
    reraise=True,
)


@retried
def checksum(path: Path) -> str:
    """The SHA-256 of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def cached_checksum(path: Path) -> str:
    """A file's SHA-256, which this process works out again only if the file's size or times have changed."""
    status = path.stat()
    return _checksum_at(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=4096)
def _checksum_at(path: Path, *status: int) -> str:
    return checksum(path)


@retried
def copy_file(source: Path, target: Path) -> str:
    """Copy a file, and return the `checksum` of what was copied."""
    digest = hashlib.sha256()
    with source.open("rb", buffering=0) as original, target.open("wb") as copy:
        while block := original.read(1 << 16):
            digest.update(block)
            copy.write(block)
    return digest.hexdigest()


def thread_map(work: Callable[[Item], Result], items: Iterable[Item], n_threads: int = FILE_THREADS) -> list[Result]:
    """For reading and writing large files, which lets other threads run. No thread outlasts a failure."""
    with ThreadPoolExecutor(n_threads) as threads:
        return list(threads.map(work, items))


def checksum_if_there(path: Path) -> str | None:
    """A file's `checksum`, or None if there is no such file."""
    return checksum(path) if path.is_file() else None


def size_and_time(path: Path) -> list[int]:
    """A file's size in bytes, and when it was last changed, in nanoseconds."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def digest(value: Any) -> str:
    """The SHA-256 of a value as JSON with sorted keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@retried
def read_json(path: Path) -> Any:
    """The content, or None if the file is missing or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None


def as_json(value: Any) -> bytes:
    """A value as indented JSON in UTF-8."""
    return json.dumps(value, indent=1, ensure_ascii=False).encode() + b"\n"


def files_under(folder: Path, with_clutter: bool = False) -> list[str]:
    """The relative path of every file and link in a folder, in order, less clutter and our notes unless asked for."""
    files = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in files if with_clutter or not _is_clutter(path))


def _is_clutter(path: Path) -> bool:
    return bool(CLUTTER.fullmatch(path.name)) or path.parent.name == CHECKSUMS_BESIDE
