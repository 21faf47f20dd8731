"""Where a command may write: never in a publication, and pupil records never among what is handed to others."""

from pathlib import Path

from valueadded.core.errors import UsageError
from valueadded.store import windows
from valueadded.store.files import read_json
from valueadded.store.folder import OutputFolder, manifest_in

# The most that a run adds to the path of its output folder. It is the checksum of a file of rows at fault.
LONGEST_IN_OUTPUT = 110
IN_A_PUBLICATION = "{} must lie outside the published years, which never change. Nothing was written."


def output_folder_of(path: Path) -> OutputFolder | None:
    """The nearest output folder above a path, whichever one the command was given."""
    folders = map(OutputFolder, path.resolve().parents)
    return next((out for out in folders if out.checksums.is_dir() or _has_ledger(out)), None)


def _has_ledger(out: OutputFolder) -> bool:
    ledger = read_json(out.ledger) if out.ledger.is_file() else None
    return isinstance(ledger, dict) and {"format_version", "years", "superseded"} <= ledger.keys()


def require_place_for(path: Path, pupil_records: bool) -> None:
    """Refuse a file or folder in a publication or in a run's own files, and pupil records among pages to hand out."""
    resolved = path.resolve()
    if blocking := next(filter(Path.is_file, resolved.parents), None):
        raise UsageError(f"{path} cannot be written, as {blocking} is a file and not a folder.")
    if any(map(manifest_in, (resolved, *resolved.parents))):
        raise UsageError(IN_A_PUBLICATION.format(path))
    if not (out := output_folder_of(path)):
        return
    # The output folder's own file or folder that the path is in. Windows and macOS ignore the case of its name.
    place = out.root / resolved.relative_to(out.root).parts[0].casefold()
    if place == out.superseded or _is_a_year(out, place.name):
        raise UsageError(IN_A_PUBLICATION.format(path))
    if place in (out.ledger, out.database, out.work, out.checksums):
        raise UsageError(f"{path} is a place that {out.root} needs for its own files. Nothing was written.")
    if pupil_records and place in (out.index, out.teacher_reports, out.dagster_home):
        raise UsageError(
            f"{path} would hold pupil records, and it is among the files of {out.root} that are shown to people who "
            "may not see them. Nothing was written. Write somewhere else."
        )


def _is_a_year(out: OutputFolder, name: str) -> bool:
    """A year that is damaged or withdrawn has no manifest, but will be published in the same folder again."""
    return name.isdecimal() and any(name in out.read_ledger()[entry] for entry in ("years", "withdrawn"))


def require_short_enough(path: Path, added: int = 0) -> None:
    """Refuse a path that Windows could not use once some characters are `added` to it."""
    limit = windows.longest_path()
    if limit and (excess := len(str(path.absolute())) + added - limit) > 0:
        raise UsageError(
            f"The path {path.absolute()} is too long, by {excess} characters, for what is to be written there. Windows "
            f"allows {limit} in all. Choose a shorter one, or have your administrator turn on long paths."
        )
