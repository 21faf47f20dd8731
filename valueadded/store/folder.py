"""The layout of an output folder, its format version and its lock."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from valueadded.core.errors import ValueAddedError
from valueadded.store.atomic import replace_file
from valueadded.store.files import as_json, read_json

FORMAT_VERSION = 2
MANIFEST = "manifest.json"


class FolderBusy(ValueAddedError):
    """Another process holds the output folder's lock."""


@dataclass(frozen=True)
class OutputFolder:
    """The paths in an output folder, with its ledger and its lock."""

    root: Path

    @property
    def ledger(self) -> Path:
        """The record of every publication, with its manifest's checksum."""
        return self.root / "ledger.json"

    @property
    def database(self) -> Path:
        """The DuckDB file of every published table."""
        return self.root / "valueadded.duckdb"

    @property
    def index(self) -> Path:
        """The page that lists the published years."""
        return self.root / "index.html"

    @property
    def superseded(self) -> Path:
        """The folder of publications that have been replaced."""
        return self.root / "superseded"

    @property
    def problems(self) -> Path:
        """The folder of rows at fault."""
        return self.root / "problems"

    @property
    def refused_rows(self) -> Path:
        """The file of input rows that were refused."""
        return self.problems / "refused_input.csv"

    @property
    def teacher_reports(self) -> Path:
        """The folder of teachers' reports."""
        return self.root / "teacher-reports"

    @property
    def student_lists(self) -> Path:
        """The folder of schools' lists of students."""
        return self.root / "student-lists"

    @property
    def work(self) -> Path:
        """Results of steps. Anything here can be made again."""
        return self.root / ".work"

    @property
    def staging(self) -> Path:
        """The folder in which a publication is built before it is put in place."""
        return self.work / "staging"

    @property
    def dagster_home(self) -> Path:
        """The folder of Dagster's settings and history."""
        return self.root / ".dagster"

    @property
    def dagster_settings(self) -> Path:
        """The copy of the settings that Dagster starts with."""
        return self.dagster_home / "dagster.yaml"

    @property
    def checksums(self) -> Path:
        """The folder in which we note what we wrote to each file that no manifest lists."""
        return self.root / ".written"

    def year(self, year: int | str) -> Path:
        """The folder of a year's publication."""
        return self.root / str(year)

    def rows_at_fault(self, asset: str, check: str, year: int | str) -> Path:
        """The file of the rows that failed a check in a year."""
        return self.problems / str(year) / f"{asset}.{check}.csv"

    def rows_behind_warnings(self, manifest: dict[str, Any]) -> list[Path]:
        """The files of rows at fault for the checks that a publication did not pass."""
        failed = (check for check in manifest.get("checks", ()) if not check["passed"])
        return [self.rows_at_fault(check["asset"], check["check"], check["data_year"]) for check in failed]

    def failed_checks(self, year: int | str) -> Path:
        """The file of a year's check results, which is written when a blocking check fails."""
        return self.problems / str(year) / "check_results.csv"

    def slots_on_disk(self) -> list[str]:
        """The superseded publications, each as YEAR/NNNN."""
        return sorted(f"{path.parent.name}/{path.name}" for path in self.superseded.glob("*/*") if path.is_dir())

    def years_on_disk(self) -> list[int]:
        """The years whose folders hold a publication, whether or not it is whole."""
        recorded = self.read_ledger()["years"]
        folders = (path for path in self.root.glob("[0-9]" * 4) if path.is_dir())
        return sorted(int(path.name) for path in folders if path.name in recorded or manifest_in(path))

    def publications_on_disk(self) -> list[Path]:
        """The folders of the current years, and then of the superseded publications."""
        return [*map(self.year, self.years_on_disk()), *(self.superseded / slot for slot in self.slots_on_disk())]

    def stored_results(self) -> list[Path]:
        """The folders of steps' results, and of the input as it was last read."""
        return [path for path in sorted(self.work.glob("*")) if path.name.isdecimal() or path.name == "inputs"]

    def read_ledger(self) -> dict[str, Any]:
        """What has been published. It says what a manifest's checksum should be, and which format the folder has."""
        ledger = read_json(self.ledger)
        if ledger is None and not self.ledger.exists():
            return _empty_ledger()
        if not isinstance(ledger, dict):
            raise ValueAddedError(f"{self.ledger} is damaged, or is not valueadded's. Restore it, or move it away.")
        require_known_format(ledger, self.ledger)
        return _empty_ledger() | ledger  # Version 1 had no entries for removals.

    def write_ledger(self, ledger: dict[str, Any]) -> None:
        """Replace the ledger, atomically and durably."""
        written = ledger | {"format_version": FORMAT_VERSION, "checksums_noted": True}
        replace_file(self.ledger, as_json(written), scratch=self.work, durable=True)

    @contextmanager
    def locked(self, wait_seconds: float, say: Callable[[str], None]) -> Iterator[None]:
        """One writer at a time. The system frees the lock when its holder dies, however that happens."""
        self.read_ledger()
        self.work.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.work / "run.lock")
        for timeout in (0, wait_seconds):
            try:
                lock.acquire(timeout=timeout)
                break
            except Timeout:
                if timeout == wait_seconds:
                    raise FolderBusy(f"Another run is using {self.root}. Try again when it has finished.") from None
                say(f"Another run is using {self.root}. Waiting for it to finish.")
        try:
            yield
        finally:
            lock.release()


def manifest_in(folder: Path) -> dict[str, Any] | None:
    """None if the folder has no manifest of ours that can be read."""
    manifest = read_json(folder / MANIFEST) if (folder / MANIFEST).is_file() else None
    is_ours = isinstance(manifest, dict) and "year" in manifest and isinstance(manifest.get("outputs"), dict)
    return manifest if is_ours else None


def _empty_ledger() -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "years": {},
        "superseded": {},
        "damaged": {},  # A damaged publication has None in "superseded", and the checksum of its manifest here.
        "database": None,
        "database_storage": None,
        "pending": None,
        "withdrawn": {},
        "pruned": {},
        "removing": [],
    }


def require_known_format(document: dict[str, Any], path: Path) -> None:
    """Refuse a ledger or manifest that has no format version, or a later one than this release reads."""
    found = document.get("format_version")
    if not isinstance(found, int):
        raise ValueAddedError(f"{path} is damaged: it has no format version.")
    if found > FORMAT_VERSION:
        raise ValueAddedError(
            f"{path} has format version {found}, and this valueadded reads up to {FORMAT_VERSION}. Upgrade valueadded."
        )
