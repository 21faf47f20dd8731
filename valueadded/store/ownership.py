"""Telling the product's own untouched files from any other, which is never moved, replaced or deleted.

Each file's checksum is noted when it is written, with what it holds. The note is in an output folder's `.written` if
the file is in one of that folder's own places, and otherwise in a hidden folder beside the file.
"""

import re
from dataclasses import asdict, dataclass
from pathlib import Path

from valueadded.core.errors import ValueAddedError
from valueadded.store import windows
from valueadded.store.atomic import delete, remove_empty_folders, replace_file
from valueadded.store.files import CHECKSUMS_BESIDE, as_json, checksum, read_json
from valueadded.store.places import output_folder_of

NOT_AS_WRITTEN = "valueadded did not write it, or it has been changed since"
READ_ONLY = "it is read-only"


class NotOurs(ValueAddedError):
    """A file that would be replaced or deleted is somebody else's, or has been edited."""

    def __init__(self, path: Path, why: str = NOT_AS_WRITTEN, remedy: str = "") -> None:
        usual = "Make it writable first" if why.startswith(READ_ONLY) else "Move it away, or write somewhere else"
        super().__init__(f"{path} is in the way, and {why}. Nothing was moved or replaced. {remedy or usual}.")


@dataclass(frozen=True)
class Contents:
    """What a file holds. It is replaced only by a file of the same description."""

    description: str = ""  # Such as "a teacher's report for 2024". Earlier releases noted none.
    pupil_records: bool = False
    publication: str = ""  # The version of the publication that it was made from, with which it is deleted.


CONFIGURATION, SIMULATED = Contents("a configuration"), Contents("a simulated table")


def note_of(path: Path) -> Path:
    """The file in which a file's checksum is noted."""
    folder, name = path.parent.resolve(), f"{path.name}.sha256"
    if out := output_folder_of(folder / name):
        own = (out.problems, out.teacher_reports, out.student_lists, out.dagster_home)
        if folder == out.root or any(map(folder.is_relative_to, own)):
            return out.checksums / folder.relative_to(out.root) / name
    return folder / CHECKSUMS_BESIDE / name


def noted(path: Path) -> dict[str, Contents]:
    """What has been written to a path, by its checksum: the last file, and the one that it was to replace."""
    if not (note := note_of(path)).is_file():
        return {}
    if isinstance(entries := read_json(note), dict):
        return {sha256: Contents(**contents) for sha256, contents in entries.items()}
    return dict.fromkeys(re.findall("[0-9a-f]{64}", note.read_text("latin-1")), Contents())  # Release 3's notes.


def contents_if_untouched(path: Path) -> Contents | None:
    """What a file holds, if we wrote it there and nobody has changed it. Otherwise None."""
    known = noted(path) if path.is_file() and not path.is_symlink() else {}
    return known.get(checksum(path)) if known else None


def note(path: Path, sha256: str, contents: Contents) -> None:
    """Note a file that is about to be put in place. The present one stays known, in case we are stopped first."""
    present = contents_if_untouched(path)
    entries = ({checksum(path): present} if present else {}) | {sha256: contents}
    replace_file(file := note_of(path), as_json({each: asdict(held) for each, held in entries.items()}))
    if file.parent.name == CHECKSUMS_BESIDE:
        windows.hide(file.parent)


def delete_note(path: Path) -> None:
    """Delete the note of a file that has gone."""
    delete(file := note_of(path))
    if file.parent.name == CHECKSUMS_BESIDE:
        remove_empty_folders(file.parent)
