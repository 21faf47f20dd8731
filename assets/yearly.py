"""One Dagster asset for each table that a task makes, partitioned by school year."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import dagster as dg

from assets.descriptions import described
from assets.failures import reported
from valueadded.steps.step import ALL_SO_FAR, THIS_YEAR, Task
from valueadded.store.project import ABSENT, Project
from valueadded.store.versions import code_version

# Brings a task up to date in a year, under a Dagster run id. Gives each asset's data version and metadata.
Materialise = Callable[[Project, Task, int, str], dict[str, tuple[str, dict[str, Any]]]]


def yearly_asset(task: Task, years: dg.TimeWindowPartitionsDefinition, materialise: Materialise) -> dg.AssetsDefinition:
    deps = [dg.AssetDep(table, partition_mapping=_window(offsets, years)) for table, offsets in task.reads.items()]
    specs = [
        dg.AssetSpec(
            table,
            deps=deps,
            group_name=task.group,
            code_version=code_version()[:12],
            partitions_def=years,
            **described(task, table),
        )
        for table in task.outputs
    ]

    @dg.multi_asset(name=task.name, specs=specs, can_subset=True, required_resource_keys={"project"})
    def assets(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[None]]:
        project: Project = context.resources.project
        year, started = int(context.partition_key), time.monotonic()
        made = dict.fromkeys(task.outputs, (ABSENT, {"note": f"{year} has no data for this step."}))
        if project.applies(task, year):
            own = project.tasks[task.name]
            made = reported(project, task.name, year, lambda: materialise(project, own, year, context.run.run_id))
            project.say(f"{year}  {task.name}  {time.monotonic() - started:.1f} s")
        for table, (version, metadata) in made.items():
            if dg.AssetKey(table) in context.selected_asset_keys:
                yield dg.MaterializeResult(asset_key=table, data_version=dg.DataVersion(version), metadata=metadata)

    return assets


def _window(offsets: tuple[int, ...], years: dg.TimeWindowPartitionsDefinition) -> dg.PartitionMapping | None:
    if offsets == THIS_YEAR:
        return None
    # Dagster walks back a year at a time, so "all so far" goes no further than there are years.
    earliest = -years.get_num_partitions() if offsets == ALL_SO_FAR else min(offsets)
    return dg.TimeWindowPartitionMapping(earliest, max(offsets), allow_nonexistent_upstream_partitions=True)
