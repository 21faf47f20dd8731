"""Files that releases 1 to 3 wrote, most of them without noting a checksum."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from valueadded.core.settings.loading import is_as_init_wrote_it
from valueadded.core.text import counted
from valueadded.reading.problems import ROW_COLUMNS
from valueadded.store.atomic import move
from valueadded.store.files import checksum, read_json
from valueadded.store.folder import OutputFolder, manifest_in
from valueadded.store.ownership import CONFIGURATION, SIMULATED, Contents, NotOurs, note, note_of, noted

FOOTER = re.compile(rb"<footer>.*\nMade by valueadded 0\.[1-3]\.\d+\..*</footer>", re.DOTALL)
CITATION = re.compile(rb"<footer>[^<]*[Pp]ublication ([0-9a-f]{12})")
DAGSTER_SETTINGS_START = b"# Dagster's settings. `valueadded run`"
SIMULATION_MARKER = re.compile(rb"These tables are simulated\..* true effects\.\n([0-9a-f]{64} .*\n)*")
SET_ASIDE = "before-upgrade"


def contents_if_untouched(path: Path) -> Contents | None:
    """A configuration has its own checksum, a list's page has its workbook's, and a simulation listed its files'."""
    if not _is_unnoted(path):
        return None
    page, marker = path.with_suffix(".html"), path.with_name("SIMULATED.txt")
    if path.suffix == ".toml" and is_as_init_wrote_it(path):
        return CONFIGURATION
    if path.suffix == ".xlsx" and _has_checksum_of(page, path):
        return Contents(publication=publication_cited_by(page))
    if _has_checksum_of(marker, path) or (path == marker and SIMULATION_MARKER.fullmatch(path.read_bytes())):
        return SIMULATED
    return None


def may_have_written(path: Path) -> bool:
    """Whether a file has the look of theirs. With no checksum, nothing shows whether someone has since edited it."""
    if not _is_unnoted(path):
        return False
    if path.name == "trial.csv":
        return may_have_written(path.with_suffix(".html"))
    if path.suffix.lower() in (".html", ".htm"):
        return bool(FOOTER.search(path.read_bytes()))
    return not note_of(path).parent.exists() and _is_list_of_problems(path)


def publication_cited_by(page: Path) -> str:
    """The start of the version of the publication that a page's footer names, if it names one."""
    cited = CITATION.search(page.read_bytes()) if page.suffix == ".html" else None
    return cited[1].decode() if cited else ""


def set_aside(paths: list[Path], say: Callable[[str], None]) -> None:
    """Move files of theirs that are to be replaced into a folder beside them, so that no edit is lost."""
    targets = {path: path.parent / SET_ASIDE / path.name for path in paths}
    for target in filter(Path.exists, targets.values()):
        raise NotOurs(target)
    for path, target in targets.items():
        move(path, target)
    for folder in sorted({target.parent for target in targets.values()}):
        moved = counted(sum(target.parent == folder for target in targets.values()), "file")
        say(
            f"Warning: moved {moved} of an earlier release to {folder}, as that release kept no checksums to show "
            "whether anyone has edited them. Delete the folder if nobody has."
        )


def note_files_of_runs(out: OutputFolder) -> None:
    """What their runs wrote in an output folder is known, this once, by its name. Each run then replaced it."""
    out.checksums.mkdir(exist_ok=True)
    if out.read_ledger().get("checksums_noted"):  # So a file with no note is somebody's own.
        return
    if not (problems := out.checksums / out.problems.name).exists():
        for path in filter(Path.is_file, _named_as_problems(out)):
            note(path, checksum(path), Contents())
        problems.mkdir(exist_ok=True)
    if out.ledger.exists() and _is_unnoted(out.dagster_settings):
        note(out.dagster_settings, checksum(out.dagster_settings), Contents())
    if _is_unnoted(out.index) and FOOTER.search(out.index.read_bytes()):
        note(out.index, checksum(out.index), Contents())


def _has_checksum_of(holder: Path, path: Path) -> bool:
    return holder.is_file() and checksum(path).encode() in holder.read_bytes()


def _is_unnoted(path: Path) -> bool:
    return path.is_file() and not path.is_symlink() and not noted(path)


def _is_list_of_problems(path: Path) -> bool:
    """It has their headings and line ends, which a spreadsheet would have changed, and no row of another shape."""
    heading = f"{','.join(ROW_COLUMNS)}\n".encode()
    with path.open("rb") as file:
        if file.readline(len(heading) + len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8) != heading:
            return False
        try:
            return all(len(row) == len(ROW_COLUMNS) for row in csv.reader(io.StringIO(file.read().decode())))
        except (csv.Error, UnicodeDecodeError):
            return False


def _named_as_problems(out: OutputFolder) -> Iterator[Path]:
    for folder in out.publications_on_disk():
        yield from out.rows_behind_warnings(manifest_in(folder) or {})
    for record in out.work.glob("[0-9]" * 4 + "/*.check.json"):
        if (result := (read_json(record) or {}).get("result")) and not result["passed"]:
            yield out.rows_at_fault(result["asset"], result["check"], record.parent.name)
            yield from [out.failed_checks(record.parent.name)] if result["severity"] == "error" else []
    yield from (path for path in out.problems.glob("*.traceback.txt") if path.read_bytes().startswith(b"Traceback"))
    if out.refused_rows.is_file() and _is_list_of_problems(out.refused_rows):
        yield out.refused_rows
