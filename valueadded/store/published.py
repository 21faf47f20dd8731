"""Reading one publication: a year's folder, or a superseded one."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from valueadded.errors import ValueAddedError
from valueadded.frames import from_arrow, over_years
from valueadded.parallel import in_threads
from valueadded.settings import Settings, load_settings
from valueadded.store.files import checksum, files_under, read_json
from valueadded.store.folder import MANIFEST, OutputFolder, require_known_format
from valueadded.store.parquet import DamagedFile, read_table


def record_name(table: str, year: int, lineage: bool = False) -> str:
    return f"records/{table}.{year}{'.rows' if lineage else ''}.parquet"


class Publication:
    def __init__(self, folder: Path) -> None:
        manifest = read_json(folder / MANIFEST)
        if not isinstance(manifest, dict) or not {"year", "outputs"} <= manifest.keys():
            raise DamagedFile(f"{folder / MANIFEST} is missing or damaged.")
        require_known_format(manifest, folder / MANIFEST)
        self.folder = folder
        self.manifest: dict[str, Any] = manifest
        self.year: int = manifest["year"]

    @classmethod
    def of_year(cls, out: OutputFolder, year: int) -> "Publication":
        out.read_ledger()
        if year not in out.years_on_disk():
            published = ", ".join(map(str, out.years_on_disk())) or "none"
            raise ValueAddedError(f"{out.root} holds no publication for {year}. Its years: {published}.")
        return cls(out.year(year))

    @cached_property
    def settings(self) -> Settings:
        return load_settings(self.manifest["settings"])

    def stored(self, table: str, year: int, lineage: bool = False) -> pa.Table | None:
        name = record_name(table, year, lineage)
        if name not in self.manifest["outputs"]:
            return None
        try:
            return read_table(self.folder / name, self.manifest["outputs"][name])
        except DamagedFile as error:
            raise DamagedFile(f"{error} Run `valueadded verify` on this folder.") from None

    def load(self, table: str, years: Iterable[int] | None = None) -> pd.DataFrame:
        stored = (self.stored(table, year) for year in ([self.year] if years is None else years))
        return over_years(table, (from_arrow(table, part) for part in stored if part is not None))

    def mismatches(self) -> list[tuple[str, str]]:
        """Each file that is not as the manifest records: edited, missing or added."""
        expected, found = self.manifest["outputs"], set(files_under(self.folder)) - {MANIFEST}
        both = sorted(found.intersection(expected))
        checksums = in_threads(checksum, (self.folder / name for name in both))
        edited = [name for name, actual in zip(both, checksums, strict=True) if actual != expected[name]]
        kinds = {"edited": edited, "missing": expected.keys() - found, "added": found - expected.keys()}
        return [(kind, name) for kind, names in kinds.items() for name in sorted(names)]
