"""The annual schedule, and the sensor that reruns years when their input changes."""

import json
import time

import dagster as dg

from pipelines.graph import JOB_NAME
from pipelines.instance import close_abandoned_runs
from pipelines.planning import years_to_publish
from pipelines.resource import refusal_for_log
from pipelines.workspace import Workspace, config_for
from valueadded.errors import ValueAddedError
from valueadded.reading.problems import Findings
from valueadded.reading.sources import find_sources
from valueadded.settings import ScheduleSettings, SensorSettings
from valueadded.store.files import digest
from valueadded.store.folder import FolderBusy
from valueadded.store.publish import is_published


def annual_schedule(rules: ScheduleSettings) -> dg.ScheduleDefinition:
    @dg.schedule(
        name="annual_run",
        job_name=JOB_NAME,
        cron_schedule=f"0 {rules.hour} {rules.day} {rules.month} *",
        execution_timezone=rules.time_zone,
        default_status=dg.DefaultScheduleStatus.RUNNING if rules.running else dg.DefaultScheduleStatus.STOPPED,
        description="Publishes the school year that has just ended.",
    )
    def schedule(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        now = context.scheduled_execution_time
        year = now.year if now.month > rules.year_ends_in_month else now.year - 1
        return dg.RunRequest(partition_key=str(year))

    return schedule


def input_sensor(workspace: Workspace, rules: SensorSettings) -> dg.SensorDefinition:
    @dg.sensor(
        name="input_changed",
        job_name=JOB_NAME,
        minimum_interval_seconds=30,
        default_status=dg.DefaultSensorStatus.RUNNING if rules.running else dg.DefaultSensorStatus.STOPPED,
        description="Reruns the years that a change to the input files affects, once the files have stopped changing.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        state = json.loads(context.cursor or "{}")
        try:
            files = _file_signature(workspace)
            if files != state.get("files"):
                context.update_cursor(json.dumps({"files": files, "since": time.time(), "handled": False}))
                return dg.SkipReason("The input files have changed. Waiting for them to settle.")
            if state["handled"]:
                return dg.SkipReason("The input files have not changed.")
            if time.time() - state["since"] < rules.settle_seconds:
                return dg.SkipReason("Waiting for the input files to settle.")
            with workspace.opened(wait=False) as project:
                close_abandoned_runs(context.instance, workspace.out)
                years = [year for year in years_to_publish(project, None) if not is_published(project, year)]
        except (FolderBusy, OSError) as error:  # Either may pass, so the next tick tries again.
            return dg.SkipReason(refusal_for_log(error, workspace))
        except ValueAddedError as error:
            context.update_cursor(json.dumps(state | {"handled": True}))
            return dg.SkipReason(refusal_for_log(error, workspace))
        return dg.SensorResult(
            [dg.RunRequest(run_key=f"{year} {state['since']}", partition_key=str(year)) for year in years],
            skip_reason=None if years else "The change affects no year.",
            cursor=json.dumps(state | {"handled": True}),
        )

    return sensor


def _file_signature(workspace: Workspace) -> str:
    paths = [
        path for found in find_sources(workspace.data, workspace.settings(), Findings()).values() for path in found
    ]
    if config := config_for(workspace.data, workspace.config):
        paths.append(config)
    return digest(
        [(str(path), (status := path.stat()).st_size, status.st_mtime_ns, status.st_ctime_ns) for path in paths]
    )
