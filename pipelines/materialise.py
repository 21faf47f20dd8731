"""The Dagster runs that `valueadded run` starts: the same jobs as the UI's, on a run context that is already locked."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

import dagster as dg
import pyarrow as pa

from pipelines.graph import asset_definitions, project_resource, reading_definitions
from pipelines.instance import dagster_home, open_instance, storage_failures_explained
from pipelines.liveness import JOB_NAME, READING_JOB
from pipelines.run_context import RunContext
from valueadded.core.catalog import RESULTS
from valueadded.core.errors import ValueAddedError
from valueadded.reading.problems import DataRefused
from valueadded.store.planning import REPUBLISH_TAG, partitions_to_run
from valueadded.store.project import PUBLICATION
from valueadded.store.workspace import Offered

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@contextmanager
def materialiser(run_context: RunContext) -> Iterator["Materialiser"]:
    """A `Materialiser` on the output folder's Dagster instance, which is closed afterwards."""
    with dagster_home(run_context.out, run_context.settings) as home, open_instance(home) as instance:
        yield Materialiser(run_context, instance)


class Materialiser:
    """Starts Dagster runs in this process, and turns a failed one into a `ValueAddedError`."""

    def __init__(self, run_context: RunContext, instance: dg.DagsterInstance) -> None:
        self.run_context, self.instance = run_context, instance
        self.resource = project_resource(run_context.workspace, run_context)

    def read(self) -> None:
        """The files are read on this thread, where Ctrl-C can stop that. Dagster's run then records how it went."""
        refusal = None
        with _surely_interruptible(), suppress(Exception):
            try:
                self.run_context.read()
            except DataRefused as error:
                refusal = error
        job = reading_definitions(self.run_context.workspace, self.resource).resolve_job_def(READING_JOB)
        result = self._execute(job, when_interrupted=lambda: None)
        if refusal:
            raise refusal
        _require_success(result, "The data could not be read")

    def publish(self, years: list[int], republish: bool) -> None:
        """A run for each year chooses its publication, and records whatever that needed.

        The workers are given every year at once, so that they begin on the next while one is being put in place.
        """
        gate, run_ids = self.run_context.gate(), {year: str(uuid4()) for year in years}
        for year in years:
            for partition in partitions_to_run(gate, [gate.project.tasks[PUBLICATION]], year):
                self.run_context.planned.setdefault(partition, run_ids[year])
        offered = Offered(gate.project.inputs.years[RESULTS.name], gate.project.assets_in_use())
        definitions = asset_definitions(self.run_context.workspace, offered, self.resource, for_the_ui=False)
        job_def = definitions.resolve_job_def(JOB_NAME)
        for year in years:
            result = self._execute(
                job_def,
                when_interrupted=self.run_context.engine.stop,
                run_id=run_ids[year],
                partition_key=str(year),
                asset_selection=[dg.AssetKey(PUBLICATION)],
                tags={REPUBLISH_TAG: "true"} if republish else {},
            )
            _require_success(result, f"{year} was not completed")

    @storage_failures_explained()
    def _execute(
        self, job: dg.JobDefinition, when_interrupted: Callable[[], None], **options: Any
    ) -> dg.ExecuteInProcessResult:
        """Dagster runs on a thread of its own. On the main one it takes Ctrl-C for itself, and can lose it."""
        with ThreadPoolExecutor(1) as thread:
            run = thread.submit(job.execute_in_process, QUIET, instance=self.instance, raise_on_error=False, **options)
            try:
                while not wait([run], timeout=0.2).done:  # Windows cannot interrupt a wait that has no end.
                    pass
            except KeyboardInterrupt:
                when_interrupted()
                raise
        return run.result()


@contextmanager
def _surely_interruptible() -> Iterator[None]:
    """A library can swallow the KeyboardInterrupt of a Ctrl-C, so it is noted, and raised again at the end."""
    pressed = threading.Event()

    def note(*_: Any) -> None:
        pressed.set()
        raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if heeded := is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        pa.enable_signal_handlers(False)  # Arrow would put its own in place of this one.
        signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        if heeded:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed.is_set():
        raise KeyboardInterrupt


def _require_success(result: dg.ExecuteInProcessResult, what: str) -> None:
    if not result.success:
        failures = [event.step_failure_data for event in result.get_step_failure_events()]
        causes = [
            each.user_failure_data.description if each.user_failure_data else each.error_display_string
            for each in failures
        ]
        raise ValueAddedError("\n".join([f"{what} (Dagster run {result.run_id}).", *map(str, causes)]))
