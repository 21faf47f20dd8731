"""The list of every asset, and the spec that Dagster is given for each."""

import inspect
from collections.abc import Collection, Iterator
from functools import cache

import dagster as dg

from assets import (
    calibrated,
    england,
    growth,
    level3,
    median_lines,
    nyc,
    percentiles,
    progress8,
    publication,
    reference,
    us,
)
from assets.asset import Asset, Group, Metadata, input_asset
from assets.lineage import code_metadata, column_metadata
from valueadded.catalog import CATALOG
from valueadded.core.step import Step, Task
from valueadded.store.gate import READING
from valueadded.store.project import PUBLICATION, all_tasks
from valueadded.store.versions import code_version, own_code_version

GROUPS = [
    us.INPUTS,
    us.RECORDS,
    nyc.TEACHER_MODEL,
    growth.GROWTH,
    calibrated.CALIBRATED,
    percentiles.PERCENTILES,
    reference.AGAINST_THE_STATE,
    england.INPUTS,
    median_lines.INPUTS,
    median_lines.MEDIAN_LINES,
    progress8.INPUTS,
    progress8.PROGRESS_8,
    level3.INPUTS,
    level3.LEVEL_3,
    publication.PUBLISHING,
]


@cache
def definitions() -> dict[str, Asset]:
    """Every asset that has a partition for each year, by its name."""
    return {asset.name: asset for _, asset in _grouped_assets()}


def _grouped_assets() -> Iterator[tuple[str, Asset]]:
    listed = {asset.name for group in GROUPS for asset in group.assets}
    for group in (*GROUPS, *_groups_of_other_packages(listed)):
        for asset in group.assets:
            yield group.name, asset
            for name in asset.other_outputs:
                yield group.name, Asset(name, asset.computed_by, asset.deps, derived=asset.derived)


def _groups_of_other_packages(listed: set[str]) -> Iterator[Group]:
    """A method that another package adds has no file here, so its assets are made from its declarations."""
    for task, method in CATALOG.method_of.items():
        if task.name not in listed and isinstance(task, Step):
            yield Group(method.name, [Asset(task.name, task, list(task.reads), other_outputs=task.outputs[1:])])
        elif task.name not in listed:
            yield Group(method.name, [input_asset(task.name)])


def asset_specs(
    years: dg.PartitionsDefinition, in_use: Collection[str] = (), for_the_ui: bool = True
) -> list[dg.AssetSpec]:
    """The spec of each yearly asset.

    `in_use` names the assets that have data. One of those does not depend on one that has none, or the UI would warn
    that it has never been materialised. A run from the command line needs only those, and nothing for their pages.
    """
    specs, group_of = [], {asset.name: group for group, asset in _grouped_assets()}
    for task in all_tasks(CATALOG):
        is_in_use = task.name in in_use
        for asset in (definitions()[name] for name in task.outputs if for_the_ui or is_in_use or not in_use):
            deps = [name for name in asset.deps if not is_in_use or name in in_use]
            # Dependencies are on the same year: mapping earlier years would make a backfill reach every later one.
            # `publication` has a check that says when an earlier year has changed.
            spec = dg.AssetSpec(
                asset.name,
                deps=deps or [READING],
                description=inspect.cleandoc(asset.description) or CATALOG.tables[asset.name].meaning,
                group_name=group_of[asset.name],
                kinds=set(asset.kinds),
                code_version=code_version_of(task),
                partitions_def=years,
                skippable=True,
                metadata=_page_metadata(task, asset) if for_the_ui else {},
            )
            specs.append(spec)
    return specs


def _page_metadata(task: Task, asset: Asset) -> Metadata:
    links = publication.link_to_all_pages() if asset.name == PUBLICATION else {}
    return links | code_metadata(asset.computed_by, asset.checks) | column_metadata(task, asset)


def code_version_of(task: Task) -> str:
    """The version that Dagster shows: of a step's own code, or of all the code for any other task."""
    return (own_code_version(task.function) if isinstance(task, Step) else code_version())[:12]
