"""Both methods on data frames, with no Dagster and no output folder."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from valueadded.errors import UsageError
from valueadded.frames import as_declared, over_years
from valueadded.reading.dataset import Dataset
from valueadded.reading.reader import read_folder, read_frames
from valueadded.settings import Settings, load_settings
from valueadded.steps.graph import method_steps
from valueadded.tables.inputs import INPUTS, asset_name
from valueadded.text import counted, suggestion


def read_tables(folder: str | Path, settings: Settings | None = None) -> dict[str, pd.DataFrame]:
    """The input tables of a data folder, typed and checked as `valueadded run` reads them."""
    dataset = read_folder(Path(folder), settings or load_settings())
    _warn(dataset)
    return {name: as_declared(asset_name(name), located.rows) for name, located in dataset.tables.items()}


def compute(
    tables: Mapping[str, pd.DataFrame] | str | Path,
    settings: Settings | None = None,
    years: Iterable[int] | None = None,
) -> dict[str, pd.DataFrame]:
    """Run every step on input tables by name, or on a data folder, and return every step's tables by name.

    The input goes through the same reader as files do, and is refused for the same reasons with `DataRefused`.
    The pipeline's asset checks are not run.
    """
    settings = settings or load_settings()
    if isinstance(tables, str | Path):
        dataset = read_folder(Path(tables), settings)
    else:
        for name in tables.keys() - INPUTS.keys():
            raise UsageError(f"There is no input table {name!r}.{suggestion(name, list(INPUTS))}")
        dataset = read_frames(tables, settings)
    _warn(dataset)

    known: dict[str, dict[int, pd.DataFrame]] = defaultdict(dict)
    for name, year in dataset.slices():
        known[asset_name(name)][year] = as_declared(asset_name(name), dataset.rows_for(name, year))

    def load(name: str, wanted: Iterable[int]) -> pd.DataFrame:
        return over_years(name, (known[name].get(year) for year in wanted))

    every_year = sorted({year for of_stage in dataset.years.values() for year in of_stage})
    wanted = every_year if years is None else sorted(years)
    results: dict[str, pd.DataFrame] = {}
    for step in method_steps(settings):
        for year in dataset.years[step.stage]:
            if year <= max(wanted, default=0):
                for name, frame in step.run(load, year, settings).items():
                    known[name][year] = frame
        if dataset.years[step.stage]:
            results |= {name: load(name, wanted) for name in step.outputs}
    return results


def _warn(dataset: Dataset) -> None:
    notices = list(dataset.notices)
    for name, located in dataset.tables.items():
        if dropped := int(located.rows["repeats"].sum() + located.rows["overruled"].sum()):
            notices.append(f"{name}: {counted(dropped, 'repeated row')} counted once.")
    for notice in notices:
        warnings.warn(notice, stacklevel=3)
