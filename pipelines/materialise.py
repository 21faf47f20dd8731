"""The Dagster runs that `valueadded run` starts: the same jobs as the UI's, on a run context that is already locked."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import dagster as dg

from assets.publication import REPUBLISH_TAG
from pipelines.graph import asset_definitions, reading_definitions
from pipelines.instance import dagster_home, open_instance, storage_failures_explained
from pipelines.liveness import JOB_NAME, READING_JOB
from pipelines.resource import project_resource
from pipelines.run_context import RunContext
from valueadded.core.catalog import RESULTS
from valueadded.core.errors import ValueAddedError
from valueadded.store.planning import jobs_to_run
from valueadded.store.tasks import PUBLICATION

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@contextmanager
def materialiser(run_context: RunContext) -> Iterator["Materialiser"]:
    with dagster_home(run_context.out, run_context.settings) as home, open_instance(home) as instance:
        yield Materialiser(run_context, instance)


class Materialiser:
    def __init__(self, run_context: RunContext, instance: dg.DagsterInstance) -> None:
        self.run_context, self.instance = run_context, instance
        self.resource = project_resource(run_context.workspace, run_context)

    @storage_failures_explained()
    def read(self) -> None:
        job = reading_definitions(self.run_context.workspace, self.resource).resolve_job_def(READING_JOB)
        result = job.execute_in_process(QUIET, instance=self.instance, raise_on_error=False)
        if self.run_context.refusal:
            raise self.run_context.refusal
        _require_success(result, "The data could not be read")

    @cached_property
    def _job(self) -> dg.JobDefinition:
        years = self.run_context.read().inputs.years[RESULTS.name]
        return asset_definitions(self.run_context.workspace, years, self.resource, for_the_ui=False).resolve_job_def(
            JOB_NAME
        )

    @storage_failures_explained()
    def publish(self, year: int, republish: bool) -> None:
        """Materialise those of the year's assets that are out of date, and its publication."""
        gate = self.run_context.gate()
        jobs = jobs_to_run(gate, [gate.project.tasks[PUBLICATION]], year)
        result = self._job.execute_in_process(
            QUIET,
            instance=self.instance,
            partition_key=str(year),
            raise_on_error=False,
            asset_selection=[dg.AssetKey(table) for task, when in jobs if when == year for table in task.outputs],
            tags={REPUBLISH_TAG: "true"} if republish else {},
        )
        _require_success(result, f"{year} was not completed")


def _is_interruption(event: dg.DagsterEvent) -> bool:
    """Dagster takes Ctrl-C for itself, and records it as the error of whatever was under way."""
    error = getattr(event.event_specific_data, "error", None)
    while error and error.cls_name not in ("DagsterExecutionInterruptedError", "KeyboardInterrupt"):
        error = error.cause or error.context
    return error is not None


def _require_success(result: dg.ExecuteInProcessResult, what: str) -> None:
    if any(map(_is_interruption, result.all_events)):
        raise KeyboardInterrupt
    if not result.success:
        failures = [event.step_failure_data for event in result.get_step_failure_events()]
        causes = [
            each.user_failure_data.description if each.user_failure_data else each.error_display_string
            for each in failures
        ]
        raise ValueAddedError("\n".join([f"{what} (Dagster run {result.run_id}).", *map(str, causes)]))
