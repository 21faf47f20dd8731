"""Every method on data frames, with no Dagster and no output folder."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from valueadded.catalog import CATALOG
from valueadded.core.catalog import RESULTS
from valueadded.core.errors import UsageError
from valueadded.core.in_memory import InMemory
from valueadded.core.publication import EXCLUSIONS
from valueadded.core.settings import Settings
from valueadded.core.settings.loading import Source, config_for
from valueadded.core.text import counted, suggestion
from valueadded.core.typed_frames import as_declared, over_years
from valueadded.reading.dataset import Dataset
from valueadded.reading.reader import read_folder, read_frames
from valueadded.reports.ratings import GATHERED


def load_settings(source: Source = None) -> Settings:
    """The defaults, overridden by a TOML file or by a mapping of the same shape."""
    return CATALOG.configuration.load(source)


def read_tables(folder: str | Path, settings: Settings | None = None) -> dict[str, pd.DataFrame]:
    """The input tables of a data folder, typed and checked as `valueadded run` reads them."""
    dataset = _read(Path(folder), settings)
    _warn(dataset)
    supplied = (name for name in dataset.tables if CATALOG.inputs[name].is_supplied)
    return {name: as_declared(dataset.tables[name].table, dataset.tables[name].rows) for name in supplied}


def compute(
    tables: Mapping[str, pd.DataFrame] | str | Path,
    settings: Settings | None = None,
    years: Iterable[int] | None = None,
) -> dict[str, pd.DataFrame]:
    """Run every step on input tables by name, or on a data folder, and return every step's tables by name.

    The input goes through the same reader as files do, and is refused for the same reasons with `DataRefused`.
    The pipeline's asset checks are not run.
    """
    if isinstance(tables, str | Path):
        dataset = _read(Path(tables), settings)
    else:
        for name in tables.keys() - CATALOG.inputs.keys():
            raise UsageError(f"There is no input table {name!r}.{suggestion(name, list(CATALOG.inputs))}")
        dataset = read_frames(tables, CATALOG, settings or load_settings())
    _warn(dataset)
    settings = dataset.settings

    memory = InMemory(CATALOG, settings, dataset.years, dataset.load)
    wanted = sorted({year for found in dataset.years.values() for year in found} if years is None else years)
    results = {name: memory.load(name, wanted) for step in CATALOG.steps if memory.years(step) for name in step.outputs}
    published = [year for year in wanted if year in dataset.years[RESULTS.name]]
    exclusions = {year: memory.loader.exclusions(year, dataset.years, settings) for year in published}

    def load(table: str, years: Iterable[int], columns: Sequence[str] | None = None) -> pd.DataFrame:
        if table == EXCLUSIONS.name:
            return over_years(EXCLUSIONS, map(exclusions.get, years), columns)
        return memory.load(table, years, columns)

    for name, gather in GATHERED.items():
        results[name] = over_years(CATALOG.tables[name], (gather(CATALOG, load, year, settings) for year in published))
    return results | {EXCLUSIONS.name: load(EXCLUSIONS.name, published)}


def _read(folder: Path, settings: Settings | None) -> Dataset:
    """Without settings, the folder's own configuration holds, as it does for the commands."""
    return read_folder(folder, CATALOG, settings or load_settings(config_for(folder, None)))


def _warn(dataset: Dataset) -> None:
    notices = list(dataset.notices)
    for name, located in dataset.tables.items():
        if dropped := int(located.rows["repeats"].sum() + located.rows["overruled"].sum()):
            notices.append(f"{name}: {counted(dropped, 'repeated row')} counted once.")
    for notice in notices:
        warnings.warn(notice, stacklevel=3)
