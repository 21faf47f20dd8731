"""Where the data, the output and the configuration are."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from valueadded.core.catalog import Catalog
from valueadded.core.errors import UsageError
from valueadded.core.settings import Settings
from valueadded.core.settings.loading import config_for
from valueadded.core.settings.operations import OperationSettings
from valueadded.reading.problems import Findings
from valueadded.reading.sources import find_sources, find_unread
from valueadded.store.files import digest
from valueadded.store.folder import OutputFolder

ON_THIS_MACHINE = re.compile(r"(\w+://)?(127\.0\.0\.1|localhost|\[::1\]):\d+")


@dataclass(frozen=True)
class Workspace:
    catalog: Catalog
    data: Path
    out: OutputFolder
    config: Path | None

    @classmethod
    def at(cls, catalog: Catalog, data: Path, out: Path, config: Path | None = None) -> "Workspace":
        if data.resolve() == out.resolve():
            raise UsageError("The data folder and the output folder must be different folders.")
        if data.resolve().is_relative_to(out.resolve()):
            top = data.resolve().relative_to(out.resolve()).parts[0]
            if re.fullmatch(r"\d{4}|superseded|problems|teacher-reports|\.work|\.dagster", top):
                raise UsageError(
                    f"The data folder {data} is in the way, as the output folder needs the name {top} for its own "
                    "files. Nothing was moved or replaced. Give another folder with --out."
                )
        if out.exists() and not out.is_dir():
            raise UsageError(f"The output folder {out} is a file.")
        if odd := re.search(r"\?|%[0-9A-Fa-f]{2}", str(out.absolute())):
            raise UsageError(
                f"The path of the output folder {out.absolute()} holds {odd[0]!r}, which Dagster cannot keep its "
                "history under. Choose a folder whose path has no ? and no % followed by two digits or letters A to F."
            )
        return cls(catalog, data.absolute(), OutputFolder(out.absolute()), config.absolute() if config else None)

    @classmethod
    def from_environment(cls, catalog: Catalog) -> "Workspace":
        config = os.environ.get("VALUEADDED_CONFIG")
        folders = (Path(os.environ.get(f"VALUEADDED_{name.upper()}", name)) for name in ("data", "out"))
        return cls.at(catalog, next(folders), next(folders), Path(config) if config else None)

    def environment(self) -> dict[str, str]:
        return {
            "VALUEADDED_DATA": str(self.data),
            "VALUEADDED_OUT": str(self.out.root),
            "VALUEADDED_CONFIG": str(self.config or ""),
        }

    def settings(self) -> Settings:
        settings = self.catalog.configuration.load(found := config_for(self.data, self.config))
        if found and not self.config and (setting := _reaching_outside(settings.operations, self.data)):
            raise UsageError(
                f"{found} sets operations.{setting}, which can run code or send records elsewhere. A configuration "
                "that lies in the data folder may have come with the data. If you trust it, name it with --config."
            )
        return settings

    def signature(self) -> str:
        """A version of the input files and the configuration that is quick to find: their names, sizes and times."""
        settings = self.settings()
        sources = find_sources(self.data, self.catalog, settings, Findings())
        unread = [(each.file, each.not_read) for each in find_unread(self.data, self.catalog, settings)]
        paths = [path for found in sources.values() for path in found]
        if config := config_for(self.data, self.config):
            paths.append(config)
        states = [(path.name, (at := path.stat()).st_size, at.st_mtime_ns, at.st_ctime_ns) for path in paths]
        return digest([states, unread])


def _reaching_outside(rules: OperationSettings, data: Path) -> str | None:
    """A scheduler on another machine, or Dagster settings that the data's sender could have written."""
    if rules.dask_scheduler and not ON_THIS_MACHINE.fullmatch(rules.dask_scheduler):
        return "dask_scheduler"
    if rules.dagster_yaml:
        file = Path(rules.dagster_yaml)
        is_on_a_share = rules.dagster_yaml.replace("\\", "/").startswith("//")
        if (
            is_on_a_share
            or file.suffix.lower() not in (".yaml", ".yml")
            or file.resolve().is_relative_to(data.resolve())
        ):
            return "dagster_yaml"
    return None
