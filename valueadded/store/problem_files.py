"""The files in `problems`. Analysts work there, so each of ours is known by a checksum that is kept in `.written`."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from valueadded.store.csv_files import as_csv
from valueadded.store.files import checksum, files_under, read_json, replace_file
from valueadded.store.folder import OutputFolder, manifest_in
from valueadded.store.ownership import is_our_list_of_problems, require_replaceable


def write_problem_file(out: OutputFolder, path: Path, content: bytes | pd.DataFrame) -> None:
    if isinstance(content, pd.DataFrame):
        out.staging.mkdir(parents=True, exist_ok=True)
        content = as_csv(content, out.staging)
    require_replaceable(path, lambda path: is_as_written(out, path) or path.read_bytes() == content)
    path.unlink(missing_ok=True)
    replace_file(out.checksum_of(path), hashlib.sha256(content).hexdigest().encode())
    replace_file(path, content)


def remove_problem_file(out: OutputFolder, path: Path) -> None:
    """Unless it is someone else's."""
    if is_as_written(out, path):
        path.unlink()


def is_as_written(out: OutputFolder, path: Path) -> bool:
    noted = out.checksum_of(path)
    return path.is_file() and noted.is_file() and noted.read_text(encoding="ascii") == checksum(path)


def problem_files(out: OutputFolder) -> list[Path]:
    """Ours and anyone else's."""
    return [out.problems / name for name in files_under(out.problems)]


def adopt_unrecorded(out: OutputFolder) -> None:
    """Earlier releases kept no checksums. What they wrote is known, this once, by its name."""
    if not (folder := out.checksum_of(out.refused_rows).parent).exists():
        for path in filter(Path.is_file, _named_as_ours(out)):
            replace_file(out.checksum_of(path), checksum(path).encode())
        folder.mkdir(parents=True, exist_ok=True)


def _named_as_ours(out: OutputFolder) -> Iterator[Path]:
    for folder in out.publications_on_disk():
        for check in (manifest_in(folder) or {}).get("checks", ()):
            if not check["passed"]:
                yield out.rows_at_fault(check["asset"], check["check"], check["data_year"])
    for record in out.work.glob("[0-9]" * 4 + "/*.check.json"):
        if (result := (read_json(record) or {}).get("result")) and not result["passed"]:
            yield out.rows_at_fault(result["asset"], result["check"], record.parent.name)
            yield from [out.failed_checks(record.parent.name)] if result["severity"] == "error" else []
    yield from (path for path in out.problems.glob("*.traceback.txt") if path.read_bytes().startswith(b"Traceback"))
    if out.refused_rows.is_file() and is_our_list_of_problems(out.refused_rows):
        yield out.refused_rows
