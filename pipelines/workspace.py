"""Where the data, the output and the configuration are, and opening them for work. Nothing here needs Dagster."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from valueadded.errors import UsageError
from valueadded.settings import Settings, load_settings
from valueadded.store.folder import OutputFolder

if TYPE_CHECKING:
    from valueadded.store.project import Project

CONFIG_NAME = "valueadded.toml"
REFUSED_ROWS = "refused_input.csv"


def say(message: str) -> None:
    sys.stderr.write(f"{message}\n")  # One write, so that lines from several processes do not mix.
    sys.stderr.flush()


def config_for(data: Path, config: Path | None) -> Path | None:
    """The configuration named, else the data folder's own."""
    return config or (data / CONFIG_NAME if (data / CONFIG_NAME).is_file() else None)


@dataclass(frozen=True)
class Workspace:
    data: Path
    out: OutputFolder
    config: Path | None

    @classmethod
    def at(cls, data: Path, out: Path, config: Path | None = None) -> "Workspace":
        if data.resolve() == out.resolve():
            raise UsageError("The data folder and the output folder must be different folders.")
        if out.exists() and not out.is_dir():
            raise UsageError(f"The output folder {out} is a file.")
        return cls(data.absolute(), OutputFolder(out.absolute()), config.absolute() if config else None)

    @classmethod
    def from_environment(cls) -> "Workspace":
        config = os.environ.get("VALUEADDED_CONFIG")
        folders = (Path(os.environ.get(f"VALUEADDED_{name.upper()}", name)) for name in ("data", "out"))
        return cls.at(next(folders), next(folders), Path(config) if config else None)

    def environment(self) -> dict[str, str]:
        return {
            "VALUEADDED_DATA": str(self.data),
            "VALUEADDED_OUT": str(self.out.root),
            "VALUEADDED_CONFIG": str(self.config or ""),
        }

    def settings(self) -> Settings:
        return load_settings(config_for(self.data, self.config))

    @contextmanager
    def opened(self, wait: bool = True, before_reading: Callable[[], None] = lambda: None) -> Iterator["Project"]:
        """Take the output folder's lock, tidy up after any stopped run, and read the data if they have changed."""
        from valueadded.reading.problems import DataRefused
        from valueadded.store.csv_files import write_csv
        from valueadded.store.inputs import read_inputs, unchanged_inputs
        from valueadded.store.project import Project
        from valueadded.store.publish import reconcile, recover

        settings = self.settings()
        with self.out.locked(settings.operations.lock_wait_seconds if wait else 0, say):
            recover(self.out)
            (self.out.problems / REFUSED_ROWS).unlink(missing_ok=True)
            inputs = unchanged_inputs(self.data, self.out, settings)
            if inputs is None:
                say(f"Reading {self.data}")
                before_reading()
                try:
                    inputs = read_inputs(self.data, self.out, settings)
                except DataRefused as refusal:
                    write_csv(refusal.rows(), self.out.problems / REFUSED_ROWS)
                    raise
            reconcile(self.out, inputs)
            yield Project(self.out, inputs, settings, say)
