"""The assets that are tables: typed inputs, each step of both methods, the check results and the reports."""

import shutil
from typing import Any

import pandas as pd

from assets.statistics import key_statistics
from valueadded.reports.site import write_site
from valueadded.steps.step import Step, Task
from valueadded.store.gate import gathered_checks
from valueadded.store.project import Project


def materialise_tables(project: Project, task: Task, year: int, run_id: str) -> dict[str, tuple[str, dict[str, Any]]]:
    version = project.require_upstream(task, year)
    recomputed = project.record(task, year) is None
    if recomputed:
        project.save(task, year, version, _compute(project, task, year), run_id)
    return {
        table: (
            str(project.data_version(table, year)),
            key_statistics(project, table, year) | {"recomputed": recomputed},
        )
        for table in task.outputs
    }


def _compute(project: Project, task: Task, year: int) -> dict[str, pd.DataFrame]:
    if isinstance(task, Step):
        return task.run(project.load, year, project.settings)
    if task.name == "check_results":
        return {task.name: gathered_checks(project, task, year)}
    if task.name == "reports":
        folder = project.path(task.name, year, "")
        project.forget(task.name, year)
        shutil.rmtree(folder, ignore_errors=True)
        tables = {
            name: project.load(name, [year + offset for offset in offsets]) for name, offsets in task.reads.items()
        }
        return {task.name: write_site(tables, year, project.settings, folder)}
    return {}  # An input table was typed and stored when the data folder was read.
