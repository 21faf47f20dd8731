"""Withdrawing a year, and pruning superseded publications.

The ledger first records what is to go. If the removal is then interrupted, the next command that writes finishes it.
Only files that the product wrote are deleted, and with them every copy of their rows that it keeps elsewhere.
"""

import re
import shutil
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from valueadded.core.errors import ValueAddedError
from valueadded.store.atomic import remove_empty_folders, require_closed
from valueadded.store.files import checksum_if_there, files_under
from valueadded.store.folder import MANIFEST, OutputFolder, manifest_in
from valueadded.store.ownership import is_as_written, is_our_page, problem_files
from valueadded.store.publish import Ledger, rebuild_database, require_nothing_added_to_database


def slots_of(out: OutputFolder, years: Iterable[int] | None) -> list[str]:
    """The superseded publications of some years, or of all."""
    slots = sorted(out.read_ledger()["superseded"])
    return slots if years is None else [slot for slot in slots if int(slot[:4]) in years]


def publications_of(out: OutputFolder, year: int) -> list[Path]:
    """The folders that withdrawing a year empties."""
    if str(year) not in out.read_ledger()["years"]:
        raise ValueAddedError(f"{out.root} holds no publication for {year}.")
    return [out.year(year), *(out.superseded / slot for slot in slots_of(out, [year]))]


def own_files(folder: Path) -> list[Path]:
    """A publication's files that are still as they were written. The manifest, which says so, comes last."""
    if not (manifest := manifest_in(folder)):
        return []
    listed = manifest["outputs"]
    names = [name for name in files_under(folder) if name in listed and not (folder / name).is_symlink()]
    return [*(folder / name for name in names if checksum_if_there(folder / name) == listed[name]), folder / MANIFEST]


def withdraw(out: OutputFolder, year: int, reason: str) -> None:
    """Delete a year's present and superseded publications, and record why in the ledger."""
    folders, ledger = publications_of(out, year), _pruned(out.read_ledger(), slots_of(out, [year]), reason)
    years = dict(ledger["years"])
    entry = _entry(years.pop(str(year))["manifest"], reason)
    _remove(out, ledger | {"years": years, "withdrawn": ledger["withdrawn"] | {str(year): entry}}, folders)


def prune(out: OutputFolder, slots: list[str], reason: str) -> None:
    """Delete some superseded publications, and record why in the ledger."""
    _remove(out, _pruned(out.read_ledger(), slots, reason), [out.superseded / slot for slot in slots])


def finish_removals(out: OutputFolder) -> None:
    """Delete whatever the ledger says is being removed."""
    if not (names := out.read_ledger()["removing"]):
        return
    paths = [out.root / name for name in names]
    if not all(path.resolve().parent.is_relative_to(out.root.resolve()) for path in paths):
        raise ValueAddedError(f"{out.ledger} is damaged: it names something outside the output folder for removal.")
    # Release 2 named a year's superseded publications all together.
    folders = [each for path in paths for each in (path.glob("*") if path.parent == out.superseded else [path])]
    rebuild_database(out)
    for file in (*_outdated_problem_files(out), *_outdated_reports(out)):
        file.unlink()
    for folder in out.stored_results():
        shutil.rmtree(folder)
    for folder in folders:
        for file in own_files(folder):
            file.unlink()
        remove_empty_folders(folder)
    for parent in (out.superseded, out.problems, out.teacher_reports):
        for folder in parent.glob("[0-9]" * 4):
            remove_empty_folders(folder)
    out.write_ledger(out.read_ledger() | {"removing": []})


def _entry(manifest: str | None, reason: str) -> dict[str, str | None]:
    return {"manifest": manifest, "at": datetime.now(UTC).isoformat(timespec="seconds"), "reason": reason}


def _pruned(ledger: Ledger, slots: list[str], reason: str) -> Ledger:
    kept = {slot: manifest for slot, manifest in ledger["superseded"].items() if slot not in slots}
    gone = {slot: _entry(ledger["superseded"][slot], reason) for slot in slots}
    return ledger | {"superseded": kept, "pruned": ledger["pruned"] | gone}


def _remove(out: OutputFolder, ledger: Ledger, folders: list[Path]) -> None:
    require_closed(
        path for path in (out.database, *(file for each in folders for file in own_files(each))) if path.exists()
    )
    require_nothing_added_to_database(out)
    out.write_ledger(
        ledger | {"removing": [path.relative_to(out.root).as_posix() for path in (*folders, out.database)]}
    )
    finish_removals(out)


def _manifests(folders: Iterable[Path]) -> list[dict[str, Any]]:
    return [manifest for folder in folders if (manifest := manifest_in(folder))]


def _outdated_problem_files(out: OutputFolder) -> list[Path]:
    """All of ours, but for those behind a current publication's warnings."""
    current = {
        out.rows_at_fault(check["asset"], check["check"], check["data_year"])
        for manifest in _manifests(map(out.year, out.read_ledger()["years"]))
        for check in manifest["checks"]
        if not check["passed"]
    }
    return [path for path in problem_files(out) if path not in current and is_as_written(out, path)]


def _outdated_reports(out: OutputFolder) -> Iterator[Path]:
    """Teachers' reports from publications that the ledger no longer holds."""
    ledger = out.read_ledger()
    held = _manifests((*map(out.year, ledger["years"]), *(out.superseded / slot for slot in ledger["superseded"])))
    versions = {manifest["version"][:12] for manifest in held}
    for path in out.teacher_reports.rglob("*.html"):
        cited = re.search(rb"<footer>[^<]*[Pp]ublication ([0-9a-f]{12})", path.read_bytes()) if path.is_file() else None
        if cited and cited[1].decode() not in versions and is_our_page(path):
            yield path
