"""valueadded check"""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from checks.catalog import all_checks
from checks.expectations import CHECK_NAME
from checks.registry import listed
from pipelines.terminal import say, unmodelled_years
from valueadded.catalog import CATALOG
from valueadded.core.catalog import RESULTS
from valueadded.core.check import Check, CheckOutcome
from valueadded.core.in_memory import InMemory
from valueadded.core.publication import NOTE
from valueadded.core.schema import LINEAGE
from valueadded.core.settings.loading import config_for
from valueadded.core.text import counted
from valueadded.reading.dataset import Dataset
from valueadded.reading.problems import DataRefused, Problem
from valueadded.reading.reader import read_folder
from valueadded.reading.rows import joined
from valueadded.store.csv_files import as_csv
from valueadded.store.problems import ROWS_AT_FAULT
from valueadded.store.writing import delete_files, first_replaceable, require_writable, write_files

DEFAULT_ROWS = Path("valueadded-problems.csv")


@dataclass(frozen=True)
class Failure:
    """A check that failed on one year of the input."""

    check: Check
    year: int
    found: CheckOutcome

    @property
    def detail(self) -> str:
        """The cause and the remedy, in sentences."""
        return str(self.check.result(self.found)["detail"])

    def as_problem(self) -> Problem:
        """The failure in the reader's form, so that its rows go in the same file."""
        where, rows = f"{self.year} {self.check.asset}", self.found.rows
        cells = joined(dict(rows.drop(columns=LINEAGE, errors="ignore").items()))
        rows = rows.reindex(columns=["file", "row"]).assign(cells=cells)
        remedy = "This stops a run." if self.check.blocking else "A warning: it does not stop a run."
        return Problem(where, self.detail, remedy, rows=rows.assign(file=rows["file"].astype("str").fillna(where)))


def main(options: Namespace) -> int:
    """Read and check the data folder without publishing. Returns 1 if a run would be stopped, and otherwise 0."""
    settings = CATALOG.configuration.load(config_for(options.data, options.config))
    # An analyst who has made notes in the last list keeps it, and still gets an answer.
    path = options.rows or first_replaceable(DEFAULT_ROWS, ROWS_AT_FAULT)
    if not options.rows and path != DEFAULT_ROWS:
        say(f"Kept {DEFAULT_ROWS}, which has been changed or is your own. It does not show this check's findings.")
    require_writable([path], ROWS_AT_FAULT)
    try:
        dataset = read_folder(options.data, CATALOG, settings)
    except DataRefused as refusal:
        say(str(refusal))
        _write(refusal.rows(), path)
        return 1
    failures = list(_failures(dataset))
    cautions = {caution.without_values: caution for caution in dataset.cautions}
    for notice in dataset.notices:
        say(f"Warning: {cautions.get(notice, notice)}")
    by_rule: dict[Check, list[Failure]] = {}
    for failure in sorted(
        failures, key=lambda failure: failure.check.blocking
    ):  # Errors come last, where they are seen.
        by_rule.setdefault(failure.check, []).append(failure)
    for check, own in by_rule.items():
        say(_message(check, own))
    if problems := [*cautions.values(), *(failure.as_problem() for failure in failures)]:
        _write(pd.concat(problem.as_rows() for problem in problems), path)
    else:
        delete_files([path])  # What it lists has been mended.
        if path.exists():
            say(f"Nothing is at fault now. {path} is from an earlier check.")

    for account in {each.file: each for each in dataset.accounts if each.columns}.values():
        print(account.of_columns)
    for account in dataset.accounts:
        print(account)
    for name, located in dataset.tables.items():
        print(f"{name}: {counted(len(located.rows), 'row')}")
    for line in unmodelled_years(dataset.years, settings):
        print(line)
    if errors := sum(check.blocking for check in by_rule):
        print(f"The data cannot be used as they are: {counted(errors, 'blocking check')} failed.")
        return 1
    years = ", ".join(map(str, dataset.years[RESULTS.name]))
    warnings = counted(sum(check.attention != NOTE for check in by_rule) + len(dataset.notices), "warning")
    print(f"The data can be used, with {warnings}. Years that can be computed: {years}.")
    return 0


def _write(rows: pd.DataFrame, path: Path) -> None:
    write_files([(path, as_csv(rows))], ROWS_AT_FAULT, say)
    say(f"\nWhat is at fault is listed in {path}. It can name pupils, so treat it as a pupil record.")


def _failures(dataset: Dataset) -> Iterator[Failure]:
    """The asset checks of the input, and of the tables that several methods share. No model is fitted."""
    memory = InMemory(CATALOG, dataset.settings, dataset.years, dataset.load)
    tasks = {
        table: task
        for task, method in CATALOG.method_of.items()
        for table in task.outputs
        if table in CATALOG.input_assets or not method.results
    }
    # The reader has already held the tables to their declarations.
    checks = [check for check in all_checks(dataset.settings) if check.asset in tasks and check.name != CHECK_NAME]
    for check in checks:
        for year in memory.years(tasks[check.asset]):
            if check.needs_rows and memory.load(check.asset, [year]).empty:
                continue
            if len((found := memory.loader.apply(check, year, dataset.settings)).rows):
                yield Failure(check, year, found)


def _message(check: Check, failures: list[Failure]) -> str:
    """One check's failures in all years. The file of rows has each year's own figures."""
    latest = failures[-1]
    which = "" if len({failure.detail for failure in failures}) == 1 else f" (the figures are {latest.year}'s)"
    years = listed(failure.year for failure in failures)
    kind = "Error" if check.blocking else "Note" if check.attention == NOTE else "Warning"
    return f"{kind} for {years}, {check.asset}{which}: {latest.detail}"
