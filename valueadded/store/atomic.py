"""Replacing, moving and deleting files, so that neither a crash nor another program's hold leaves one half done.

Nothing here asks whose a file is. It serves `write_files`, and the parts of an output folder that only we write in.
"""

import ctypes
import hashlib
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from valueadded.core.errors import ValueAddedError
from valueadded.store import windows
from valueadded.store.files import retried

AT_FDCWD, SWAP = -100, 2
PARTIAL_FILES = ".valueadded-*.partial"


class HeldOpen(ValueAddedError):
    """Another program has a file open that is to be replaced or deleted."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is open in another program, so it cannot be replaced. Close it and run again.")


def partial_of(path: Path) -> Path:
    """Where a file's next content lies until it is whole. The name is short, and is nobody else's."""
    return path.with_name(PARTIAL_FILES.replace("*", hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]))


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Have a system's error name the file that the user knows, and not a partial one or none."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def replace_file(path: Path, content: Any, scratch: Path | None = None, durable: bool = False) -> None:
    """Put bytes in place whole or not at all. `scratch` is a folder for the half-written file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = partial_of((scratch or path.parent) / path.name)
    with errors_naming(path):
        try:
            partial.write_bytes(content)
            if durable:
                sync(partial)
            move(partial, path)
        finally:
            delete(partial)
    if durable:
        sync(path.parent)


@retried
def move(source: Path, target: Path) -> None:
    """Rename a file or a folder, over any file that has the new name."""
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


@retried
def delete(path: Path) -> None:
    """Delete a file, if it is there."""
    path.unlink(missing_ok=True)


@retried
def delete_tree(folder: Path) -> None:
    """Delete a folder with all that it holds, if it is there."""
    if folder.exists():
        shutil.rmtree(folder)


def remove_empty_folders(folder: Path) -> None:
    """Those under a folder, and then that folder."""
    for path in (*sorted(folder.rglob("*"), reverse=True), folder):
        with suppress(OSError):
            path.rmdir()


@retried
def sync(path: Path) -> None:
    """Have a file, or a folder's list of names, reach the disk."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def require_closed(paths: Iterable[Path]) -> None:
    """Raise `HeldOpen` for a file that another program has open, or on Linux and macOS has locked for writing."""
    for path in filter(Path.is_file, paths):
        try:
            _probe(path)
        except PermissionError:
            raise HeldOpen(path) from None


@retried
def _probe(path: Path) -> None:
    path.rename(path)
    if sys.platform == "win32":
        windows.open_exclusively(path)  # DuckDB lets its file be renamed, but not replaced.
    else:
        import fcntl

        # A file that cannot be read, or a file system without locks, tells us nothing.
        with suppress(OSError), path.open("rb") as file:
            try:
                fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise HeldOpen(path) from None


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one atomic step. False where the system or the file system cannot."""
    names = os.fsencode(first), os.fsencode(second)
    system = ctypes.CDLL(None) if sys.platform in ("linux", "darwin") else None
    if system and hasattr(system, "renameat2"):
        return bool(system.renameat2(AT_FDCWD, names[0], AT_FDCWD, names[1], SWAP) == 0)
    if system and hasattr(system, "renamex_np"):
        return bool(system.renamex_np(*names, SWAP) == 0)
    return False
