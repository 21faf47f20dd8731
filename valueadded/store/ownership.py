"""Telling the product's own files from other people's, which are never moved, overwritten or deleted."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

from valueadded.core.errors import ValueAddedError
from valueadded.reading.problems import ROW_COLUMNS
from valueadded.store.files import checksum, files_under, read_json
from valueadded.store.folder import MANIFEST, OutputFolder, manifest_in

PAGE_FOOTER = re.compile(rb"<footer>.*\nMade by valueadded .*</footer>", re.DOTALL)
WORK_NAMES = re.compile(r"\d{4}|inputs|staging|\w+\.lock|.*\.partial")
DAGSTER_SETTINGS_START = b"# Dagster's settings. `valueadded run`"


class NotOurs(ValueAddedError):
    def __init__(self, path: Path, why: str = "valueadded did not write it, or it has been changed since") -> None:
        super().__init__(
            f"{path} is in the way, and {why}. Nothing was moved or replaced. Move it away, or write somewhere else."
        )


def is_our_page(path: Path) -> bool:
    return bool(PAGE_FOOTER.search(path.read_bytes()))


def is_our_list_of_problems(path: Path) -> bool:
    with path.open("rb") as lines:
        return lines.readline().removeprefix(codecs.BOM_UTF8).strip() == ",".join(ROW_COLUMNS).encode()


def require_replaceable(path: Path, is_ours: Callable[[Path], bool]) -> None:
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
