"""Great Expectations suites, generated from the table declarations.

Great Expectations takes a second for an expectation on a million rows, and milliseconds on any. So it is shown only
the witnesses: for each column a row with a blank, the rows with the extremes, and a row for each code; and two rows
that share a key, if any do. Each expectation fails on the whole table exactly when it fails on those rows, so nothing
is sampled. It is not asked the same question of the same evidence twice.
"""

import os
import threading
from collections.abc import Hashable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from checks.rules import Faults, Rule
from valueadded.frames import keys_rise, sharing_a_key
from valueadded.steps.step import THIS_YEAR
from valueadded.tables.schema import Table

CHECK_NAME = "schema_keys_and_ranges"
ROUNDING = 1e-9  # A share that is a ratio of sums can pass 1 in its last digit.

Expectation = tuple[str, dict[str, Any]]  # Its class in Great Expectations, and its arguments.

_verdicts: dict[Hashable, bool] = {}
_asking = threading.Lock()  # A Great Expectations context serves one thread at a time.


def suite_for(table: Table) -> list[Expectation]:
    suite: list[Expectation] = [("ExpectTableColumnsToMatchOrderedList", {"column_list": table.names})]
    if table.key:
        suite.append(("ExpectCompoundColumnsToBeUnique", {"column_list": list(table.key), "ignore_row_if": "never"}))
    for column in table.columns:
        if not column.blank:
            suite.append(("ExpectColumnValuesToNotBeNull", {"column": column.name}))
        if column.allowed:
            suite.append(("ExpectColumnValuesToBeInSet", {"column": column.name, "value_set": list(column.allowed)}))
        if column.low is not None or column.high is not None:
            low = None if column.low is None else column.low - ROUNDING
            high = None if column.high is None else column.high + ROUNDING
            suite.append(
                ("ExpectColumnValuesToBeBetween", {"column": column.name, "min_value": low, "max_value": high})
            )
    return suite


@cache
def _batches() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx  # Slow to import.
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    return (
        context.data_sources.add_pandas("tables")
        .add_dataframe_asset("table")
        .add_batch_definition_whole_dataframe("year")
    )


def validate(frame: pd.DataFrame, suite: list[Expectation]) -> list[bool]:
    """Great Expectations' verdict on each expectation."""
    batch = _batches().get_batch({"dataframe": frame.reset_index(drop=True)})
    from great_expectations import ExpectationSuite, expectations

    built = [getattr(expectations, kind)(**arguments, meta={"at": at}) for at, (kind, arguments) in enumerate(suite)]
    results = batch.validate(ExpectationSuite("declared", expectations=built), result_format="BOOLEAN_ONLY").results
    met = {result.expectation_config.meta["at"] for result in results if result.success}
    return [at in met for at in range(len(suite))]


def witnesses(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    at: set[int] = set()
    for column in table.columns:
        if column.name not in frame or frame.empty:
            continue
        values = frame[column.name]
        blank = values.isna().to_numpy()
        at.add(int(blank.argmax()))
        if column.allowed:
            at.update(np.flatnonzero(~values.duplicated()).tolist())
        if (column.low is not None or column.high is not None) and not blank.all():
            at.update((int(values.argmin()), int(values.argmax())))
    may_repeat = table.key and set(table.key) <= set(frame) and not keys_rise(frame, table.key)
    if may_repeat and len(shared := sharing_a_key(frame, table.key)):
        keys = frame[list(table.key)].take(shared)
        at.update(shared[keys.groupby(list(table.key), dropna=False).ngroup().to_numpy() == 0][:2].tolist())
    return frame.take(sorted(at))


def _question(expectation: Expectation, rows: pd.DataFrame) -> Hashable:
    """An expectation's terms with all the evidence that its verdict can depend on."""
    kind, arguments = expectation
    if kind == "ExpectTableColumnsToMatchOrderedList" or not {
        arguments.get("column"),
        *arguments.get("column_list", ()),
    } - {None} <= set(rows):
        return kind, repr(arguments), tuple(rows.columns)
    if kind == "ExpectCompoundColumnsToBeUnique":
        return kind, bool(rows.duplicated(arguments["column_list"]).any())
    values = rows[arguments["column"]]
    if kind == "ExpectColumnValuesToNotBeNull":
        return kind, bool(values.isna().any())
    present = values.dropna().tolist()
    evidence = (
        frozenset(present) if "value_set" in arguments else (min(present, default=None), max(present, default=None))
    )
    return kind, repr(arguments | {"column": None}), evidence


def unmet_expectations(table: Table, frame: pd.DataFrame) -> list[str]:
    rows, suite = witnesses(table, frame), suite_for(table)
    questions = [_question(expectation, rows) for expectation in suite]
    with _asking:
        if new := {
            question: each for question, each in zip(questions, suite, strict=True) if question not in _verdicts
        }:
            _verdicts.update(zip(new, validate(rows, list(new.values())), strict=True))
    unmet = (expectation for expectation, question in zip(suite, questions, strict=True) if not _verdicts[question])
    return [f"{arguments.get('column', 'table')}: {kind}" for kind, arguments in unmet]


def declaration_rule(table: Table) -> Rule:
    def check(**tables: pd.DataFrame) -> Faults:
        unmet = unmet_expectations(table, tables[table.name])
        return Faults(
            pd.DataFrame({"expectation": unmet}), f"The table breaks its declaration: {'; '.join(unmet)}", counted=False
        )

    description = "The table has its declared columns, unique keys, no forbidden blanks, and values in range."
    return Rule(table.name, CHECK_NAME, True, description, check, {table.name: THIS_YEAR})
