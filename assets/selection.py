"""What a Dagster run has chosen: its year, its tasks, and whether it is to publish."""

from dataclasses import dataclass

import dagster as dg

from assets.dagster_internals import PARTITION_TAG
from valueadded.core.catalog import RESULTS
from valueadded.core.errors import ValueAddedError
from valueadded.core.step import Task
from valueadded.store.foreign_files import require_room_for
from valueadded.store.planning import REPUBLISH_TAG, needs_publishing
from valueadded.store.project import PUBLICATION, Project


@dataclass(frozen=True)
class Selection:
    """A run's year, and the tasks that it must bring up to date in that year."""

    year: int
    tasks: list[Task]
    has_publication: bool  # The publication, or one of its checks, was chosen.
    publishes: bool  # It is to be written. One that is up to date is only recorded again.


def selection_of(context: dg.AssetExecutionContext, project: Project) -> Selection:
    """What a run chose. It is refused, with the reason, if the data cannot give that."""
    year = _chosen_year(context, project)
    keys = {*context.selected_asset_keys, *(check.asset_key for check in context.selected_asset_check_keys)}
    has_publication, with_results = dg.AssetKey(PUBLICATION) in keys, project.inputs.years[RESULTS.name]
    if has_publication and year not in with_results:
        raise ValueAddedError(f"{year} has no results to publish. Pick one of {', '.join(map(str, with_results))}.")
    tasks = _tasks_with_data([task for task in project.tasks.values() if keys & _keys(task)], project, year)

    republish = context.run.tags.get(REPUBLISH_TAG, "").lower() == "true"
    publishes = dg.AssetKey(PUBLICATION) in context.selected_asset_keys and needs_publishing(project, year, republish)
    if publishes:
        require_room_for(project.out, year)
    elif has_publication and year not in project.out.years_on_disk():
        raise ValueAddedError(f"{year} is not published, so its publication cannot be checked. Materialise it first.")
    return Selection(
        year, [task for task in tasks if publishes or task.name != PUBLICATION], has_publication, publishes
    )


def _chosen_year(context: dg.AssetExecutionContext, project: Project) -> int:
    year = int(context.run.tags.get(PARTITION_TAG, 0))
    if not any(year in found for found in project.inputs.years.values()):
        offered = ", ".join(map(str, project.inputs.years[RESULTS.name]))
        raise ValueAddedError(f"There are no data for {year or 'this run'}. Pick one of {offered}.")
    return year


def _tasks_with_data(selected: list[Task], project: Project, year: int) -> list[Task]:
    if chosen := [task for task in selected if year in project.years(task)]:
        return chosen
    methods = dict.fromkeys(project.catalog.method_of[task] for task in selected if task in project.catalog.method_of)
    on = project.catalog.switched_on(project.settings)
    reasons = [each.results_need if each in on else f"{each.title} is turned off in [methods]." for each in methods]
    raise ValueAddedError(" ".join([f"None of the chosen assets has data for {year}.", *filter(None, reasons)]))


def _keys(task: Task) -> set[dg.AssetKey]:
    return set(map(dg.AssetKey, task.outputs))
