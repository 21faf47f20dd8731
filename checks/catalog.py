"""Every check, and running those of one task."""

import threading
from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from checks import inputs, schools, students, teachers
from checks.expectations import declaration_rule
from checks.rules import Rule
from valueadded.parallel import in_threads
from valueadded.steps.step import Task
from valueadded.store.csv_files import write_csv
from valueadded.store.project import Project
from valueadded.tables.catalog import TABLES

RULES: list[Rule] = [
    *map(declaration_rule, TABLES.values()),
    *inputs.RULES,
    *students.RULES,
    *teachers.RULES,
    *schools.RULES,
]


def rules_of(task: Task) -> list[Rule]:
    return [rule for asset in task.outputs for rule in RULES if rule.asset == asset]


def run_checks(project: Project, task: Task, year: int) -> list[dict[str, Any]]:
    """Run a task's checks and record which data versions they saw. Rows at fault go to a file, never to a log."""
    saw: list[tuple[str, int]] = []
    loading = threading.Lock()

    def load(table: str, years: Iterable[int], lineage: bool) -> pd.DataFrame:
        saw.extend((table, when) for when in years)
        with loading:
            return project.load(table, years, lineage)

    def check(rule: Rule) -> dict[str, Any]:
        with_lineage = rule in inputs.RULES
        found = rule.apply(partial(load, lineage=with_lineage), year, project.settings)
        file = project.out.problems / str(year) / f"{rule.asset}.{rule.name}.csv"
        file.unlink(missing_ok=True)
        if len(found.rows):
            write_csv(found.rows, file)
        return rule.result(found)

    results = in_threads(check, rules_of(task))
    project.save_checks(task, year, results, saw)
    return results
