"""Withdrawing a year, and pruning superseded publications.

The ledger first records what is to go. If the removal is then interrupted, the next command that writes finishes it.
"""

import shutil
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from valueadded.common.errors import ValueAddedError
from valueadded.store.files import files_under, require_closed
from valueadded.store.folder import OutputFolder
from valueadded.store.publish import Ledger, rebuild_database


def slots_of(out: OutputFolder, years: Iterable[int] | None) -> list[str]:
    """The superseded publications of some years, or of all."""
    slots = sorted(out.read_ledger()["superseded"])
    return slots if years is None else [slot for slot in slots if int(slot[:4]) in years]


def gone_with(out: OutputFolder, year: int) -> list[Path]:
    """All that withdrawing a year deletes. Steps' stored results go too, as they can be made again."""
    if str(year) not in out.read_ledger()["years"]:
        raise ValueAddedError(f"{out.root} holds no publication for {year}.")
    own = (folder / str(year) for folder in (out.root, out.superseded, out.problems, out.teacher_reports))
    stored = (path for path in sorted(out.work.iterdir()) if path.name.isdecimal() or path.name == "inputs")
    return [path for path in (*own, *stored) if path.exists()]


def withdraw(out: OutputFolder, year: int, reason: str) -> None:
    paths, ledger = gone_with(out, year), _pruned(out.read_ledger(), slots_of(out, [year]), reason)
    years = dict(ledger["years"])
    entry = _entry(years.pop(str(year))["manifest"], reason)
    require_closed([out.database] if out.database.exists() else [])
    _remove(out, ledger | {"years": years, "withdrawn": ledger["withdrawn"] | {str(year): entry}}, paths)


def prune(out: OutputFolder, slots: list[str], reason: str) -> None:
    _remove(out, _pruned(out.read_ledger(), slots, reason), [out.superseded / slot for slot in slots])


def finish_removals(out: OutputFolder) -> None:
    if not (names := out.read_ledger()["removing"]):
        return
    paths = [out.root / name for name in names]
    if not all(path.resolve().parent.is_relative_to(out.root.resolve()) for path in paths):
        raise ValueAddedError(f"{out.ledger} is damaged: it names something outside the output folder for removal.")
    if any(not name.startswith(f"{out.superseded.name}/") for name in names):
        rebuild_database(out)
    for path in paths:
        if path.exists():
            shutil.rmtree(path)
    out.write_ledger(out.read_ledger() | {"removing": []})


def _entry(manifest: str | None, reason: str) -> dict[str, str | None]:
    return {"manifest": manifest, "at": datetime.now(UTC).isoformat(timespec="seconds"), "reason": reason}


def _pruned(ledger: Ledger, slots: list[str], reason: str) -> Ledger:
    kept = {slot: manifest for slot, manifest in ledger["superseded"].items() if slot not in slots}
    gone = {slot: _entry(ledger["superseded"][slot], reason) for slot in slots}
    return ledger | {"superseded": kept, "pruned": ledger["pruned"] | gone}


def _remove(out: OutputFolder, ledger: Ledger, paths: list[Path]) -> None:
    require_closed(path / name for path in paths for name in files_under(path))
    out.write_ledger(ledger | {"removing": [path.relative_to(out.root).as_posix() for path in paths]})
    finish_removals(out)
