"""Materialising a school year's assets, and recording them and their checks.

The assets share one op, as a dbt project's do in Dagster. With an op each, a method that had nothing to materialise
would make Dagster skip the publication after it, and every op would import the slow libraries again.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import dagster as dg

from assets.catalog import code_version_of
from assets.failures import run_or_fail
from assets.group import Metadata
from assets.metadata import provenance
from assets.publication import FILES_MATCH, FILES_MATCH_DESCRIPTION, REPUBLISH_TAG, publication_metadata
from assets.reading import log_reading
from valueadded.core.check import CheckResult, blocking_failures
from valueadded.core.errors import ValueAddedError
from valueadded.core.step import Step, Task
from valueadded.store.gate import READING, Gate
from valueadded.store.index import write_index
from valueadded.store.ownership import require_room_for
from valueadded.store.planning import mark_recorded, needs_publishing, partitions_to_run, save_failed_checks
from valueadded.store.project import ABSENT, PUBLICATION, Project
from valueadded.store.publish import put_in_place
from valueadded.store.published import PublishedFolder

PARTITION_TAG, BACKFILL_TAG = "dagster/partition", "dagster/backfill"


@dataclass(frozen=True)
class TaskOutcome:
    """How a task, or its checks, ended in one year."""

    error: str | None = None
    recomputed: bool = False
    metadata: dict[str, Metadata] = field(default_factory=dict)  # For each of its tables.
    written: dict[str, str] = field(default_factory=dict)  # The checksum of each CSV file that awaits publication.
    seconds: float = 0.0  # Of processor time.
    expectation_seconds: float = 0.0  # The part of that which Great Expectations took.

    @property
    def timing(self) -> Metadata:
        return {"recomputed": self.recomputed, "processor seconds": round(self.seconds, 3)}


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
    out = run_context.out
    if not run_or_fail(out, "reading", run_context.is_read):
        log_reading(context)
    gate: Gate = run_or_fail(out, "reading", run_context.gate)
    year = run_or_fail(out, "the run", lambda: _chosen_year(context, gate))
    project, log = gate.project, _Log(context, gate, year)
    chosen = run_or_fail(out, "the run", lambda: _chosen_tasks(context, project, year))
    republish = context.run.tags.get(REPUBLISH_TAG, "").lower() == "true"
    wanted = project.tasks[PUBLICATION] in chosen
    publish = wanted and bool(context.selected_asset_keys)
    publish = publish and run_or_fail(out, "the run", lambda: needs_publishing(project, year, republish))
    if publish:
        run_or_fail(out, "the run", lambda: require_room_for(out, year))
    jobs, seconds = partitions_to_run(gate, [task for task in chosen if task.name != PUBLICATION or publish], year), 0.0
    with closing(run_context.perform(jobs, context.run.run_id)) as outcomes:
        for (task, when), made, checked in outcomes:
            if made.error:
                raise dg.Failure(made.error, allow_retries=False)
            if task.name == PUBLICATION:  # It has only been staged.
                seconds = made.seconds
            else:
                yield from log.task(task, when, made, checked)
    yield from log.assets_without_data(project.tasks[PUBLICATION])
    if publish:
        run_or_fail(out, "the publication", lambda: put_in_place(out, project.inputs, year))
    if wanted:
        run_or_fail(out, "the index of years", lambda: write_index(out, project.catalog))
        published = run_or_fail(out, "the run", lambda: PublishedFolder(out.year(year)))
        yield from log.publication(published, TaskOutcome(recomputed=publish, seconds=seconds))


def _chosen_tasks(context: dg.AssetExecutionContext, project: Project, year: int) -> list[Task]:
    keys = {*context.selected_asset_keys, *(check.asset_key for check in context.selected_asset_check_keys)}
    selected = [task for task in project.tasks.values() if keys & _keys(task)]
    if chosen := [task for task in selected if year in project.years(task)]:
        return chosen
    methods = dict.fromkeys(project.catalog.method_of[task] for task in selected if task in project.catalog.method_of)
    on = project.catalog.switched_on(project.settings)
    reasons = [each.results_need if each in on else f"{each.title} is turned off in [methods]." for each in methods]
    raise ValueAddedError(" ".join([f"None of the chosen assets has data for {year}.", *filter(None, reasons)]))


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
        self._in_use = gate.project.assets_in_use()
        self._events: dict[tuple[str, int], int | None] = {}
        self._tasks_ahead = iter(gate.project.tasks.values() if BACKFILL_TAG in context.run.tags else ())

    def task(self, task: Task, year: int, made: TaskOutcome, checked: TaskOutcome) -> Iterator[Any]:
        if year == self.year:
            yield from self.assets_without_data(task)
        for table in task.outputs:
            version = str(self.gate.project.data_version(table, year))
            yield from self._asset(table, year, version, checked.metadata.get(table, {}) | made.timing)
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
                self.gate.project.invalidate(task.name, year)
            raise dg.Failure(
                "\n".join([*causes, f"The check results and the rows at fault are in {folder}."]), allow_retries=False
            )
        mark_recorded(self.gate, task, year)

    def assets_without_data(self, up_to: Task) -> Iterator[Any]:
        """Dagster fails a backfill in which a chosen asset was not materialised. So these are, in their turn."""
        for task in takewhile(lambda task: task is not up_to, self._tasks_ahead):
            for name in task.outputs if self.year not in self.gate.project.years(task) else ():
                if dg.AssetKey(name) in self.assets:
                    yield from self._asset(
                        name, self.year, ABSENT, {"dagster/partition_row_count": 0} | TaskOutcome().timing
                    )

    def publication(self, published: PublishedFolder, made: TaskOutcome) -> Iterator[Any]:
        if dg.AssetKey(PUBLICATION) in self.assets:
            metadata = publication_metadata(published) | made.timing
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
            project = self.gate.project
            task = project.maker[name]
            inputs = {table: self._latest(table, year) for table in task.reads if table in self._in_use}
            tags = provenance(version, code_version_of(task), inputs or {READING: (project.inputs.version, None)})
            self.context.log_event(dg.AssetMaterialization(name, partition=str(year), metadata=metadata, tags=tags))

    def _latest(self, name: str, year: int) -> tuple[str, int | None]:
        """An input's data version, and its event. It has been recorded by now, and will not be again in this run."""
        if (name, year) not in self._events:
            wanted = dg.AssetRecordsFilter(dg.AssetKey(name), asset_partitions=[str(year)])
            records = self.context.instance.fetch_materializations(wanted, limit=1).records
            self._events[name, year] = records[0].storage_id if records else None
        return str(self.gate.project.data_version(name, year)), self._events[name, year]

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
