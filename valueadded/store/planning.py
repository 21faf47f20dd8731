"""What a run has to do. Nothing here needs Dagster, so a run with nothing to do ends quickly."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from valueadded.core.catalog import RESULTS
from valueadded.core.errors import ValueAddedError
from valueadded.core.publication import CHECK_RESULTS
from valueadded.core.step import Task
from valueadded.core.typed_frames import stack
from valueadded.store.atomic import replace_file
from valueadded.store.files import as_json, digest, read_json
from valueadded.store.gate import Gate
from valueadded.store.problems import write_problem_file
from valueadded.store.project import Project, TaskPartition
from valueadded.store.staleness import is_published
from valueadded.store.writing import delete_files

REPUBLISH_TAG = "valueadded/republish"  # On a Dagster run, it does what `--republish` does.


def years_to_publish(project: Project, wanted: Iterable[int] | None = None) -> list[int]:
    """The years asked for, else all that have results and have not been withdrawn."""
    possible = project.inputs.years[RESULTS.name]
    for year in wanted or ():
        if year not in possible:
            raise ValueAddedError(
                f"{year} cannot be computed from these data. The years that can: {', '.join(map(str, possible))}."
            )
    withdrawn = project.out.read_ledger()["withdrawn"]
    return sorted(set(wanted)) if wanted else [year for year in possible if str(year) not in withdrawn]


def needs_publishing(project: Project, year: int, republish: bool = False) -> bool:
    """Whether a year is to be published. A withdrawn one is refused, unless `republish` is given."""
    if str(year) in project.out.read_ledger()["withdrawn"] and not republish:
        raise ValueAddedError(
            f"{year} was withdrawn. To publish it again, run with --year {year} --republish, or in the Dagster UI "
            f"with the tag {REPUBLISH_TAG} set to true."
        )
    return republish or not is_published(project, year)


def partitions_to_run(gate: Gate, chosen: Iterable[Task], year: int) -> list[TaskPartition]:
    """Some tasks in a year, and whatever they rest on that is not yet made, checked and recorded."""
    partitions = {(task, year) for task in chosen}
    return [
        partition
        for partition in gate.chain(partitions)
        if partition in partitions or not is_recorded(gate, *partition)
    ]


def is_recorded(gate: Gate, task: Task, year: int) -> bool:
    """Whether Dagster has been told of the task's current tables, and that they passed their blocking checks."""
    state = _state(gate, task, year)
    return state is not None and state == read_json(gate.project.path(task.name, year, ".recorded.json"))


def mark_recorded(gate: Gate, task: Task, year: int) -> None:
    """Note that Dagster has recorded a task and its checks in their present state, so that later runs skip them."""
    replace_file(gate.project.path(task.name, year, ".recorded.json"), as_json(_state(gate, task, year)))
    if task.name == CHECK_RESULTS.name:
        delete_files([gate.project.out.failed_checks(year)])


def _state(gate: Gate, task: Task, year: int) -> str | None:
    record, results = gate.project.record(task, year), gate.results(task, year)
    return None if record is None or results is None else digest([record["version"], results])


def save_failed_checks(gate: Gate, task: Task, year: int) -> Path:
    """Write the results of the checks up to a task that failed one, and return the folder."""
    results = [
        result
        for partition in gate.chain([(task, year)])
        if partition[1] == year
        for result in gate.results(*partition) or []
    ]
    file = gate.project.out.failed_checks(year)
    write_problem_file(file, stack(CHECK_RESULTS, [pd.DataFrame(results).assign(data_year=year)], year))
    return file.parent
