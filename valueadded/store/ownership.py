"""Telling the product's own files from other people's, which are never moved, overwritten or deleted.

Analysts work in `problems`, so each of our files there is written with a checksum in `.written`, by which it is known.
"""

import codecs
import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pandas as pd

from valueadded.core.errors import ValueAddedError
from valueadded.reading.problems import ROW_COLUMNS
from valueadded.store.atomic import replace_file
from valueadded.store.csv_files import as_csv
from valueadded.store.files import checksum, files_under, read_json
from valueadded.store.folder import MANIFEST, OutputFolder, manifest_in

PAGE_FOOTER = re.compile(rb"<footer>.*\nMade by valueadded .*</footer>", re.DOTALL)
WORK_NAMES = re.compile(r"\d{4}|inputs|staging|\w+\.lock|.*\.partial")
DAGSTER_SETTINGS_START = b"# Dagster's settings. `valueadded run`"


class NotOurs(ValueAddedError):
    """A file that would be replaced or deleted is somebody else's, or has been edited."""

    def __init__(self, path: Path, why: str = "valueadded did not write it, or it has been changed since") -> None:
        super().__init__(
            f"{path} is in the way, and {why}. Nothing was moved or replaced. Move it away, or write somewhere else."
        )


def is_our_page(path: Path) -> bool:
    """Whether a file has the footer of one of our pages."""
    return bool(PAGE_FOOTER.search(path.read_bytes()))


def has_headings(path: Path, headings: Sequence[str]) -> bool:
    """Whether a CSV file's first line is exactly these headings."""
    with path.open("rb") as lines:
        return lines.readline().removeprefix(codecs.BOM_UTF8).strip() == ",".join(headings).encode()


def is_our_list_of_problems(path: Path) -> bool:
    """Whether a file has the headings of a problems file."""
    return has_headings(path, ROW_COLUMNS)


def require_replaceable(path: Path, is_ours: Callable[[Path], bool]) -> None:
    """Raise `NotOurs` unless nothing is at a path, or a plain file that `is_ours`."""
    if path.is_symlink() or (path.exists() and not (path.is_file() and is_ours(path))):
        raise NotOurs(path)


def require_index_is_ours(out: OutputFolder) -> None:
    """It is known by its checksums, the last and the one before, or failing those by its footer."""
    noted = read_json(out.checksum_of(out.index))
    require_replaceable(out.index, lambda path: checksum(path) in noted if noted else is_our_page(path))


def require_usable(out: OutputFolder) -> None:
    """Refuse an output folder in which someone else's file has one of the names that every run writes."""
    require_index_is_ours(out)
    if out.ledger.exists() or out.years_on_disk():
        return
    require_replaceable(out.database, lambda path: False)
    for path in sorted(out.work.glob("*")):
        if not WORK_NAMES.fullmatch(path.name) and not path.name.startswith("."):
            raise NotOurs(path)
    for path in () if out.work.exists() else sorted(out.dagster_home.glob("*.yaml")):
        require_replaceable(path, lambda path: path.read_bytes().startswith(DAGSTER_SETTINGS_START))


def require_room_for(out: OutputFolder, year: int) -> None:
    """Refuse to publish into a folder that merely has the year's name."""
    ledger, folder = out.read_ledger(), out.year(year)
    if str(year) in ledger["years"] | ledger["withdrawn"] or manifest_in(folder):
        return
    if folder.is_file() or folder.is_symlink():
        raise NotOurs(folder)
    if found := files_under(folder):
        raise NotOurs(folder / found[0])


def added_to(folder: Path, with_clutter: bool = False) -> list[str]:
    """The files in a publication's folder that its manifest does not list. With no manifest, that is all of them."""
    manifest = manifest_in(folder)
    listed = {MANIFEST, *manifest["outputs"]} if manifest else set()
    return [name for name in files_under(folder, with_clutter) if name not in listed]


def write_problem_file(out: OutputFolder, path: Path, content: bytes | pd.DataFrame) -> None:
    """Write a file under `problems`, and note its checksum. One that somebody has edited is not replaced."""
    if isinstance(content, pd.DataFrame):
        out.staging.mkdir(parents=True, exist_ok=True)
        content = as_csv(content, out.staging)
    require_replaceable(path, lambda path: is_as_written(out, path) or path.read_bytes() == content)
    path.unlink(missing_ok=True)
    replace_file(out.checksum_of(path), hashlib.sha256(content).hexdigest().encode())
    replace_file(path, content)


def remove_problem_file(out: OutputFolder, path: Path) -> None:
    """Unless it is someone else's."""
    if is_as_written(out, path):
        path.unlink()


def is_as_written(out: OutputFolder, path: Path) -> bool:
    """Whether a file under `problems` still has the checksum that was noted."""
    noted = out.checksum_of(path)
    return path.is_file() and noted.is_file() and noted.read_text(encoding="ascii") == checksum(path)


def problem_files(out: OutputFolder) -> list[Path]:
    """Ours and anyone else's."""
    return [out.problems / name for name in files_under(out.problems)]


def adopt_unrecorded(out: OutputFolder) -> None:
    """Earlier releases kept no checksums. What they wrote is known, this once, by its name."""
    if not (folder := out.checksum_of(out.refused_rows).parent).exists():
        for path in filter(Path.is_file, _named_as_ours(out)):
            replace_file(out.checksum_of(path), checksum(path).encode())
        folder.mkdir(parents=True, exist_ok=True)


def _named_as_ours(out: OutputFolder) -> Iterator[Path]:
    for folder in out.publications_on_disk():
        for check in (manifest_in(folder) or {}).get("checks", ()):
            if not check["passed"]:
                yield out.rows_at_fault(check["asset"], check["check"], check["data_year"])
    for record in out.work.glob("[0-9]" * 4 + "/*.check.json"):
        if (result := (read_json(record) or {}).get("result")) and not result["passed"]:
            yield out.rows_at_fault(result["asset"], result["check"], record.parent.name)
            yield from [out.failed_checks(record.parent.name)] if result["severity"] == "error" else []
    yield from (path for path in out.problems.glob("*.traceback.txt") if path.read_bytes().startswith(b"Traceback"))
    if out.refused_rows.is_file() and is_our_list_of_problems(out.refused_rows):
        yield out.refused_rows
