"""Dagster's home, which `run` and `ui` share under the output folder."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dagster as dg
import yaml
from sqlalchemy.exc import OperationalError

from assets.dagster_internals import instance_at, instance_settings
from valueadded.core.errors import UsageError, ValueAddedError
from valueadded.core.settings import Settings
from valueadded.store.folder import OutputFolder
from valueadded.store.ownership import Contents
from valueadded.store.writing import write_files

SETTINGS_FILE = "dagster.yaml"
DAGSTER_SETTINGS = Contents("a copy of Dagster's settings")
GLOB_CHARACTERS = re.compile(r"[\[*]")
STORAGE_SETTINGS = {"storage", "run_storage", "event_log_storage", "schedule_storage"}


@contextmanager
def storage_failures_explained() -> Iterator[None]:
    """Turn a failure of Dagster's database into a `ValueAddedError` that gives the likely causes."""
    try:
        yield
    except OperationalError as error:
        raise ValueAddedError(
            f"Dagster could not keep its history ({str(error.orig).strip()}). Is the disk full, or its database down? "
            "What was published before is safe."
        ) from None


def _settings_file(settings: Settings) -> Path:
    if settings.operations.dagster_yaml:
        if not (own := Path(settings.operations.dagster_yaml)).is_file():
            raise UsageError(f"operations.dagster_yaml: there is no file {own}.")
        return own
    packaged = Path(__file__).with_name(SETTINGS_FILE)
    return packaged if packaged.exists() else packaged.parent.parent / SETTINGS_FILE


@contextmanager
def dagster_home(out: OutputFolder, settings: Settings) -> Iterator[Path]:
    """A folder in which Dagster finds our settings, and which keeps its history in the output folder."""
    write_files([(out.dagster_settings, _settings_file(settings).read_bytes())], DAGSTER_SETTINGS)
    if not GLOB_CHARACTERS.search(str(out.dagster_home)):
        yield out.dagster_home
        return
    # Dagster looks for its settings by a glob, which such a path defeats.
    chosen = _parsed(out.dagster_settings)
    if not STORAGE_SETTINGS & chosen.keys():
        chosen["storage"] = {"sqlite": {"base_dir": str(out.dagster_home)}}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, SETTINGS_FILE).write_text(yaml.safe_dump(chosen), encoding="utf-8")
        yield Path(folder)


def _parsed(file: Path) -> dict[str, Any]:
    try:
        return dict(yaml.safe_load(file.read_bytes()) or {})
    except (yaml.YAMLError, TypeError, ValueError) as error:
        raise ValueAddedError(f"Dagster cannot start from {file} (see operations.dagster_yaml): {error}") from None


@storage_failures_explained()
def open_instance(home: Path) -> dg.DagsterInstance:
    """The Dagster instance of a home folder. It is refused if it has not taken that folder's settings."""
    try:
        instance = instance_at(home)
    except (OperationalError, OSError):
        raise
    except Exception as error:  # YAML, Dagster's settings and its storage plug-ins each fail in their own way.
        raise ValueAddedError(f"Dagster cannot start from {home} (see operations.dagster_yaml): {error}") from None
    # Dagster starts with its own defaults, telemetry among them, if it does not find the file.
    wanted = _parsed(home / SETTINGS_FILE).get("telemetry", {})
    if any(instance_settings(instance, "telemetry").get(name) != value for name, value in wanted.items()):
        instance.dispose()
        raise ValueAddedError(f"Dagster did not take its settings from {home}, so the run was not started.")
    return instance
