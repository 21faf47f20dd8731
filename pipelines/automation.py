"""The annual schedule, the sensor that watches the folders, and the one that reruns years when their input changes."""

import json
import time
from typing import Any

import dagster as dg

from assets.dagster_internals import PARTITION_TAG, check_evaluation
from assets.failures import format_error
from assets.reading import new_observations
from assets.staleness import status_observations, up_to_date_result
from pipelines.liveness import FOLDER_TAG, JOB_NAME, READING_JOB, UNDER_WAY, close_abandoned_runs
from pipelines.run_context import locked
from valueadded.core.errors import ValueAddedError
from valueadded.core.settings.operations import ScheduleSettings, SensorSettings
from valueadded.store.inputs import TypedInputs
from valueadded.store.planning import needs_publishing, years_to_publish
from valueadded.store.staleness import withdrawals
from valueadded.store.workspace import Workspace

INPUT_SENSOR = "input_changed"
TICK_SECONDS = 15
UNCHANGED = "The input files have not changed."


def _year_request(year: int, offered: list[int]) -> dg.RunRequest:
    """A year that came after the definitions were loaded is named by its tag. The run loads them afresh."""
    if year in offered:
        return dg.RunRequest(job_name=JOB_NAME, partition_key=str(year))
    return dg.RunRequest(job_name=JOB_NAME, tags={PARTITION_TAG: str(year)})


def annual_schedule(rules: ScheduleSettings, offered: list[int]) -> dg.ScheduleDefinition:
    """The schedule that publishes, once a year, the school year that has just ended."""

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
        return _year_request(year, offered)

    return schedule


def watching_sensor(workspace: Workspace) -> dg.SensorDefinition:
    """The sensor that keeps the UI true to what has happened outside Dagster."""

    @dg.sensor(
        name="watch_folders",
        minimum_interval_seconds=TICK_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Observes the input files, so that an edit shows as out of date. It also marks withdrawn years, "
        "and ends the records of runs whose process has died. It starts no run.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        close_abandoned_runs(context.instance, workspace.out)
        try:
            signature, withdrawn = workspace.signature(), withdrawals(workspace.out)
        except (ValueAddedError, OSError) as error:
            return dg.SkipReason(format_error(error, workspace.out, "watching"))
        events: list[Any] = [*new_observations(context.instance, signature)]
        for year, reason in withdrawn.items():
            if reason not in (context.cursor or ""):
                result = up_to_date_result(year, reason)
                events.append(check_evaluation(result, blocking=False))
                events.extend(status_observations(context.instance, year, result))
        cursor = " ".join(["Withdrawals:", *withdrawn.values()])
        said = "A new version of the files, or a withdrawal, was recorded." if events else UNCHANGED
        return dg.SensorResult(skip_reason=said, asset_events=events, cursor=cursor)

    return sensor


def input_sensor(
    workspace: Workspace, rules: SensorSettings, offered: list[int], jobs: list[Any]
) -> dg.SensorDefinition:
    """The sensor that reads changed files, and then reruns each year that they affect."""

    @dg.sensor(
        name=INPUT_SENSOR,
        jobs=jobs,
        minimum_interval_seconds=TICK_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING if rules.running else dg.DefaultSensorStatus.STOPPED,
        description="Reruns the years that a change to the input files affects, once the files have stopped changing.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        try:
            return _tick(context, workspace, rules, offered)
        except (ValueAddedError, OSError) as error:  # A folder may be away or busy, so the next tick starts afresh.
            return dg.SkipReason(format_error(error, workspace.out, "the sensor"))

    return sensor


def _tick(
    context: dg.SensorEvaluationContext, workspace: Workspace, rules: SensorSettings, offered: list[int]
) -> dg.SensorResult | dg.SkipReason:
    """A change counts as dealt with only once every year is published, and not when its runs are asked for."""
    state, files = json.loads(context.cursor or "{}"), workspace.signature()
    if files != state.get("files") or "tries" not in state:
        last_read = TypedInputs.last_read(workspace.out)
        is_read = last_read is not None and last_read.signature == files  # Then there is nothing to wait for.
        state = {"files": files, "since": 0 if is_read else time.time(), "tries": {}, "done": False}
        context.update_cursor(json.dumps(state))
        if not is_read:
            news = "have changed" if last_read else "have not been read yet"
            return dg.SkipReason(f"The input files {news}. Waiting for them to settle.")
    if state["done"]:
        return dg.SkipReason(UNCHANGED)
    if time.time() - state["since"] < rules.settle_seconds:
        return dg.SkipReason("Waiting for the input files to settle.")
    waiting = [dg.DagsterRunStatus.QUEUED, *UNDER_WAY]
    ours = {"dagster/sensor_name": INPUT_SENSOR, FOLDER_TAG: str(workspace.out.root)}
    if context.instance.get_run_records(dg.RunsFilter(statuses=waiting, tags=ours), limit=1):
        return dg.SkipReason("Waiting for the runs that this sensor started.")

    with locked(workspace, wait=False) as run_context:
        if run_context.is_read():
            years = [
                year for year in years_to_publish(run_context.read()) if needs_publishing(run_context.read(), year)
            ]
            job, requests = JOB_NAME, [_year_request(year, offered) for year in years]
        else:
            job, requests = READING_JOB, [dg.RunRequest(job_name=READING_JOB)]
    if not requests:
        context.update_cursor(json.dumps(state | {"done": True}))
        return dg.SkipReason("Every year that the files give is up to date, or was withdrawn.")
    tries = state["tries"].get(job, 0)
    if tries > rules.retries:
        return dg.SkipReason(f"The run failed {tries} times. It will be tried again when the input files change.")
    if tries and time.time() - state["asked"] < rules.settle_seconds * 2**tries:
        return dg.SkipReason("The last run failed. Waiting before it is tried again.")
    context.update_cursor(json.dumps(state | {"tries": state["tries"] | {job: tries + 1}, "asked": time.time()}))
    return dg.SensorResult(requests)
