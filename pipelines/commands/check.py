"""valueadded check"""

from argparse import Namespace
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

import pandas as pd

from checks.inputs import RULES
from checks.rules import Faults
from pipelines.workspace import config_for, say
from valueadded.frames import as_declared, over_years
from valueadded.reading.dataset import Dataset
from valueadded.reading.located import LINEAGE
from valueadded.reading.problems import DataRefused, Problem
from valueadded.reading.reader import read_folder
from valueadded.reading.rows import joined
from valueadded.settings import Settings, load_settings
from valueadded.steps.graph import input_tasks
from valueadded.steps.step import Stage
from valueadded.store.csv_files import write_csv
from valueadded.tables.inputs import asset_name
from valueadded.text import counted


def main(options: Namespace) -> int:
    settings = load_settings(config_for(options.data, options.config))
    try:
        dataset = read_folder(options.data, settings)
    except DataRefused as refusal:
        say(str(refusal))
        _write(refusal.rows(), options.rows)
        return 1
    warnings = _warnings(dataset, settings)
    for text in (*dataset.notices, *(f"{warning.file}: {warning.problem}" for warning in warnings)):
        say(f"Warning, {text}")
    if warnings:
        _write(pd.concat(warning.as_rows() for warning in warnings), options.rows)
    for name, located in dataset.tables.items():
        print(f"{name}: {counted(len(located.rows), 'row')}")
    years = ", ".join(map(str, dataset.years[Stage.RESULTS]))
    doubts = counted(len(warnings) + len(dataset.notices), "warning")
    print(f"The data can be used, with {doubts}. Years that can be computed: {years}.")
    return 0


def _write(rows: pd.DataFrame, path: Path) -> None:
    write_csv(rows, path)
    say(f"\nEvery offending row is in {path}. Treat that file as a pupil record.")


def _warnings(dataset: Dataset, settings: Settings) -> list[Problem]:
    """The same checks that the input assets have."""
    stored = {(asset_name(name), year): name for name, year in dataset.slices()}

    @lru_cache(maxsize=8)
    def one_year(table: str, year: int) -> pd.DataFrame:
        rows = dataset.rows_for(stored[table, year], year)
        return pd.concat([as_declared(table, rows), rows[LINEAGE]], axis=1)

    def load(table: str, years: Iterable[int]) -> pd.DataFrame:
        return over_years(table, (one_year(table, year) for year in years if (table, year) in stored))

    stages = {task.name: task.stage for task in input_tasks()}
    warnings = []
    for year in sorted({year for years in dataset.years.values() for year in years}):
        for rule in RULES:
            if year in dataset.years[stages[rule.asset]] and len((found := rule.apply(load, year, settings)).rows):
                warnings.append(_as_problem(found, f"{year} {rule.asset}"))
    return warnings


def _as_problem(found: Faults, where: str) -> Problem:
    cells = joined(dict(found.rows.drop(columns=LINEAGE, errors="ignore").items()))
    rows = found.rows.reindex(columns=["file", "row"]).assign(cells=cells)
    return Problem(
        where,
        found.detail,
        "A warning: it does not stop a run.",
        rows=rows.assign(file=rows["file"].astype("str").fillna(where)),
    )
