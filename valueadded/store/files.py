"""Writing that survives a crash, and checksums."""

import ctypes
import hashlib
import json
import os
import re
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from valueadded.core.errors import ValueAddedError

AT_FDCWD, SWAP = -100, 2
# What Finder, Explorer, Excel and LibreOffice leave in a folder that somebody has only looked at.
CLUTTER = re.compile(r"\.DS_Store|\._.*|(eh)?thumbs\.db|desktop\.ini|~\$.*|\.~lock\..*#", re.IGNORECASE)
FILE_THREADS = 2

Item = TypeVar("Item")
Result = TypeVar("Result")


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


def thread_map(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """For reading and writing large files, which lets other threads run. No thread outlasts a failure."""
    with ThreadPoolExecutor(FILE_THREADS) as threads:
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


def read_json(path: Path) -> Any:
    """The content, or None if the file is missing or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None


def replace_file(path: Path, content: Any, scratch: Path | None = None, durable: bool = False) -> None:
    """Put bytes in place whole or not at all. `scratch` is a folder for the half-written file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = (scratch or path.parent) / f"{path.name}.partial"
    try:
        partial.write_bytes(content)
        if durable:
            sync(partial)
        partial.replace(path)
    except PermissionError as error:  # The user knows nothing of the half-written file.
        raise PermissionError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
    if durable:
        sync(path.parent)


def as_json(value: Any) -> bytes:
    """A value as indented JSON in UTF-8."""
    return json.dumps(value, indent=1, ensure_ascii=False).encode() + b"\n"


def sync(path: Path) -> None:
    """Have a file, or a folder's list of names, reach the disk."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def files_under(folder: Path, with_clutter: bool = False) -> list[str]:
    """The relative path of every file and link in a folder, in order. What Explorer and Finder leave is optional."""
    files = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    paths = (path for path in files if with_clutter or not CLUTTER.fullmatch(path.name))
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def remove_empty_folders(folder: Path) -> None:
    """Those under a folder, and then that folder."""
    for path in (*sorted(folder.rglob("*"), reverse=True), folder):
        with suppress(OSError):
            path.rmdir()


def require_closed(paths: Iterable[Path]) -> None:
    """Windows cannot move a file that a program holds open, or its folder. Renaming it to itself finds out which."""
    for path in paths:
        try:
            path.rename(path)
        except PermissionError:
            raise ValueAddedError(
                f"{path} is open in another program, so it cannot be replaced. Close it and run again. "
                "What was published is unchanged."
            ) from None


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one atomic step. False where the system or the file system cannot."""
    names = os.fsencode(first), os.fsencode(second)
    system = ctypes.CDLL(None) if sys.platform in ("linux", "darwin") else None
    if system and hasattr(system, "renameat2"):
        return bool(system.renameat2(AT_FDCWD, names[0], AT_FDCWD, names[1], SWAP) == 0)
    if system and hasattr(system, "renamex_np"):
        return bool(system.renamex_np(*names, SWAP) == 0)
    return False
