"""Dagster's home, which `run` and `ui` share under the output folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from sqlalchemy.exc import OperationalError

from valueadded.errors import UsageError, ValueAddedError
from valueadded.settings import Settings
from valueadded.store.files import replace_file
from valueadded.store.folder import OutputFolder
from valueadded.store.project import Project

HOLDS_LOCK = "valueadded/output_folder"
UNFINISHED = [
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]


@contextmanager
def storage_failures_explained() -> Iterator[None]:
    try:
        yield
    except OperationalError as error:
        raise ValueAddedError(
            f"Dagster could not keep its history ({str(error.orig).strip()}). Is the disk full, or its database down? "
            "What was published before is safe."
        ) from None


def prepare_home(out: OutputFolder, settings: Settings) -> Path:
    packaged = Path(__file__).with_name("dagster.yaml")
    in_checkout = packaged.parent.parent / packaged.name
    source = packaged if packaged.exists() else in_checkout
    if settings.operations.dagster_yaml:
        source = Path(settings.operations.dagster_yaml)
        if not source.is_file():
            raise UsageError(f"operations.dagster_yaml: there is no file {source}.")
    target = out.dagster_home / packaged.name
    if not target.exists() or target.read_bytes() != source.read_bytes():
        replace_file(target, source.read_bytes())
    return out.dagster_home


@storage_failures_explained()
def open_instance(out: OutputFolder) -> dg.DagsterInstance:
    try:
        return dg.DagsterInstance.from_config(str(out.dagster_home))
    except (OperationalError, OSError):
        raise
    except Exception as error:  # YAML, Dagster's settings and its storage plug-ins each fail in their own way.
        raise ValueAddedError(
            f"Dagster cannot start from {out.dagster_home} (see operations.dagster_yaml): {error}"
        ) from None


def close_abandoned_runs(instance: dg.DagsterInstance, out: OutputFolder) -> None:
    """Call this with the folder's lock. A run that held it and has not ended was killed, and would block the queue."""
    for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED, tags={HOLDS_LOCK: str(out.root)})):
        instance.report_run_failed(
            run, "The run was stopped before it finished. What was published before is unchanged."
        )


@storage_failures_explained()
def ready_instance(project: Project) -> dg.DagsterInstance:
    prepare_home(project.out, project.settings)
    instance = open_instance(project.out)
    close_abandoned_runs(instance, project.out)
    return instance
