"""Checked input, cut into what each year's steps read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from valueadded.core.catalog import Catalog
from valueadded.core.frames import Array
from valueadded.core.schema import LINEAGE
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows
from valueadded.core.typed_frames import as_declared, empty, over_years
from valueadded.reading.account import FileAccount
from valueadded.reading.column_audit import Suspect
from valueadded.reading.located import Located
from valueadded.reading.problems import Problem


@dataclass(frozen=True)
class SourceFile:
    """A file that a table was read from, with its checksum, its size and the sheets or members read."""

    table: str
    path: str  # Within the data folder.
    sha256: str
    bytes: int
    parts: tuple[str, ...]  # What its rows call it: the path, with a sheet's name if there are several.


@dataclass
class Dataset:
    """Every input table with its types, and the files, notices and accounts of its reading."""

    catalog: Catalog
    settings: Settings
    tables: dict[str, Located]  # By the names that users know.
    files: list[SourceFile]
    notices: list[str]
    accounts: list[FileAccount] = field(default_factory=list)
    cautions: list[Problem] = field(default_factory=list)  # Only of files that were parsed, and not recalled.
    affected: dict[str, set[tuple[int, str]]] = field(default_factory=dict)  # The years and schools of some notices.
    suspects: list[Suspect] = field(default_factory=list)  # Unused columns that look as if they were needed.

    @cached_property
    def rows(self) -> InputRows:
        """Each input table's rows for all years, by its name. One that was not supplied is empty."""
        return {
            each.table.name: self.tables[name].rows if name in self.tables else empty(each.table)
            for name, each in self.catalog.inputs.items()
        }

    @cached_property
    def years(self) -> dict[str, list[int]]:
        """The years of each `YearSelector`, by its name."""
        return self.catalog.years(self.rows, self.settings)

    def slices(self) -> Iterator[tuple[str, int]]:
        """Each supplied table with each of its years."""
        for name in self.tables:
            yield from ((name, year) for year in self.years[self.catalog.inputs[name].year_selector.name])

    def rows_for(self, name: str, year: int) -> pd.DataFrame:
        """The rows of a table that belong to a year, in file order, with the file and row that each came from."""
        return self.tables[name].rows[self.belong_to(name, year)].reset_index(drop=True)

    def belong_to(self, name: str, year: int) -> Array:
        """Whether each row of a table is among those that a year's steps read."""
        rows_in = self.catalog.inputs[name].rows_in
        return np.asarray(rows_in(self.rows, year) if rows_in else self.tables[name].rows["year"] == year, dtype=bool)

    def load(self, table: str, years: Iterable[int], columns: Sequence[str] | None = None) -> pd.DataFrame:
        """An input asset as a step or a check is handed it."""
        (source,) = (each for each in self.catalog.inputs.values() if each.table.name == table)
        held = [year for year in years if (source.name, year) in self.slices()]
        parts = (self.rows_for(source.name, year) for year in held)
        typed = (pd.concat([as_declared(source.table, rows), rows[LINEAGE]], axis=1) for rows in parts)
        return over_years(source.table, typed, columns)
