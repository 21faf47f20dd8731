"""Ending the records of runs whose process has died. Left as they are, they would hold up the queue for ever."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from valueadded.store.folder import OutputFolder

FOLDER_TAG = "valueadded/output_folder"
UNDER_WAY = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
STARTING_SECONDS = 300  # A run that has not shown a sign of life by then never will.


def _sign_of_life(out: OutputFolder, run_id: str) -> Path:
    return out.dagster_home / "running" / f"{run_id}.lock"


@contextmanager
def alive(out: OutputFolder, run_id: str) -> Iterator[None]:
    """Hold a lock for as long as a run lasts. The system frees it when the process dies, however that happens."""
    path = _sign_of_life(out, run_id)
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path):
        yield
    path.unlink(missing_ok=True)


def close_abandoned_runs(
    instance: dg.DagsterInstance, out: OutputFolder, starting_seconds: float = STARTING_SECONDS
) -> int:
    """Mark as failed each of this folder's runs that is no longer running, and return how many there were."""
    closed = 0
    for record in instance.get_run_records(dg.RunsFilter(statuses=UNDER_WAY)):
        run, path = record.dagster_run, _sign_of_life(out, record.dagster_run.run_id)
        if run.tags.get(FOLDER_TAG, str(out.root)) != str(out.root) and not path.exists():
            continue
        if (
            not _is_held(path)
            if path.exists()
            else time.time() - record.update_timestamp.timestamp() >= starting_seconds
        ):
            instance.report_run_failed(run, "The run was stopped before it finished. What was published is unchanged.")
            path.unlink(missing_ok=True)
            closed += 1
    return closed


def _is_held(path: Path) -> bool:
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True
