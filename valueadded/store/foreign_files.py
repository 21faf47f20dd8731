"""Other people's work in the places that a run publishes to: a year's folder, and the database."""

import re
from pathlib import Path

from valueadded.store.atomic import move, replace_file
from valueadded.store.database import objects_in, wal_of
from valueadded.store.earlier_releases import DAGSTER_SETTINGS_START
from valueadded.store.files import checksum, checksum_if_there, files_under
from valueadded.store.folder import MANIFEST, OutputFolder, manifest_in
from valueadded.store.ownership import NotOurs
from valueadded.store.published import PublishedFolder
from valueadded.store.writing import require_free

WORK_NAMES = re.compile(r"\d{4}|inputs|staging|\w+\.lock|years\.json|input_pupils\.npy|.*\.partial")


def require_usable(out: OutputFolder) -> None:
    """Refuse a folder that is not yet an output folder, if someone's file has one of the names that a run needs."""
    if out.ledger.exists() or out.years_on_disk():
        return
    if out.database.exists() or out.database.is_symlink():
        raise NotOurs(out.database)
    for path in sorted(out.work.glob("*")):
        if not WORK_NAMES.fullmatch(path.name) and not path.name.startswith("."):
            raise NotOurs(path)
    for path in () if out.work.exists() else sorted(out.dagster_home.glob("*.yaml")):
        if not path.is_file() or not path.read_bytes().startswith(DAGSTER_SETTINGS_START):
            raise NotOurs(path)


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


def require_database_replaceable(out: OutputFolder) -> None:
    """Refuse a database that is in use or read-only, or in which someone has made a table of their own."""
    require_free([out.database])
    if _is_edited(out):
        folders = filter(manifest_in, out.publications_on_disk())
        ours = {name for folder in folders for name in PublishedFolder(folder).published_tables}
        if added := objects_in(out.database) - ours:
            why = f"it holds {', '.join(sorted(added))}, which valueadded did not make"
            raise NotOurs(out.database, why, "Move the file away to keep your work in, and the next run builds another")


def keep_edited_database(out: OutputFolder) -> None:
    """Move a database that is not as we wrote it to `superseded`, where an edited table of a publication goes too."""
    if _is_edited(out):
        changes = filter(Path.exists, (wal_of(out.database), out.database))
        kept = out.superseded / f"edited-{checksum(next(changes))[:12]}.duckdb"
        if wal_of(out.database).exists():
            move(wal_of(out.database), wal_of(kept))
        move(out.database, kept)


def edited_databases(out: OutputFolder) -> list[Path]:
    """The databases that `keep_edited_database` has kept."""
    return sorted(out.superseded.glob("edited-*.duckdb"))


def keep_edited_manifest(out: OutputFolder, folder: Path, recorded: str | None) -> None:
    """Copy a manifest that lacks its `recorded` checksum to `superseded`, since it is deleted with its publication."""
    if recorded and manifest_in(folder) and (found := checksum(folder / MANIFEST)) != recorded:
        year = folder.name if folder.parent == out.root else folder.parent.name
        copy = out.superseded / f"edited-manifest-{year}-{found[:12]}.json"
        replace_file(copy, (folder / MANIFEST).read_bytes(), durable=True)


def edited_manifests(out: OutputFolder) -> list[Path]:
    """The manifests that `keep_edited_manifest` has kept."""
    return sorted(out.superseded.glob("edited-manifest-*.json"))


def _is_edited(out: OutputFolder) -> bool:
    """DuckDB keeps recent changes in a log beside the file."""
    found = checksum_if_there(out.database)
    return found is not None and (found != out.read_ledger()["database"] or wal_of(out.database).exists())
