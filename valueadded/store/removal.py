"""Withdrawing a year, and pruning superseded publications.

The ledger first records what is to go. If the removal is then interrupted, the next command that writes finishes it.
Only files that the product wrote are deleted, and with them every copy of their rows that it keeps elsewhere.
"""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from valueadded.core.errors import ValueAddedError, explain_os_error
from valueadded.store.atomic import PARTIAL_FILES, delete, delete_tree, remove_empty_folders
from valueadded.store.files import checksum_if_there, files_under
from valueadded.store.folder import MANIFEST, OutputFolder, manifest_in
from valueadded.store.foreign_files import keep_edited_manifest, require_database_replaceable
from valueadded.store.handed_out import is_made_from_another
from valueadded.store.problems import problem_files
from valueadded.store.publish import Ledger, rebuild_database
from valueadded.store.writing import delete_files, own_contents, require_free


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
    require_free([out.index])
    years = dict(ledger["years"])
    entry = _entry(years.pop(str(year))["manifest"], reason)
    _remove(out, ledger | {"years": years, "withdrawn": ledger["withdrawn"] | {str(year): entry}}, folders)


def prune(out: OutputFolder, slots: list[str], reason: str) -> None:
    """Delete some superseded publications, and record why in the ledger."""
    _remove(out, _pruned(out.read_ledger(), slots, reason), [out.superseded / slot for slot in slots])


def finish_removals(out: OutputFolder) -> None:
    """Delete whatever the ledger says is being removed."""
    ledger = out.read_ledger()
    if not ledger["removing"]:
        return
    paths = [out.root / name for name in ledger["removing"]]
    if not all(path.resolve().parent.is_relative_to(out.root.resolve()) for path in paths):
        raise ValueAddedError(f"{out.ledger} is damaged: it names something outside the output folder for removal.")
    # Release 2 named a year's superseded publications all together.
    folders = [each for path in paths for each in (path.glob("*") if path.parent == out.superseded else [path])]
    try:
        _delete(out, ledger, folders)
    except (ValueAddedError, OSError) as error:
        cause = explain_os_error(error) if isinstance(error, OSError) else error
        raise ValueAddedError(f"A removal is recorded in the ledger, but is not yet finished. {cause}") from None
    out.write_ledger(out.read_ledger() | {"removing": []})


def _delete(out: OutputFolder, ledger: Ledger, folders: list[Path]) -> None:
    rebuild_database(out)
    delete_files(_outdated_files(out, ledger))
    for folder in out.stored_results():
        delete_tree(folder)
    for folder in folders:
        for file in own_files(folder):
            delete(file)
        remove_empty_folders(folder)
    for parent in (out.superseded, out.problems, out.teacher_reports, out.student_lists):
        for file in list(parent.rglob(PARTIAL_FILES)):  # A command was stopped as it wrote these.
            delete(file)
        for folder in parent.glob("[0-9]" * 4):
            remove_empty_folders(folder)


def _entry(manifest: str | None, reason: str) -> dict[str, str | None]:
    return {"manifest": manifest, "at": datetime.now(UTC).isoformat(timespec="seconds"), "reason": reason}


def _pruned(ledger: Ledger, slots: list[str], reason: str) -> Ledger:
    kept = {slot: manifest for slot, manifest in ledger["superseded"].items() if slot not in slots}
    gone = {slot: _entry(ledger["superseded"][slot], reason) for slot in slots}
    return ledger | {"superseded": kept, "pruned": ledger["pruned"] | gone}


def _remove(out: OutputFolder, ledger: Ledger, folders: list[Path]) -> None:
    """Whatever could stop the removal is looked for before the ledger records it."""
    require_database_replaceable(out)
    stored = (folder / name for folder in out.stored_results() for name in files_under(folder))
    require_free([*_outdated_files(out, ledger), *stored, *(file for each in folders for file in own_files(each))])
    recorded = {out.year(year): entry["manifest"] for year, entry in ledger["withdrawn"].items()}
    for slot, entry in ledger["pruned"].items():
        recorded[out.superseded / slot] = entry["manifest"] or ledger["damaged"].get(slot)
    for folder in folders:
        keep_edited_manifest(out, folder, recorded[folder])
    out.write_ledger(
        ledger | {"removing": [path.relative_to(out.root).as_posix() for path in (*folders, out.database)]}
    )
    finish_removals(out)


def _manifests(folders: Iterable[Path]) -> list[dict[str, Any]]:
    return [manifest for folder in folders if (manifest := manifest_in(folder))]


def _outdated_files(out: OutputFolder, ledger: Ledger) -> list[Path]:
    """Our untouched rows at fault, reports and lists, less those that go with a publication that the ledger keeps."""
    current = _manifests(map(out.year, ledger["years"]))
    behind_warnings = {path for manifest in current for path in out.rows_behind_warnings(manifest)}
    outdated = [path for path in problem_files(out) if path not in behind_warnings and own_contents(path)]
    return outdated + [path for path in outdated_handouts(out, ledger) if own_contents(path)]


def versions_kept(out: OutputFolder, ledger: Ledger) -> list[str]:
    """The versions of the present and superseded publications that a ledger lists."""
    folders = (*map(out.year, ledger["years"]), *(out.superseded / slot for slot in ledger["superseded"]))
    return [manifest["version"] for manifest in _manifests(folders)]


def outdated_handouts(out: OutputFolder, ledger: Ledger) -> Iterator[Path]:
    """The reports and lists, edited or not, that were made from a publication which the ledger does not keep."""
    kept = versions_kept(out, ledger)
    for folder in (out.teacher_reports, out.student_lists):
        paths = (folder / name for name in files_under(folder))
        yield from (path for path in paths if is_made_from_another(path, kept))
