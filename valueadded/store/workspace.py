"""Where the data, the output and the configuration are."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from valueadded.core.catalog import RESULTS, Catalog
from valueadded.core.errors import UsageError
from valueadded.core.settings import Settings
from valueadded.core.settings.loading import config_for
from valueadded.core.settings.operations import OperationSettings
from valueadded.reading.problems import DataRefused, Findings
from valueadded.reading.reader import read_folder
from valueadded.reading.sources import find_sources, find_unread
from valueadded.store.atomic import replace_file
from valueadded.store.files import as_json, cached_checksum, digest, read_json, size_and_time
from valueadded.store.folder import OutputFolder
from valueadded.store.inputs import TypedInputs
from valueadded.store.places import LONGEST_IN_OUTPUT, require_place_for, require_short_enough
from valueadded.store.project import Project, assets_with_data

ON_THIS_MACHINE = re.compile(r"(\w+://)?(127\.0\.0\.1|localhost|\[::1\]):\d+")


class Offered(NamedTuple):
    """What a run can be asked for: the years that have results, and the names of the assets that have data."""

    years: list[int]
    assets: set[str]


@dataclass(frozen=True)
class Workspace:
    """The methods, the data folder, the output folder and any configuration that was named."""

    catalog: Catalog
    data: Path
    out: OutputFolder
    config: Path | None

    @classmethod
    def at(cls, catalog: Catalog, data: Path, out: Path, config: Path | None = None) -> "Workspace":
        """The workspace of some paths. Folders that would get in each other's way are refused."""
        if data.resolve() == out.resolve():
            raise UsageError("The data folder and the output folder must be different folders.")
        if data.resolve().is_relative_to(out.resolve()):
            top = data.resolve().relative_to(out.resolve()).parts[0]
            if re.fullmatch(r"\d{4}|superseded|problems|teacher-reports|student-lists|\.work|\.written|\.dagster", top):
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
        require_place_for(out, pupil_records=True)
        require_short_enough(out, LONGEST_IN_OUTPUT)
        return cls(catalog, data.absolute(), OutputFolder(out.absolute()), config.absolute() if config else None)

    @classmethod
    def from_environment(cls, catalog: Catalog) -> "Workspace":
        """The workspace that VALUEADDED_DATA, VALUEADDED_OUT and VALUEADDED_CONFIG name."""
        config = os.environ.get("VALUEADDED_CONFIG")
        folders = (Path(os.environ.get(f"VALUEADDED_{name.upper()}", name)) for name in ("data", "out"))
        return cls.at(catalog, next(folders), next(folders), Path(config) if config else None)

    def environment(self) -> dict[str, str]:
        """The variables from which `from_environment` makes this workspace."""
        return {
            "VALUEADDED_DATA": str(self.data),
            "VALUEADDED_OUT": str(self.out.root),
            "VALUEADDED_CONFIG": str(self.config or ""),
        }

    def settings(self) -> Settings:
        """The configuration, read afresh. One that came with the data may not run code or send records elsewhere."""
        settings = self.catalog.configuration.load(found := config_for(self.data, self.config))
        if found and not self.config and (setting := _reaching_outside(settings.operations, self.data)):
            raise UsageError(
                f"{found} sets operations.{setting}, which can run code or send records elsewhere. A configuration "
                "that lies in the data folder may have come with the data. If you trust it, name it with --config."
            )
        return settings

    def signature(self) -> str:
        """A version of the input files and the configuration. It changes only if a name or some content does."""
        settings = self.settings()
        sources = find_sources(self.data, self.catalog, settings, Findings())
        unread = [(each.file, each.not_read) for each in find_unread(self.data, self.catalog, settings)]
        paths = [path for found in sources.values() for path in found]
        if config := config_for(self.data, self.config):
            paths.append(config)
        return digest([[(path.name, _content_version(path)) for path in paths], unread])

    def as_last_read(self) -> Project | None:
        """The project on the input that was last accepted. None if none has been under today's settings."""
        inputs, settings = TypedInputs.last_read(self.out), self.settings()
        return Project(self.catalog, self.out, inputs, settings) if inputs and inputs.read_under(settings) else None

    def offered(self) -> Offered:
        """The years and assets that the files give. If they are refused, these are what they last gave."""
        years, settings = self._years(), self.settings()
        return Offered(years.get(RESULTS.name, []), assets_with_data(self.catalog, settings, years))

    def _years(self) -> dict[str, list[int]]:
        """Files that no run has read yet are read in memory, and the answer is kept until they change again."""
        last_read = TypedInputs.last_read(self.out)
        years, note = last_read.years if last_read else {}, self.out.work / "years.json"
        with suppress(Exception):  # Whatever stops the reading, the run that meets it says why.
            signature, noted = self.signature(), read_json(note) or {}
            if last_read and last_read.signature == signature:
                return years
            if signature in noted:
                return dict(noted[signature])
            with suppress(DataRefused):
                years = read_folder(self.data, self.catalog, self.settings()).years
            if self.out.work.is_dir():
                replace_file(note, as_json({signature: years}))
        return years


def _content_version(path: Path) -> str | list[int]:
    try:
        return cached_checksum(path)
    except OSError:  # Another program holds it. The reader will say so.
        return size_and_time(path)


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
