"""Publication's own gate. Dagster's blocking checks stop only the run that they are in."""

import pandas as pd

from valueadded.errors import ValueAddedError
from valueadded.frames import stack
from valueadded.steps.step import Stage, Task
from valueadded.store.project import Project, blocking_failures


def require_passed(project: Project, task: Task, year: int) -> str:
    """The task's version, if every blocking check before it passed on exactly the stored data versions."""
    for earlier, when in project.chain(project.before(task, year)):
        for failure in blocking_failures(project.check_results(earlier, when) or []):
            check = f"{failure['asset']}.{failure['check']}"
            raise ValueAddedError(f"{year} is not published: the check {check} failed for {when}. {failure['detail']}")
    return project.require_upstream(task, year)


def gathered_checks(project: Project, task: Task, year: int) -> pd.DataFrame:
    """The checks before a task: this year's, and those of earlier years that have no results of their own."""
    with_results = project.inputs.years(Stage.RESULTS)
    rows = [
        result | {"data_year": when}
        for earlier, when in project.chain(project.before(task, year))
        if when == year or when not in with_results
        for result in project.check_results(earlier, when) or []
    ]
    return stack("check_results", [pd.DataFrame(rows)], year)
