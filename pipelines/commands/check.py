"""valueadded check"""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from checks.catalog import all_rules
from checks.expectations import CHECK_NAME
from pipelines.terminal import say
from valueadded.common.text import counted
from valueadded.methods import CATALOG
from valueadded.reading.dataset import Dataset
from valueadded.reading.located import LINEAGE
from valueadded.reading.problems import DataRefused, Problem
from valueadded.reading.reader import read_folder
from valueadded.reading.rows import joined
from valueadded.steps.catalog import RESULTS
from valueadded.steps.check import Faults, Rule
from valueadded.steps.in_memory import InMemory
from valueadded.store.csv_files import write_csv
from valueadded.store.workspace import config_for


def main(options: Namespace) -> int:
    settings = CATALOG.configuration.load(config_for(options.data, options.config))
    try:
        dataset = read_folder(options.data, CATALOG, settings)
    except DataRefused as refusal:
        say(str(refusal))
        _write(refusal.rows(), options.rows)
        return 1
    failed = list(_failed_checks(dataset))
    for notice in dataset.notices:
        say(f"Warning: {notice}")
    for rule, problem in failed:
        say(f"{'Error' if rule.blocking else 'Warning'}, {problem.file}: {problem.problem}")
    if failed:
        _write(pd.concat(problem.as_rows() for _, problem in failed), options.rows)
    for name, located in dataset.tables.items():
        print(f"{name}: {counted(len(located.rows), 'row')}")
    if errors := sum(rule.blocking for rule, _ in failed):
        print(f"The data cannot be used as they are: {counted(errors, 'blocking check')} failed.")
        return 1
    years = ", ".join(map(str, dataset.years[RESULTS.name]))
    doubts = counted(len(failed) + len(dataset.notices), "warning")
    print(f"The data can be used, with {doubts}. Years that can be computed: {years}.")
    return 0


def _write(rows: pd.DataFrame, path: Path) -> None:
    write_csv(rows, path)
    say(f"\nEvery offending row is in {path}. Treat that file as a pupil record.")


def _failed_checks(dataset: Dataset) -> Iterator[tuple[Rule, Problem]]:
    """The same checks that the input assets have. The reader has already held the tables to their declarations."""
    memory = InMemory(CATALOG, dataset.settings, dataset.years, dataset.load)
    inputs = {
        table: task
        for task, method in CATALOG.method_of.items()
        for table in task.outputs
        if table in CATALOG.input_assets or not method.results
    }
    for rule in all_rules(dataset.settings):
        for year in memory.years(inputs[rule.asset]) if rule.asset in inputs and rule.name != CHECK_NAME else ():
            if rule.needs_rows and memory.load(rule.asset, [year]).empty:
                continue
            if len((found := rule.apply(memory.load, year, dataset.settings)).rows):
                yield rule, _as_problem(rule, found, f"{year} {rule.asset}")


def _as_problem(rule: Rule, found: Faults, where: str) -> Problem:
    cells = joined(dict(found.rows.drop(columns=LINEAGE, errors="ignore").items()))
    rows = found.rows.reindex(columns=["file", "row"]).assign(cells=cells)
    remedy = "This stops a run." if rule.blocking else "A warning: it does not stop a run."
    return Problem(
        where, rule.result(found)["detail"], remedy, rows=rows.assign(file=rows["file"].astype("str").fillna(where))
    )
