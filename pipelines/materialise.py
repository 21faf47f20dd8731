"""Materialising a year's planned assets in a Dagster run."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dagster as dg
import pandas as pd
from threadpoolctl import threadpool_limits

from pipelines.cluster import cells_on_cluster
from pipelines.graph import JOB_NAME, asset_definitions
from pipelines.instance import HOLDS_LOCK, storage_failures_explained
from pipelines.sqlite_pool import pooled_sqlite
from valueadded.errors import ValueAddedError
from valueadded.frames import stack
from valueadded.store.csv_files import write_csv
from valueadded.store.project import Project, blocking_failures

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@contextmanager
def computing(project: Project) -> Iterator[None]:
    with ExitStack() as contexts:
        # Threaded sums add in an order that depends on the machine, and would change a result's last digits.
        contexts.enter_context(threadpool_limits(1, user_api="blas"))
        contexts.enter_context(pooled_sqlite())
        if project.settings.operations.dask_scheduler:
            contexts.enter_context(cells_on_cluster(project.settings.operations.dask_scheduler, project.out))
        yield


class Materialiser:
    """Runs the job that the UI shows, for a project that the caller has already opened."""

    def __init__(self, project: Project, instance: dg.DagsterInstance) -> None:
        self.project, self.instance = project, instance
        resource = dg.ResourceDefinition.hardcoded_resource(project)
        self.job = asset_definitions(project.settings, project.inputs.every_year(), resource).resolve_job_def(JOB_NAME)

    @storage_failures_explained()
    def run(self, year: int, tasks: list[str]) -> None:
        project = self.project
        failed_checks = project.out.problems / str(year) / "check_results.csv"
        failed_checks.unlink(missing_ok=True)
        result = self.job.execute_in_process(
            QUIET,
            instance=self.instance,
            partition_key=str(year),
            raise_on_error=False,
            asset_selection=[dg.AssetKey(table) for name in tasks for table in project.tasks[name].outputs],
            tags={HOLDS_LOCK: str(project.out.root)},
        )
        if result.success:
            return
        checks = [found for task in project.tasks.values() for found in project.check_results(task, year) or []]
        causes = [
            f"The check {found['asset']}.{found['check']} failed. {found['detail']}"
            for found in blocking_failures(checks)
        ]
        if causes:
            write_csv(stack("check_results", [pd.DataFrame(checks).assign(data_year=year)], year), failed_checks)
            causes.append(f"The check results and the rows at fault are in {failed_checks.parent}.")
        for event in result.get_step_failure_events():
            if stated := event.step_failure_data.user_failure_data:
                causes.append(str(stated.description))
        raise ValueAddedError("\n".join([f"{year} was not completed (Dagster run {result.run_id}).", *causes]))
