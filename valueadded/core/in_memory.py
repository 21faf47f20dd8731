"""Running steps without an output folder. Each table is made when it is first asked for."""

from collections.abc import Iterable, Sequence

import pandas as pd

from valueadded.core.catalog import Catalog
from valueadded.core.loader import Loader
from valueadded.core.settings import Settings
from valueadded.core.step import Load, Step, Task
from valueadded.core.typed_frames import over_years


class InMemory:
    """Every step's tables, computed on demand from input tables and kept in memory."""

    def __init__(self, catalog: Catalog, settings: Settings, years: dict[str, list[int]], load_input: Load) -> None:
        self.catalog, self.settings, self._years, self._load_input = catalog, settings, years, load_input
        self._on = catalog.switched_on(settings)
        self._maker = {table: task for task in catalog.method_of for table in task.outputs}
        self.tables: dict[tuple[str, int], pd.DataFrame] = {}
        self.loader = Loader(catalog, self.load, lambda table: self.years(self._maker[table]))

    def years(self, task: Task) -> list[int]:
        """The years that a task has, which are none if its method is turned off."""
        return self._years[task.year_selector.name] if self.catalog.method_of[task] in self._on else []

    def load(self, table: str, years: Iterable[int], columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Some years and columns of any table."""
        held = self.years(self._maker[table])
        parts = (self._one_year(table, year) for year in years if year in held)
        return over_years(self.catalog.tables[table], parts, columns)

    def _one_year(self, table: str, year: int) -> pd.DataFrame:
        if (table, year) not in self.tables:
            maker = self._maker[table]
            if isinstance(maker, Step):
                made = self.loader.run(maker, year, self.settings)
            else:
                made = {table: self._load_input(table, [year])}
            self.tables |= {(name, year): frame for name, frame in made.items()}
        return self.tables[table, year]
