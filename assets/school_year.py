"""Materialising a school year's assets, and recording them and their checks.

The assets share one op, as a dbt project's do in Dagster. With an op each, a method that had nothing to materialise
would make Dagster skip the publication after it, and every op would import the slow libraries again.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import dagster as dg

from assets.failures import reported
from assets.group import Metadata
from assets.publication import FILES_MATCH, FILES_MATCH_DESCRIPTION, REPUBLISH_TAG, publication_metadata
from valueadded.core.check import CheckResult, blocking_failures
from valueadded.core.errors import ValueAddedError
from valueadded.core.step import Step, Task
from valueadded.store.gate import Gate
from valueadded.store.index import write_index
from valueadded.store.ownership import require_room_for
from valueadded.store.planning import jobs_to_run, mark_recorded, needs_publishing, save_failed_checks
from valueadded.store.publish import put_in_place
from valueadded.store.published import PublishedFolder
from valueadded.store.tasks import PUBLICATION

PARTITION_TAG = "dagster/partition"


@dataclass(frozen=True)
class Outcome:
    """How a task, or its checks, ended in one year."""

    error: str | None = None
    recomputed: bool = False
    metadata: dict[str, Metadata] = field(default_factory=dict)  # For each of its tables.
    written: dict[str, str] = field(default_factory=dict)  # The checksum of each CSV file that awaits publication.
    seconds: float = 0.0  # Of processor time.
    expectation_seconds: float = 0.0  # The part of that which Great Expectations took.


def school_year(specs: list[dg.AssetSpec], checks: list[dg.AssetCheckSpec]) -> dg.AssetsDefinition:
    keys, years = {spec.key for spec in specs}, specs[0].partitions_def
    files_match = dg.AssetCheckSpec(
        FILES_MATCH, asset=PUBLICATION, description=FILES_MATCH_DESCRIPTION, blocking=True, partitions_def=years
    )
    return dg.multi_asset(
        name="school_year",
        specs=specs,
        check_specs=[*(each for each in checks if each.asset_key in keys), files_match],
        can_subset=True,
        required_resource_keys={"project"},
    )(_materialise)


def _materialise(context: dg.AssetExecutionContext) -> Iterator[Any]:
    """Bring the chosen assets up to date, with all that they rest on in this year and earlier ones."""
    run_context = context.resources.project
    gate: Gate = reported(run_context.out, "reading", run_context.gate)
    year = reported(run_context.out, "the run", lambda: _chosen_year(context, gate))
    project, log = gate.project, _Log(context, gate, year)
    keys = {*context.selected_asset_keys, *(check.asset_key for check in context.selected_asset_check_keys)}
    chosen = [task for task in project.tasks.values() if year in project.years(task) and keys & _keys(task)]

    republish = context.run.tags.get(REPUBLISH_TAG, "").lower() == "true"
    wanted = project.tasks[PUBLICATION] in chosen
    publish = wanted and bool(context.selected_asset_keys)
    publish = publish and reported(run_context.out, "the run", lambda: needs_publishing(project, year, republish))
    if publish:
        reported(run_context.out, "the run", lambda: require_room_for(project.out, year))
    jobs = jobs_to_run(gate, [task for task in chosen if task.name != PUBLICATION or publish], year)
    with closing(run_context.perform(jobs, context.run.run_id)) as outcomes:
        for (task, when), made, checked in outcomes:
            if made.error:
                raise dg.Failure(made.error, allow_retries=False)
            if task.name != PUBLICATION:  # That has only been staged.
                yield from log.task(task, when, made, checked)
    if publish:
        reported(run_context.out, "the publication", lambda: put_in_place(project.out, project.inputs, year))
    if wanted:
        reported(run_context.out, "the index of years", lambda: write_index(project.out, project.catalog))
        yield from log.publication(
            reported(run_context.out, "the run", lambda: PublishedFolder(project.out.year(year))), publish
        )


def _keys(task: Task) -> set[dg.AssetKey]:
    return set(map(dg.AssetKey, task.outputs))


def _chosen_year(context: dg.AssetExecutionContext, gate: Gate) -> int:
    years = sorted({year for found in gate.project.inputs.years.values() for year in found})
    year = int(context.run.tags.get(PARTITION_TAG, 0))
    if year not in years:
        raise ValueAddedError(f"There are no data for {year or 'this run'}. Pick one of {', '.join(map(str, years))}.")
    return year


class _Log:
    """What the run selected is yielded to Dagster. What it had to make besides is logged, under its own year."""

    def __init__(self, context: dg.AssetExecutionContext, gate: Gate, year: int) -> None:
        self.context, self.gate, self.year = context, gate, year
        self.assets, self.checks = context.selected_asset_keys, context.selected_asset_check_keys

    def task(self, task: Task, year: int, made: Outcome, checked: Outcome) -> Iterator[Any]:
        for table in task.outputs:
            version = str(self.gate.project.data_version(table, year))
            yield from self._asset(
                table, year, version, checked.metadata.get(table, {}) | {"recomputed": made.recomputed}
            )
        if checked.error:
            raise dg.Failure(checked.error, allow_retries=False)
        results = self.gate.results(task, year) or []
        for result in results:
            yield from self._check(result, year)
        if failures := blocking_failures(results):
            causes = [
                f"The check {each['asset']}.{each['check']} failed for {year}. {each['detail']}" for each in failures
            ]
            folder = save_failed_checks(self.gate, task, year)
            if isinstance(task, Step):  # The next run makes it anew, in case the fault was one machine's.
                self.gate.project.forget(task.name, year)
            raise dg.Failure(
                "\n".join([*causes, f"The check results and the rows at fault are in {folder}."]), allow_retries=False
            )
        mark_recorded(self.gate, task, year)

    def publication(self, published: PublishedFolder, fresh: bool) -> Iterator[Any]:
        if dg.AssetKey(PUBLICATION) in self.assets:
            metadata = publication_metadata(published) | {"recomputed": fresh}
            yield from self._asset(PUBLICATION, self.year, published.manifest["version"], metadata)
        if dg.AssetCheckKey(dg.AssetKey(PUBLICATION), FILES_MATCH) in self.checks:
            wrong = len(published.damage())
            detail = "Files differ from the manifest. Run `valueadded verify`." if wrong else FILES_MATCH_DESCRIPTION
            yield dg.AssetCheckResult(
                asset_key=PUBLICATION,
                check_name=FILES_MATCH,
                passed=not wrong,
                description=detail,
                metadata={"faults": wrong},
            )

    def _asset(self, name: str, year: int, version: str, metadata: Metadata) -> Iterator[Any]:
        if year == self.year and dg.AssetKey(name) in self.assets:
            yield dg.MaterializeResult(asset_key=name, data_version=dg.DataVersion(version), metadata=metadata)
        else:
            tags = {"dagster/data_version": version}
            self.context.log_event(dg.AssetMaterialization(name, partition=str(year), metadata=metadata, tags=tags))

    def _check(self, result: CheckResult, year: int) -> Iterator[Any]:
        asset, name, blocking = dg.AssetKey(result["asset"]), result["check"], result["severity"] == "error"
        rows = self.gate.project.out.rows_at_fault(result["asset"], name, year)
        verdict = {
            "asset_key": asset,
            "check_name": name,
            "passed": result["passed"],
            "severity": dg.AssetCheckSeverity.ERROR if blocking else dg.AssetCheckSeverity.WARN,
            "description": result["detail"],
            "metadata": result["measured"]
            | ({} if result["passed"] else {"rows at fault": dg.MetadataValue.path(rows)}),
        }
        if year == self.year and dg.AssetCheckKey(asset, name) in self.checks:
            yield dg.AssetCheckResult(**verdict)
        else:
            self.context.log_event(dg.AssetCheckEvaluation(**verdict, blocking=blocking, partition=str(year)))
