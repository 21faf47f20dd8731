"""Where reports and handouts have been written, so that a run can say which of them it has put out of date."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from valueadded.core.text import counted
from valueadded.store.atomic import replace_file
from valueadded.store.earlier_releases import publication_cited_by
from valueadded.store.files import as_json, digest, files_under, read_json
from valueadded.store.folder import OutputFolder, manifest_in
from valueadded.store.ownership import noted
from valueadded.store.writing import own_contents

WITHDRAWN = "withdrawn"  # The folder to which `report` moves the reports of teachers who no longer get one.


class Batch(NamedTuple):
    """What one command has written to one folder."""

    folder: Path
    command: str  # As it follows `valueadded`.
    files: list[str]  # Within the folder.


def _register(out: OutputFolder, year: int | str) -> Path:
    return out.checksums / "handed-out" / str(year)


def record_batch(out: OutputFolder, year: int, folder: Path, command: str, paths: Iterable[Path]) -> None:
    """Note some files that were written from a year. Each folder has a note of its own, so no lock is needed."""
    where = str(folder.resolve())
    note = _register(out, year) / f"{digest([where, command])[:16]}.json"
    earlier = (name for name in (read_json(note) or {}).get("files", ()) if (folder / name).exists())
    files = sorted({*earlier, *(path.relative_to(folder).as_posix() for path in paths)})
    replace_file(note, as_json({"folder": where, "command": command, "files": files}))


def publication_behind(path: Path) -> str:
    """The version, or its start, of the publication that a file was made from, even if it has since been edited."""
    held = own_contents(path) or next(reversed(noted(path).values()), None)
    return held.publication if held else publication_cited_by(path)


def is_made_from_another(path: Path, versions: Collection[str]) -> bool:
    """Whether a file was made from a publication that is not among `versions`."""
    own = publication_behind(path) if path.is_file() else ""
    return bool(own) and not any(version.startswith(own) for version in versions)


def batches_of(out: OutputFolder, year: int | str) -> Iterator[Batch]:
    """What was written from a year. Earlier releases noted nothing, so their usual folders are always looked in."""
    for parent, command in ((out.teacher_reports, "report"), (out.student_lists, "report --students")):
        folder = parent.resolve() / str(year)
        yield Batch(folder, command, [name for name in files_under(folder) if WITHDRAWN not in name.split("/")])
    for entry in filter(None, map(read_json, sorted(_register(out, year).glob("*.json")))):
        yield Batch(Path(entry["folder"]), entry["command"], entry["files"])


def made_from_others(batches: Iterable[Batch], versions: Collection[str]) -> Counter[tuple[Path, str]]:
    """For each folder and command, how many of its files were made from a publication that is not among `versions`."""
    places = {batch.folder / name: (batch.folder, batch.command) for batch in batches for name in batch.files}
    return Counter(place for path, place in places.items() if is_made_from_another(path, versions))


def outdated_notices(out: OutputFolder, year: int) -> list[str]:
    """A sentence for each folder of reports or handouts that come from an earlier publication of a year."""
    current = (manifest_in(out.year(year)) or {}).get("version", "")
    return [
        f"{counted(count, 'file')} in {folder} came from an earlier publication of {year}, and "
        f"{'is' if count == 1 else 'are'} now out of date. Run `valueadded {command}` again, and replace any that "
        "you have sent."
        for (folder, command), count in made_from_others(batches_of(out, year), [current]).items()
    ]
