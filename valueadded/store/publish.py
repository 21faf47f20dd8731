"""Putting a staged year in place, so that a crash at any moment leaves a publication that verifies.

The ledger first records the change as pending. The year's folder and then the database are each swapped in one step,
and the ledger is settled. `recover` finishes a change whose folder was swapped, and drops any other.
"""

import shutil
from pathlib import Path
from typing import Any

from valueadded.core.errors import ValueAddedError
from valueadded.store.atomic import HeldOpen, delete, exchange, move, remove_empty_folders, require_closed, sync
from valueadded.store.database import STORAGE_VERSION, build_database, wal_of
from valueadded.store.earlier_releases import note_files_of_runs
from valueadded.store.files import checksum, checksum_if_there, files_under
from valueadded.store.folder import MANIFEST, OutputFolder, manifest_in
from valueadded.store.foreign_files import (
    added_to,
    keep_edited_database,
    keep_edited_manifest,
    require_database_replaceable,
    require_room_for,
)
from valueadded.store.inputs import TypedInputs
from valueadded.store.ownership import NotOurs
from valueadded.store.parquet import DamagedFile
from valueadded.store.published import PublishedFolder
from valueadded.store.writing import require_free

Ledger = dict[str, Any]


def put_in_place(out: OutputFolder, inputs: TypedInputs, year: int) -> None:
    """Publish a year that has been staged. The caller holds the folder's lock, as for everything here."""
    staged = PublishedFolder(out.staging / str(year))
    entry = {"manifest": checksum(staged.folder / MANIFEST), "inputs": inputs.up_to(year)[1]}
    ledger = _settled(out)
    require_room_for(out, year)
    require_free([out.index])
    if manifest_in(final := out.year(year)) or str(year) not in ledger["years"]:
        for name in added_to(final):
            if (staged.folder / name).exists():
                raise NotOurs(final / name)
    _swap_in(out, ledger, staged, entry)


def recover(out: OutputFolder) -> None:
    """Tidy up after a run that was stopped. Every command that changes the ledger begins here."""
    require_free([out.ledger])
    note_files_of_runs(out)
    _settled(out)
    shutil.rmtree(out.staging, ignore_errors=True)


def rebuild_database(out: OutputFolder) -> None:
    """From nothing. A database that is brought up to date can keep the bytes of rows that were deleted from it."""
    _swap_in(out, _settled(out), None, None)


def mend_database(out: OutputFolder) -> None:
    """Rebuild the database if it was lost or edited, or if older tools cannot open it."""
    ledger = out.read_ledger()
    sound = ledger["database"] == checksum_if_there(out.database) and ledger["database_storage"] == STORAGE_VERSION
    if ledger["years"] and not sound:
        rebuild_database(out)


def manifest_if_whole(out: OutputFolder, ledger: Ledger, year: int) -> str | None:
    """The checksum of a year's manifest, unless any of the year's files has been edited or lost."""
    recorded: str | None = ledger["years"].get(str(year), {}).get("manifest")
    whole = (
        recorded
        and recorded == checksum_if_there(out.year(year) / MANIFEST)
        and not PublishedFolder(out.year(year)).damage()
    )
    return recorded if whole else None


def readable_years(out: OutputFolder, ledger: Ledger) -> list[PublishedFolder]:
    """The published years whose manifests are as the ledger records."""
    years = sorted(ledger["years"].items())
    return [
        PublishedFolder(out.year(year))
        for year, entry in years
        if entry["manifest"] == checksum_if_there(out.year(year) / MANIFEST)
    ]


def years_for_database(out: OutputFolder, ledger: Ledger) -> list[PublishedFolder]:
    """The published years that a new database holds: those whose manifests and records are as they were written."""
    years = readable_years(out, ledger)
    return [each for each in years if not any(name.startswith("records/") for name in each.damage())]


def _swap_in(out: OutputFolder, ledger: Ledger, new: PublishedFolder | None, entry: dict[str, Any] | None) -> None:
    replaced = [out.year(new.year) / name for name in files_under(out.year(new.year))] if new else []
    require_closed(replaced)
    require_database_replaceable(out)
    pending: dict[str, Any] = {"year": None, "database": _next_database(out, ledger, new), "storage": STORAGE_VERSION}
    if new:
        final = out.year(new.year)
        keep_edited_manifest(out, final, ledger["years"].get(final.name, {}).get("manifest"))
        slot = _next_slot(out, ledger, new.year)
        kept = {"slot": slot, "manifest": manifest_if_whole(out, ledger, new.year)} if final.exists() else None
        found = checksum_if_there(final / MANIFEST)
        pending |= {"year": final.name, "entry": entry, "superseded": kept, "manifest_found": found}
    out.write_ledger(ledger | {"pending": pending})
    if new and not (final.exists() and exchange(new.folder, final)):
        try:  # No atomic swap here. Should we stop between these two moves, `recover` undoes the first.
            if final.exists():
                _move(final, out.superseded / slot)
            _move(new.folder, final)
        except PermissionError:
            _settled(out)
            raise
    _settled(out)


def _next_slot(out: OutputFolder, ledger: Ledger, year: int) -> str:
    """Numbers only rise, even after earlier publications are pruned."""
    used = (slot.partition("/") for slot in (*out.slots_on_disk(), *ledger["superseded"], *ledger["pruned"]))
    latest = max((int(number) for when, _, number in used if when == str(year) and number.isdecimal()), default=0)
    return f"{year}/{latest + 1:04}"


def _next_database(out: OutputFolder, ledger: Ledger, new: PublishedFolder | None) -> str:
    path = out.staging / out.database.name
    if new and ledger["database_storage"] == STORAGE_VERSION and out.database.is_file():
        try:
            return build_database(path, [new], (out.database, ledger["database"]))
        except DamagedFile:
            pass
    others = [each for each in years_for_database(out, ledger) if not new or each.year != new.year]
    return build_database(path, [*others, *([new] if new else [])], None)


def _settled(out: OutputFolder) -> Ledger:
    ledger = out.read_ledger()
    if not (pending := ledger["pending"]):
        return ledger
    ledger = ledger | {"pending": None}
    if year := pending["year"]:
        final, kept = out.year(year), pending["superseded"]
        if checksum_if_there(final / MANIFEST) != pending["entry"]["manifest"]:
            if kept and not final.exists() and (out.superseded / kept["slot"]).exists():
                _move(out.superseded / kept["slot"], final)
            out.write_ledger(ledger)
            return ledger
        sync(out.root)
        if kept:
            if (out.staging / year).exists():
                _move(out.staging / year, out.superseded / kept["slot"])
            _put_back_added_files(out.superseded / kept["slot"], final)
            if (out.superseded / kept["slot"]).exists():
                ledger["superseded"] = ledger["superseded"] | {kept["slot"]: kept["manifest"]}
                if not kept["manifest"]:
                    ledger["damaged"] = ledger["damaged"] | {kept["slot"]: pending.get("manifest_found")}
        ledger["years"] = ledger["years"] | {year: pending["entry"]}
        ledger["withdrawn"] = {when: entry for when, entry in ledger["withdrawn"].items() if when != year}
    if (out.staging / out.database.name).exists():
        _replace_database(out, year)
    if checksum_if_there(out.database) == pending["database"]:
        ledger |= {"database": pending["database"], "database_storage": pending.get("storage")}
    else:  # The new one has been lost with `.work`, so `mend_database` must build it again.
        ledger |= {"database_storage": None}
    out.write_ledger(ledger)
    return ledger


def _replace_database(out: OutputFolder, year: str | None) -> None:
    """Someone may have opened the old one, or worked in it, since the change was begun."""
    try:
        require_database_replaceable(out)
        keep_edited_database(out)
        delete(wal_of(out.database))
        _move(out.staging / out.database.name, out.database)
    except (ValueAddedError, PermissionError) as error:
        cause = HeldOpen(out.database) if isinstance(error, PermissionError) else error
        done = f"The folder of {year} has its new results, but the database and index.html do not yet. " * bool(year)
        raise ValueAddedError(f"{done}{cause} The next run finishes the change.") from None


def _put_back_added_files(old: Path, final: Path) -> None:
    """What someone saved in the year's folder stays at its path, and does not go with the old publication."""
    for name in added_to(old, with_clutter=True):
        if not (final / name).exists():
            _move(old / name, final / name)
    remove_empty_folders(old)


def _move(source: Path, target: Path) -> None:
    try:
        move(source, target)
    except PermissionError as error:  # Name what the user may have open, which is never in staging or superseded.
        held = source if source.name.isdecimal() and target.name != source.name else target
        raise PermissionError(error.errno, error.strerror, str(held)) from None
    sync(target.parent)
