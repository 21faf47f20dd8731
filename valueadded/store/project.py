"""One data folder, configuration and output folder: which tasks are up to date, and their stored tables.

A task's version is a digest of the code, its settings and the data versions that it reads. A stored result is current
when it has that version and everything before it is current. Use a Project only while holding the folder's lock.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from valueadded.errors import ValueAddedError
from valueadded.frames import from_arrow, over_years, to_arrow
from valueadded.settings import Settings
from valueadded.steps.graph import all_tasks
from valueadded.steps.step import Task
from valueadded.store.files import as_json, checksum, digest, read_json, replace_file
from valueadded.store.folder import OutputFolder
from valueadded.store.inputs import TypedInputs
from valueadded.store.parquet import DamagedFile, read_table, write_table
from valueadded.store.versions import code_version
from valueadded.tables.inputs import INPUT_ASSETS

ABSENT = "absent"  # The data version of a table in a year that has none.
CACHED_BYTES = 800e6

Job = tuple[Task, int]


class Project:
    def __init__(self, out: OutputFolder, inputs: TypedInputs, settings: Settings, say: Callable[[str], None]) -> None:
        self.out, self.inputs, self.settings, self.say = out, inputs, settings, say
        self.tasks = {task.name: task for task in all_tasks(settings)}
        self.maker = {table: task for task in self.tasks.values() for table in task.outputs}
        # Replaced when other processes are at work on earlier years.
        self.wait_for: Callable[[Task, int], None] = lambda task, year: None
        self.cached_bytes = CACHED_BYTES
        self._current: dict[Job, dict[str, Any]] = {}
        self._passed: set[Job] = set()
        self._frames: dict[tuple[str, int], tuple[pd.DataFrame, int]] = {}

    def applies(self, task: Task, year: int) -> bool:
        return year in self.inputs.years(task.stage)

    def read_by(self, task: Task, year: int) -> Iterator[tuple[str, int]]:
        for table, offsets in task.reads.items():
            yield from ((table, when) for when in self.inputs.years(self.maker[table].stage) if when - year in offsets)

    def before(self, task: Task, year: int) -> list[Job]:
        return list(dict.fromkeys((self.maker[table], when) for table, when in self.read_by(task, year)))

    def chain(self, jobs: Iterable[Job]) -> list[Job]:
        """Some jobs and all that they rest on, in an order in which they can run."""
        found, waiting = set(), list(jobs)
        while waiting:
            if (job := waiting.pop()) not in found:
                found.add(job)
                waiting += self.before(*job)
        order = list(self.tasks.values())
        return sorted(found, key=lambda job: (job[1], order.index(job[0])))

    def path(self, name: str, year: int, suffix: str = ".parquet") -> Path:
        if name in INPUT_ASSETS and suffix == ".parquet":
            return self.inputs.path(name, year)
        return self.out.work / str(year) / f"{name}{suffix}"

    # Versions

    def data_version(self, table: str, year: int) -> str | None:
        """None if the table is not current."""
        if table in INPUT_ASSETS:
            return str((self.inputs.entry(table, year) or {"sha256": ABSENT})["sha256"])
        if not self.applies(self.maker[table], year):
            return ABSENT
        record = self.record(self.maker[table], year)
        return str(record["outputs"][table]["sha256"]) if record else None

    def checked_version(self, table: str, year: int) -> str:
        """What a check sees: for input, that includes how many rows were dropped as repeats."""
        return f"{self.data_version(table, year)} {(self.inputs.entry(table, year) or {}).get('dropped', '')}".strip()

    def version(self, task: Task, year: int) -> str | None:
        """None until everything that the task reads is current."""
        if not all(self.record(*job) for job in self.before(task, year)):
            return None
        tables = [(task.name, year)] if task.name in INPUT_ASSETS else list(self.read_by(task, year))
        made_of: list[Any] = [{f"{table}.{when}": self.data_version(table, when) for table, when in tables}]
        if task.name in ("check_results", "publication"):
            earlier = self.chain(self.before(task, year))
            checks = [self.check_results(*job) for job in earlier]
            if None in checks:
                return None
            made_of += [checks, [self.data_version(table, when) for each, when in earlier for table in each.outputs]]
        return digest([task.name, year, code_version(), self.settings.model_dump(include=set(task.sections)), made_of])

    def record(self, task: Task, year: int) -> dict[str, Any] | None:
        """The record of the stored result, if that is current."""
        if (task, year) not in self._current:
            record = read_json(self.path(task.name, year, ".json"))
            if not record or record["version"] != self.version(task, year) or not self._intact(record, year):
                return None
            self._current[task, year] = record
        return self._current[task, year]

    def _intact(self, record: dict[str, Any], year: int) -> bool:
        for table, output in record["outputs"].items():
            path = self.path(table, year)
            if "stat" in output and not (
                path.exists() and (_stat(path) == output["stat"] or checksum(path) == output["sha256"])
            ):
                return False
        return True

    def require_upstream(self, task: Task, year: int) -> str:
        """The task's version, or a refusal that names what must be materialised first."""
        for job in self.before(task, year):
            if job[1] < year:
                self.wait_for(*job)
        version = self.version(task, year)
        if version is None:
            chain = self.chain(self.before(task, year))
            stale, when = next(job for job in chain if not self.record(*job) or self.check_results(*job) is None)
            what = "is" if not self.record(stale, when) else "has checks that are"
            raise ValueAddedError(
                f"{task.name} for {year} needs {stale.name} for {when}, which {what} missing or out of date. "
                "Materialise it first, or materialise all assets."
            )
        return version

    # Results

    def save(self, task: Task, year: int, version: str, tables: Mapping[str, pd.DataFrame], run_id: str) -> None:
        outputs: dict[str, dict[str, Any]] = {}
        for table in task.outputs:
            if table in INPUT_ASSETS:
                rows = (self.inputs.entry(table, year) or {"rows": 0})["rows"]
                outputs[table] = {"sha256": self.data_version(table, year), "rows": rows}
            else:
                sha256 = write_table(to_arrow(tables[table]), self.path(table, year))
                outputs[table] = {"sha256": sha256, "rows": len(tables[table]), "stat": _stat(self.path(table, year))}
                self._remember(table, year, tables[table])
        record = {"version": version, "run_id": run_id, "outputs": outputs}
        replace_file(self.path(task.name, year, ".json"), as_json(record))
        self._current[task, year] = record

    def forget(self, table: str, year: int) -> None:
        """Have the next run make a table again."""
        if table in INPUT_ASSETS:
            self.inputs.forget()
        self.path(self.maker[table].name, year, ".json").unlink(missing_ok=True)

    def load(self, table: str, years: Iterable[int], lineage: bool = False) -> pd.DataFrame:
        stored = [year for year in years if self.applies(self.maker[table], year)]
        frames = [self._load_year(table, year, lineage) for year in stored if self.data_version(table, year) != ABSENT]
        return over_years(table, frames)

    def _load_year(self, table: str, year: int, lineage: bool) -> pd.DataFrame:
        if (version := self.data_version(table, year)) is None:
            raise ValueAddedError(f"{table} for {year} is missing or out of date. Materialise it first.")
        try:
            known = self._frames.get((table, year))
            frame = known[0] if known else from_arrow(table, read_table(self.path(table, year), version))
            self._remember(table, year, frame)
            if lineage and (entry := self.inputs.entry(table, year)):
                rows = read_table(self.inputs.path(table, year, lineage=True), entry["lineage_sha256"])
                return pd.concat([frame, rows.to_pandas()], axis=1)
        except DamagedFile as error:
            self.forget(table, year)
            raise ValueAddedError(f"{error} Run again to make it anew.") from None
        return frame

    def _remember(self, table: str, year: int, frame: pd.DataFrame) -> None:
        """Keep the tables used last, as a step's checks and the next step want the same ones."""
        known = self._frames.pop((table, year), None)
        self._frames[table, year] = known or (frame, int(frame.memory_usage().sum()))
        while len(self._frames) > 1 and sum(size for _, size in self._frames.values()) > self.cached_bytes:
            del self._frames[next(iter(self._frames))]

    # Checks

    def save_checks(self, task: Task, year: int, results: list[dict[str, Any]], saw: Iterable[tuple[str, int]]) -> None:
        versions = [[table, when, self.checked_version(table, when)] for table, when in sorted(set(saw))]
        record = {"version": self._checks_version(task, year), "saw": versions, "results": results}
        replace_file(self.path(task.name, year, ".checks.json"), as_json(record))
        self._passed.discard((task, year))

    def _checks_version(self, task: Task, year: int) -> str | None:
        record = self.record(task, year)
        return (
            digest([record["version"], self.settings.model_dump(include={"checks", "teacher", "school"})])
            if record
            else None
        )

    def check_results(self, task: Task, year: int) -> list[dict[str, Any]] | None:
        """The results of the task's checks, if they ran on exactly the data versions that are now stored."""
        record = read_json(self.path(task.name, year, ".checks.json"))
        if not record or record["version"] is None or record["version"] != self._checks_version(task, year):
            return None
        same = all(self.checked_version(table, when) == version for table, when, version in record["saw"])
        return record["results"] if same else None

    def passed(self, task: Task, year: int) -> bool:
        """Whether the task and all before it are current, and have passed every blocking check."""
        if (task, year) not in self._passed and all(self.passed(*job) for job in self.before(task, year)):
            results = self.check_results(task, year)
            if results is not None and not blocking_failures(results):
                self._passed.add((task, year))
        return (task, year) in self._passed


def blocking_failures(results: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [result for result in results if result["severity"] == "error" and not result["passed"]]


def _stat(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]
