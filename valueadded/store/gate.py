"""Checks' results, and publication's own gate. Dagster's blocking checks stop only the run that they are in.

A check's result holds while its code, the settings that it looked at and the data versions that it read are the same.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

import pandas as pd

from valueadded.core.catalog import RESULTS
from valueadded.core.check import Check, CheckResult, blocking_failures
from valueadded.core.errors import ValueAddedError
from valueadded.core.publication import CHECK_RESULTS, is_alarm
from valueadded.core.settings import Settings
from valueadded.core.step import Task
from valueadded.core.typed_frames import stack
from valueadded.store.atomic import replace_file
from valueadded.store.files import as_json, digest, read_json
from valueadded.store.problems import write_problem_file
from valueadded.store.project import Project, TaskPartition
from valueadded.store.versions import own_code_version
from valueadded.store.writing import delete_files

READING = "input_data"  # The asset that reads the data folder.


class _WatchedSettings:
    """Notes the sections that a check looks at, so that a change to any other does not have it run again."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.looked_at: set[str] = set()

    def __getattr__(self, section: str) -> Any:
        self.looked_at.add(section)
        return getattr(self._settings, section)


class Gate:
    """A project's checks, with their stored results for its present data."""

    def __init__(self, project: Project, checks: Iterable[Check]) -> None:
        self.project = project
        self._checks: dict[str, list[Check]] = {}
        for check in checks:
            self._checks.setdefault(check.asset, []).append(check)
        self._sections = {name: digest(value) for name, value in project.settings.that_shape_results().items()}
        self._results: dict[tuple[Check, int], CheckResult] = {}

    def checks(self, task: Task, year: int) -> list[Check]:
        """The checks on a task's tables that apply in a year."""
        supplied = self.project.inputs.entry
        is_input = task.name in self.project.catalog.input_assets
        every = (check for asset in task.outputs for check in self._checks.get(asset, []))
        return [check for check in every if not (check.needs_rows and is_input and not supplied(check.asset, year))]

    def read_by_checks(self, task: Task, year: int) -> list[TaskPartition]:
        """The task partitions whose tables a task's checks read."""
        return [partition for check in self.checks(task, year) for partition in self.project.makers(check.reads, year)]

    def chain(self, partitions: Iterable[TaskPartition]) -> list[TaskPartition]:
        """Some task partitions and all that they and their checks rest on, in an order in which they can run."""
        found, waiting = set(), list(partitions)
        while waiting:
            if (partition := waiting.pop()) not in found:
                found.add(partition)
                waiting += [*self.project.makers(partition[0].reads, partition[1]), *self.read_by_checks(*partition)]
        order = {task: at for at, task in enumerate(self.project.tasks.values())}
        return sorted(found, key=lambda partition: (partition[1], order[partition[0]]))

    def before(self, task: Task, year: int) -> list[TaskPartition]:
        """Every task partition that a task rests on, in the order of computing."""
        return self.chain(self.project.makers(task.reads, year))

    def _version(self, check: Check, year: int, looked_at: list[str]) -> str | None:
        project = self.project
        slices = list(project.slices(check.reads, year))
        read = [project.data_version(*each) for each in slices]
        # Checks on input also see how many rows were dropped as repeats.
        dropped = [(project.inputs.entry(*each) or {}).get("dropped") for each in slices]
        # Anything but a section is one of the settings' own functions, which may look at them all.
        sections = looked_at if self._sections.keys() >= set(looked_at) else self._sections
        terms = [check.terms, {name: self._sections[name] for name in sections}]
        return None if None in read else digest([own_code_version(check.function), terms, slices, read, dropped])

    def _path(self, check: Check, year: int, kind: str = "check") -> Path:
        return self.project.path(f"{check.asset}.{check.name}", year, f".{kind}.json")

    def result(self, check: Check, year: int) -> CheckResult | None:
        """A check's result, if it ran on exactly the data versions that are now stored."""
        if (check, year) not in self._results:
            record = read_json(self._path(check, year))
            if (
                not record
                or record["version"] is None
                or record["version"] != self._version(check, year, record.get("settings", []))
            ):
                return None
            if blocking_failures([record["result"]]):  # It may yet be run again, so it is not remembered.
                return dict(record["result"])
            self._results[check, year] = record["result"]
        return self._results[check, year]

    def results(self, task: Task, year: int) -> list[CheckResult] | None:
        """The results of a task's checks in a year, or None if any has not been run on the present data."""
        found = [self.result(check, year) for check in self.checks(task, year)]
        return None if None in found else [result for result in found if result]

    def run_check(self, check: Check, year: int) -> None:
        """Run a check, unless it has a current result that stops nothing. Rows at fault go to a file, never a log."""
        if (known := self.result(check, year)) and not blocking_failures([known]):
            return
        settings = _WatchedSettings(self.project.settings)
        found = self.project.loader.apply(check, year, cast(Settings, settings))
        delete_files([file := self.project.out.rows_at_fault(check.asset, check.name, year)])
        if len(found.rows):
            write_problem_file(file, found.rows)
        if found.evidence is not None:
            replace_file(self._path(check, year, "evidence"), json.dumps(found.evidence).encode())
        looked_at = sorted(settings.looked_at)
        record = {
            "version": self._version(check, year, looked_at),
            "settings": looked_at,
            "result": check.result(found),
        }
        replace_file(self._path(check, year), as_json(record))

    def require_passed(self, task: Task, year: int) -> None:
        """Refuse unless every blocking check before a task passed on exactly the stored data versions."""
        results = {partition: self.results(*partition) for partition in self.before(task, year)}
        for (_, when), found in results.items():
            for failure in blocking_failures(found or []):
                name = f"{failure['asset']}.{failure['check']}"
                raise ValueAddedError(
                    f"{year} is not published: the check {name} failed for {when}. {failure['detail']}"
                )
        for (earlier, when), found in results.items():
            if found is None or not self.project.record(earlier, when):
                raise ValueAddedError(f"{year} is not published: {earlier.name} for {when} has not been checked.")

    def listed_with(self, task: Task, year: int) -> list[TaskPartition]:
        """The partitions before a task whose checks a year lists: its own, and those of years that have no results."""
        with_results = self.project.inputs.years[RESULTS.name]
        return [
            partition
            for partition in self.before(task, year)
            if partition[1] == year or partition[1] not in with_results
        ]

    def check_results(self, task: Task, year: int) -> pd.DataFrame:
        """One year of the table `check_results`: the reading's notices, and the result of each check behind a task."""
        notices = [
            {"asset": READING, "check": f"reading_notice_{number}", "severity": "warning", "passed": False}
            | {"detail": notice, "data_year": year}
            | ({"measured": json.dumps({"schools": schools}, ensure_ascii=False)} if schools else {})
            for number, notice in enumerate(self.project.inputs.notices, start=1)
            for schools in [self.project.inputs.schools_affected(notice, year)]
        ]
        reasons = {(each.check, each.year): each.reason for each in self.project.settings.reports.acknowledged}
        rows = [
            result
            | {"data_year": when, "measured": json.dumps(result["measured"], ensure_ascii=False)}
            | ({"acknowledged": reasons.get((result["check"], when))} if is_alarm(result) else {})
            for earlier, when in self.listed_with(task, year)
            for result in self.results(earlier, when) or []
        ]
        return stack(CHECK_RESULTS, [pd.DataFrame(notices + rows)], year)

    def evidence(self, task: Task, year: int) -> list[dict[str, Any]]:
        """What each check behind a task has stored for publication."""
        return [
            {"asset": check.asset, "check": check.name, "data_year": when} | found
            for earlier, when in self.listed_with(task, year)
            for check in self.checks(earlier, when)
            if (found := read_json(self._path(check, when, "evidence")))
        ]
