"""Reading one publication: a year's folder, or a superseded one."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from valueadded.core.catalog import Catalog
from valueadded.core.errors import ValueAddedError
from valueadded.core.frames import to_arrow
from valueadded.core.publication import TEACHER_RATINGS
from valueadded.core.settings import Settings
from valueadded.core.typed_frames import empty, from_arrow, over_years
from valueadded.store.files import checksum, files_under, thread_map
from valueadded.store.folder import MANIFEST, OutputFolder, manifest_in, require_known_format
from valueadded.store.parquet import DamagedFile, read_table


def record_name(table: str, year: int, lineage: bool = False) -> str:
    """The path within a publication of one year of a table's records, or with `lineage` of its rows' origins."""
    return f"records/{table}.{year}{'.rows' if lineage else ''}.parquet"


class PublishedFolder:
    """A publication's files, whatever methods made them."""

    def __init__(self, folder: Path) -> None:
        if not (manifest := manifest_in(folder)):
            raise DamagedFile(f"{folder / MANIFEST} is missing or damaged.")
        require_known_format(manifest, folder / MANIFEST)
        self.folder = folder
        self.manifest: dict[str, Any] = manifest
        self.year: int = manifest["year"]

    @property
    def published_tables(self) -> list[str]:
        """The names of the tables that it has as CSV files."""
        return [
            name.removesuffix(".csv") for name in self.manifest["outputs"] if name.endswith(".csv") and "/" not in name
        ]

    def stored(self, table: str, year: int, lineage: bool = False) -> pa.Table | None:
        """One year of a table from its records, or None if it holds none. A damaged file is refused."""
        name = record_name(table, year, lineage)
        if name not in self.manifest["outputs"]:
            return None
        try:
            return read_table(self.folder / name, self.manifest["outputs"][name])
        except DamagedFile as error:
            raise DamagedFile(f"{error} Run `valueadded verify` on this folder.") from None

    def mismatches(self) -> list[tuple[str, str]]:
        """Each file that is not as the manifest records: edited, missing or added."""
        expected, found = self.manifest["outputs"], set(files_under(self.folder)) - {MANIFEST}
        both = sorted(found.intersection(expected))
        checksums = thread_map(checksum, (self.folder / name for name in both))
        edited = [name for name, sha256 in zip(both, checksums, strict=True) if sha256 != expected[name]]
        kinds = {"edited": edited, "missing": expected.keys() - found, "added": found - expected.keys()}
        return [(kind, name) for kind, names in kinds.items() for name in sorted(names)]

    def damage(self) -> list[str]:
        """Its own files that are edited or missing. A file that someone has saved beside them harms nothing."""
        return [name for kind, name in self.mismatches() if kind != "added"]


class Publication(PublishedFolder):
    """A publication's tables and settings, in today's shape."""

    def __init__(self, folder: Path, catalog: Catalog) -> None:
        super().__init__(folder)
        self.catalog = catalog

    @classmethod
    def of_year(cls, out: OutputFolder, year: int, catalog: Catalog) -> "Publication":
        """The present publication of a year. It raises `ValueAddedError` if there is none."""
        if withdrawn := out.read_ledger()["withdrawn"].get(str(year)):
            raise ValueAddedError(f"{year} was withdrawn from {out.root} on {withdrawn['at'][:10]}.")
        if year not in out.years_on_disk():
            published = ", ".join(map(str, out.years_on_disk())) or "none"
            raise ValueAddedError(f"{out.root} holds no publication for {year}. Its years: {published}.")
        return cls(out.year(year), catalog)

    @cached_property
    def settings(self) -> Settings:
        """The settings that it was made with."""
        return self.catalog.configuration.as_recorded(self.manifest["settings"])

    def stored(self, table: str, year: int, lineage: bool = False) -> pa.Table | None:
        """A column that was added after the year was published is blank, and one that was renamed has both names."""
        rows = super().stored(table, year, lineage)
        if rows is not None and not lineage:
            declared = self.catalog.tables[table]
            for column in declared.columns:
                if column.name not in rows.column_names and column.formerly in rows.column_names:
                    rows = rows.append_column(column.name, rows[column.formerly])
                elif column.name not in rows.column_names and (column.blank or column.kind == "float"):
                    kind = to_arrow(empty(declared))[column.name].type
                    rows = rows.append_column(column.name, pa.nulls(len(rows), kind))
        return rows

    @cached_property
    def keeps_trends(self) -> bool:
        """Whether its records hold every earlier year that its pages show, as they have since it has had ratings."""
        return self.stored(TEACHER_RATINGS.name, self.year) is not None

    def load(
        self, table: str, years: Iterable[int] | None = None, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """A table, or some of its columns, for its own year or for those of some years that its records hold."""
        declared = self.catalog.tables[table]
        stored = (self.stored(table, year) for year in ([self.year] if years is None else years))
        parts = (
            rows if columns is None else rows.select(declared.held(columns)) for rows in stored if rows is not None
        )
        return over_years(declared, (from_arrow(declared, rows) for rows in parts), columns)
