"""The one way in which a command writes or deletes a file that a person may also work in."""

import hashlib
import shutil
import stat
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path

from valueadded.store import earlier_releases, windows
from valueadded.store.atomic import delete, errors_naming, move, partial_of, require_closed
from valueadded.store.files import checksum
from valueadded.store.ownership import (
    NOT_AS_WRITTEN,
    READ_ONLY,
    Contents,
    NotOurs,
    contents_if_untouched,
    delete_note,
    note,
    note_of,
)
from valueadded.store.places import require_place_for, require_short_enough


def write_files(
    files: Iterable[tuple[Path, bytes]], contents: Contents, say: Callable[[str], None] = lambda message: None
) -> list[Path]:
    """Write some files, each with its checksum noted, and return their paths.

    All are first written under other names. So if one is refused, or the disk fills, none has been replaced.
    """
    checksums: dict[Path, str] = {}
    changed: list[Path] = []
    try:
        for path, content in files:
            _require_place(path, contents)
            checksums[path] = hashlib.sha256(content).hexdigest()
            if path.is_symlink() or not path.is_file() or checksum(path) != checksums[path]:
                _require_replaceable(path, contents)
                changed.append(path)
                with errors_naming(path):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    partial_of(path).write_bytes(content)
        unproven = [path for path in changed if earlier_releases.may_have_written(path)]
        earlier_releases.set_aside(unproven, say)
        for path, sha256 in checksums.items():
            note(path, sha256, contents)
        for path in changed:
            with errors_naming(path):
                if path.exists():  # Whoever has narrowed who may read it has done so for a reason.
                    shutil.copymode(path, partial_of(path))
                move(partial_of(path), path)
    finally:
        for path in filter(Path.exists, map(partial_of, changed)):
            delete(path)
    return list(checksums)


def require_writable(paths: Iterable[Path], contents: Contents) -> None:
    """Raise what `write_files` would, so that a command can refuse before its work."""
    for path in paths:
        _require_place(path, contents)
        _require_replaceable(path, contents)


def is_replaceable(path: Path, contents: Contents) -> bool:
    """Whether nothing is at a path, or only a file that `write_files` may replace."""
    return _why_not_replaceable(path, contents) is None


def first_replaceable(path: Path, contents: Contents) -> Path:
    """The path itself, or else the first that is free of NAME-2, NAME-3 and so on."""
    numbered = (path.with_stem(f"{path.stem}-{number}") if number > 1 else path for number in count(1))
    return next(each for each in numbered if is_replaceable(each, contents))


def own_contents(path: Path) -> Contents | None:
    """What a file holds, if a checksum shows that some release wrote it and that nobody has changed it."""
    return contents_if_untouched(path) or earlier_releases.contents_if_untouched(path)


def require_free(paths: Iterable[Path]) -> None:
    """Refuse to replace or delete files of ours that someone has made read-only, or has open."""
    files = list(filter(Path.is_file, paths))
    if protected := list(filter(_is_read_only, files)):
        raise NotOurs(protected[0], READ_ONLY + f", as are {len(protected) - 1:,} more" * (len(protected) > 1))
    require_closed(files)


def delete_files(paths: Iterable[Path]) -> None:
    """Delete those of some files that are ours and untouched."""
    own = [path for path in paths if own_contents(path)]
    require_free(own)
    for path in own:
        delete(path)
        delete_note(path)


def _require_place(path: Path, contents: Contents) -> None:
    require_place_for(path, contents.pupil_records)
    if windows.longest_path():
        note_file = note_of(path)
        longest = max(len(str(note_file)), len(str(partial_of(note_file))))
        require_short_enough(path, longest - len(str(path.absolute())))


def _require_replaceable(path: Path, contents: Contents) -> None:
    if why := _why_not_replaceable(path, contents):
        raise NotOurs(path, why)
    require_closed([path])


def _why_not_replaceable(path: Path, contents: Contents) -> str | None:
    if not path.exists() and not path.is_symlink():
        return None
    held = own_contents(path)
    if not held and not earlier_releases.may_have_written(path):
        return NOT_AS_WRITTEN
    if held and held.description not in ("", contents.description):
        return f"it is {held.description}, which {contents.description} would replace"
    return READ_ONLY if _is_read_only(path) else None


def _is_read_only(path: Path) -> bool:
    return not path.stat().st_mode & stat.S_IWUSR
