"""Ending the records of runs whose process has died. Left as they are, they would hold up the queue for ever."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from assets.dagster_internals import fail_run
from valueadded.store.folder import OutputFolder

LOCATION = "valueadded"
JOB_NAME, READING_JOB = "value_added", "read_input"
FOLDER_TAG = "valueadded/output_folder"
UNDER_WAY = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
GRACE_SECONDS = 300  # How long a run may take to start its work, or to report that it has ended.


def _signs(out: OutputFolder) -> Path:
    return out.dagster_home / "running"


@contextmanager
def alive(out: OutputFolder, run_id: str) -> Iterator[None]:
    """Hold a lock for as long as a run works. The system frees it when the process dies, however that happens."""
    _signs(out).mkdir(parents=True, exist_ok=True)
    with FileLock(lock := _signs(out) / f"{run_id}.lock"):
        try:
            yield
        finally:
            lock.with_suffix(".ended").touch()


def close_abandoned_runs(instance: dg.DagsterInstance, out: OutputFolder, grace_seconds: float = GRACE_SECONDS) -> None:
    """Mark as failed each of this folder's runs that is no longer running."""
    for record in instance.get_run_records(dg.RunsFilter(statuses=UNDER_WAY)):
        run, lock = record.dagster_run, _signs(out) / f"{record.dagster_run.run_id}.lock"
        if lock.with_suffix(".ended").exists():
            dead = time.time() - lock.with_suffix(".ended").stat().st_mtime >= grace_seconds
        elif lock.exists():
            dead = not _is_held(lock)
        else:
            dead = _is_ours(run, out) and time.time() - record.update_timestamp.timestamp() >= grace_seconds
        if dead:
            fail_run(instance, run, "The run was stopped before it finished. What was published is unchanged.")
            lock.unlink(missing_ok=True)
    for ended in _signs(out).glob("*.ended"):
        with suppress(FileNotFoundError):
            if time.time() - ended.stat().st_mtime > 2 * GRACE_SECONDS:
                ended.with_suffix(".lock").unlink(missing_ok=True)
                ended.unlink()


def _is_ours(run: dg.DagsterRun, out: OutputFolder) -> bool:
    """The history may be shared with other folders and other projects. A run from an asset's page has no folder tag."""
    if FOLDER_TAG in run.tags:
        return run.tags[FOLDER_TAG] == str(out.root)
    if location := run.tags.get("dagster/code_location"):
        return location == LOCATION
    return run.job_name in (JOB_NAME, READING_JOB)


def _is_held(path: Path) -> bool:
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True
