"""The one op that materialises a school year's assets.

The assets share an op, as a dbt project's do in Dagster. With an op each, a method that had nothing to materialise
would make Dagster skip the publication after it, and every op would import the slow libraries again.
"""

from collections.abc import Iterator
from contextlib import closing
from itertools import takewhile
from typing import Any

import dagster as dg

from assets import publication
from assets.dagster_internals import BACKFILL_TAG
from assets.events import AssetRecorder, CheckRecorder, TaskOutcome
from assets.failures import run_or_fail
from assets.reading import log_reading
from assets.selection import Selection, selection_of
from assets.staleness import keep_staleness_in_view, report_staleness
from valueadded.core.check import blocking_failures
from valueadded.core.step import Step, Task
from valueadded.store.gate import Gate
from valueadded.store.handed_out import outdated_notices
from valueadded.store.index import write_index
from valueadded.store.planning import mark_recorded, partitions_to_run, save_failed_checks
from valueadded.store.project import PUBLICATION
from valueadded.store.publish import put_in_place
from valueadded.store.published import PublishedFolder

NO_DATA = {"dagster/partition_row_count": 0, "note": "This asset has no data in this year."}


def school_year(specs: list[dg.AssetSpec], checks: list[dg.AssetCheckSpec]) -> dg.AssetsDefinition:
    """The multi-asset of some yearly assets and their checks, of which a run may choose any."""
    keys = {spec.key for spec in specs}
    return dg.multi_asset(
        name="school_year",
        specs=specs,
        check_specs=[each for each in checks if each.asset_key in keys],
        can_subset=True,
        required_resource_keys={"project"},
    )(_materialise)


def _materialise(context: dg.AssetExecutionContext) -> Iterator[Any]:
    """The op: read the files if they have changed, do the run's work, and say which years are out of date."""
    run_context = context.resources.project
    if not run_or_fail(run_context.out, "reading", run_context.is_read):
        log_reading(context)
    gate: Gate = run_or_fail(run_context.out, "reading", run_context.gate)
    try:
        yield from _bring_up_to_date(context, gate)
    except BaseException:
        keep_staleness_in_view(context)
        raise
    report_staleness(context, gate.project)


def _bring_up_to_date(context: dg.AssetExecutionContext, gate: Gate) -> Iterator[Any]:
    """Materialise the chosen assets, with all that they rest on in this year and earlier ones."""
    run_context = context.resources.project
    chosen = run_or_fail(run_context.out, "the run", lambda: selection_of(context, gate.project))
    run, staging_seconds = _YearRun(context, gate, chosen), 0.0

    # Workers compute and check each step, and this op records the outcomes as they arrive.
    partitions = partitions_to_run(gate, chosen.tasks, chosen.year)
    try:
        with closing(run_context.perform(partitions, context.run.run_id)) as outcomes:
            for (task, year), computed, checked in outcomes:
                if computed.error:
                    raise dg.Failure(computed.error, allow_retries=False)
                if task.name == PUBLICATION:  # It has only been staged.
                    staging_seconds = computed.seconds
                else:
                    yield from run.record_task(task, year, computed, checked)
    finally:
        run.checks.restate_hidden()
    yield from run.record_assets_without_data(before=gate.project.tasks[PUBLICATION])
    if chosen.has_publication:
        yield from run.publish(staging_seconds)


class _YearRun:
    """What the op does with each outcome."""

    def __init__(self, context: dg.AssetExecutionContext, gate: Gate, chosen: Selection) -> None:
        self.context, self.gate, self.project, self.chosen = context, gate, gate.project, chosen
        self.assets = AssetRecorder(context, gate.project, chosen.year)
        self.checks = CheckRecorder(self.assets, gate, chosen.year)
        self._tasks_ahead = iter(gate.project.tasks.values() if BACKFILL_TAG in context.run.tags else ())

    def record_task(self, task: Task, year: int, computed: TaskOutcome, checked: TaskOutcome) -> Iterator[Any]:
        """Record a task's tables and checks, and stop the run if a blocking check failed."""
        if year == self.chosen.year:
            yield from self.record_assets_without_data(before=task)
        for table in task.outputs:
            yield from self.assets.record(table, year, checked.metadata.get(table, {}) | computed.timing)
        if checked.error:
            raise dg.Failure(checked.error, allow_retries=False)
        results = self.gate.results(task, year) or []
        for result in results:
            yield from self.checks.record(result, year)
        if failures := blocking_failures(results):
            causes = [
                f"The check {each['asset']}.{each['check']} failed for {year}. {each['detail']}" for each in failures
            ]
            folder = save_failed_checks(self.gate, task, year)
            if isinstance(task, Step):  # The next run makes it anew, in case the fault was one machine's.
                self.project.invalidate(task.name, year)
            raise dg.Failure(
                "\n".join([*causes, f"The check results and the rows at fault are in {folder}."]), allow_retries=False
            )
        mark_recorded(self.gate, task, year)

    def record_assets_without_data(self, before: Task) -> Iterator[Any]:
        """Dagster fails a backfill in which a chosen asset was not materialised. So these are, in their turn."""
        year = self.chosen.year
        # Each call takes up where the last one stopped. `takewhile` also uses up `before`, which has data.
        for task in takewhile(lambda task: task is not before, self._tasks_ahead):
            for name in task.outputs if year not in self.project.years(task) else ():
                if dg.AssetKey(name) in self.context.selected_asset_keys:
                    yield from self.assets.record(name, year, NO_DATA | TaskOutcome().timing)

    def publish(self, staging_seconds: float) -> Iterator[Any]:
        """Put the staged year in place, if there is one, and record the publication and its checks."""
        context, project, out, year = self.context, self.project, self.project.out, self.chosen.year
        if self.chosen.publishes:
            run_or_fail(out, "the publication", lambda: put_in_place(out, project.inputs, year))
        run_or_fail(out, "the index of years", lambda: write_index(out, project.catalog))
        published = run_or_fail(out, "the run", lambda: PublishedFolder(out.year(year)))
        outdated = outdated_notices(out, year) if self.chosen.publishes else []
        for notice in outdated:
            context.log.warning(notice)
        if dg.AssetKey(PUBLICATION) in context.selected_asset_keys:
            timing = TaskOutcome(recomputed=self.chosen.publishes, seconds=staging_seconds).timing
            metadata = publication.publication_metadata(published) | timing
            metadata |= {"now out of date": " ".join(outdated)} if outdated else {}
            yield from self.assets.record(PUBLICATION, year, metadata, published.manifest["version"])
        for check in publication.CHECKS:
            if dg.AssetCheckKey(dg.AssetKey(PUBLICATION), check.__name__) in context.selected_asset_check_keys:
                yield check(project, year)
