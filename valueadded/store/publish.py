"""Putting a staged year in place, so that a crash at any moment leaves a publication that verifies.

The ledger first records the change as pending. The year's folder and then the database are each swapped in one step,
and the ledger is settled. `recover` finishes a change whose folder was swapped, and drops any other.
"""

import shutil
from pathlib import Path
from typing import Any

from filelock import FileLock

from valueadded.store.database import build_database, wal_of
from valueadded.store.files import checksum, checksum_if_there, exchange, read_json, sync
from valueadded.store.folder import MANIFEST, OutputFolder
from valueadded.store.gate import require_passed
from valueadded.store.inputs import TypedInputs
from valueadded.store.parquet import DamagedFile
from valueadded.store.project import Project
from valueadded.store.published import Publication
from valueadded.store.staging import stage


def is_published(project: Project, year: int) -> bool:
    """Whether the year's folder is whole, and is what the stored results would publish."""
    out, version = project.out, project.version(project.tasks["publication"], year)
    manifest = read_json(out.year(year) / MANIFEST)
    same = version is not None and isinstance(manifest, dict) and manifest.get("version") == version
    return same and _manifest_if_whole(out, out.read_ledger(), year) is not None


def _manifest_if_whole(out: OutputFolder, ledger: dict[str, Any], year: int) -> str | None:
    """The checksum of a year's manifest, unless anything in the year's folder has been edited, lost or added."""
    recorded: str | None = ledger["years"].get(str(year), {}).get("manifest")
    whole = (
        recorded
        and recorded == checksum_if_there(out.year(year) / MANIFEST)
        and not Publication(out.year(year)).mismatches()
    )
    return recorded if whole else None


def publish(project: Project, year: int, run_id: str) -> bool:
    """Publish a year through the gate. False if just this was already published."""
    out = project.out
    version = require_passed(project, project.tasks["publication"], year)
    if is_published(project, year):
        return False
    try:
        staged = stage(project, year, version, run_id)
    except BaseException:
        shutil.rmtree(out.staging / str(year), ignore_errors=True)
        raise
    with _ledger_lock(out):  # The processes of one run stage years side by side, and take turns here.
        ledger = _settled(out)
        entry = {"manifest": checksum(staged / MANIFEST), "inputs": project.inputs.up_to(year)[1]}
        _swap_in(out, ledger, Publication(staged), entry)
    return True


def recover(out: OutputFolder) -> None:
    """Tidy up after a run that was stopped. The caller holds the folder's lock."""
    with _ledger_lock(out):
        _settled(out)
        shutil.rmtree(out.staging, ignore_errors=True)


def reconcile(out: OutputFolder, inputs: TypedInputs) -> None:
    """Note which files now hold each published year's input, and rebuild the database if it was lost or edited.

    Adding a year changes a file's checksum. Where an earlier year's values are the same, `verify` should accept it.
    """
    with _ledger_lock(out):
        ledger = _settled(out)
        years = dict(ledger["years"])
        for publication in _readable(out, ledger):
            version, files = inputs.up_to(publication.year)
            if version == publication.manifest["input_version"]:
                years[str(publication.year)] = years[str(publication.year)] | {"inputs": files}
        updated = ledger | {"years": years, "data_files": [file["path"] for file in inputs.files]}
        if updated != ledger:
            out.write_ledger(updated)
        if updated["years"] and updated["database"] != checksum_if_there(out.database):
            _swap_in(out, updated, None, None)


def _ledger_lock(out: OutputFolder) -> FileLock:
    return FileLock(out.work / "ledger.lock")


def _readable(out: OutputFolder, ledger: dict[str, Any]) -> list[Publication]:
    years = sorted(ledger["years"].items())
    return [
        Publication(out.year(year))
        for year, entry in years
        if entry["manifest"] == checksum_if_there(out.year(year) / MANIFEST)
    ]


def _swap_in(out: OutputFolder, ledger: dict[str, Any], new: Publication | None, entry: dict[str, Any] | None) -> None:
    pending: dict[str, Any] = {"year": None, "database": _next_database(out, ledger, new)}
    if new:
        final = out.year(new.year)
        earlier = len(list((out.superseded / final.name).glob("*")))
        while (out.superseded / (slot := f"{final.name}/{earlier + 1:04}")).exists():
            earlier += 1
        kept = {"slot": slot, "manifest": _manifest_if_whole(out, ledger, new.year)} if final.exists() else None
        pending |= {"year": final.name, "entry": entry, "superseded": kept}
    out.write_ledger(ledger | {"pending": pending})
    if new and not (final.exists() and exchange(new.folder, final)):
        if final.exists():  # No atomic swap here. Should we stop between these two moves, `recover` undoes the first.
            _move(final, out.superseded / slot)
        _move(new.folder, final)
    _settled(out)


def _next_database(out: OutputFolder, ledger: dict[str, Any], new: Publication | None) -> str:
    path = out.staging / out.database.name
    if new and ledger["database"] and out.database.is_file():
        try:
            return build_database(path, [new], (out.database, ledger["database"]))
        except DamagedFile:
            pass
    others = [each for each in _readable(out, ledger) if not new or each.year != new.year]
    whole = [each for each in others if not any(name.startswith("records/") for _, name in each.mismatches())]
    return build_database(path, [*whole, *([new] if new else [])], None)


def _settled(out: OutputFolder) -> dict[str, Any]:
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
            ledger["superseded"] = ledger["superseded"] | {kept["slot"]: kept["manifest"]}
        ledger["years"] = ledger["years"] | {year: pending["entry"]}
    if (out.staging / out.database.name).exists():
        # Another program's changes to the old file must not reach the new.
        wal_of(out.database).unlink(missing_ok=True)
        _move(out.staging / out.database.name, out.database)
    ledger["database"] = pending["database"]
    out.write_ledger(ledger)
    return ledger


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
    sync(target.parent)
