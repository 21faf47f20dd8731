"""Bringing one task's tables up to date."""

import pandas as pd

from valueadded.core.publication import CHECK_RESULTS, EXCLUSIONS, REPORTS
from valueadded.core.step import Step, Task
from valueadded.reports.ratings import GATHERED
from valueadded.reports.site import write_site
from valueadded.store.atomic import delete_tree
from valueadded.store.gate import Gate
from valueadded.store.planning import is_recorded


def compute(gate: Gate, task: Task, year: int, run_id: str) -> bool:
    """Store a task's tables. False if they were current already."""
    project = gate.project
    if project.record(task, year):
        if not is_recorded(gate, task, year):  # It may have been made for a run that was stopped before it began.
            project.set_run_id(run_id, task, year)
        return False
    project.save(task, year, _tables(gate, task, year), run_id)
    return True


def _tables(gate: Gate, task: Task, year: int) -> dict[str, pd.DataFrame]:
    project = gate.project
    if isinstance(task, Step):
        return project.loader.run(task, year, project.settings)
    if task.name == EXCLUSIONS.name:
        return {task.name: project.loader.exclusions(year, project.inputs.years, project.settings)}
    if task.name in GATHERED:
        return {task.name: GATHERED[task.name](project.catalog, project.load, year, project.settings)}
    if task.name == CHECK_RESULTS.name:
        gate.require_passed(task, year)
        return {task.name: gate.check_results(task, year)}
    if task.name == REPORTS.name:
        folder = project.path(task.name, year, "")
        project.invalidate(task.name, year)
        delete_tree(folder)
        accounts = project.inputs.accounts
        return {task.name: write_site(project.catalog, project.load, year, project.settings, folder, accounts)}
    return {}  # An input table was typed and stored when the data folder was read.
