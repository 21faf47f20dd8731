"""Great Expectations suites, generated from the table declarations.

Great Expectations is slow on millions of rows, so it is shown the witnesses: for each column a row with a blank, the
rows with the extremes, and a row for each code; and two rows that share a key, if any do. Every expectation here fails
on the whole table exactly when it fails on those rows. Nothing is sampled.
"""

import os
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from checks.rules import Faults, Rule
from valueadded.frames import sharing_a_key
from valueadded.steps.step import THIS_YEAR
from valueadded.tables.schema import Table

CHECK_NAME = "schema_keys_and_ranges"
ROUNDING = 1e-9  # A share that is a ratio of sums can pass 1 in its last digit.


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


@cache
def suite_for(table: Table) -> Any:
    _batches()
    from great_expectations import ExpectationSuite, expectations

    suite = [expectations.ExpectTableColumnsToMatchOrderedList(column_list=table.names)]
    if table.key:
        suite.append(expectations.ExpectCompoundColumnsToBeUnique(column_list=list(table.key), ignore_row_if="never"))
    for column in table.columns:
        if not column.blank:
            suite.append(expectations.ExpectColumnValuesToNotBeNull(column=column.name))
        if column.allowed:
            suite.append(expectations.ExpectColumnValuesToBeInSet(column=column.name, value_set=list(column.allowed)))
        if column.low is not None or column.high is not None:
            low = None if column.low is None else column.low - ROUNDING
            high = None if column.high is None else column.high + ROUNDING
            suite.append(expectations.ExpectColumnValuesToBeBetween(column=column.name, min_value=low, max_value=high))
    return ExpectationSuite(table.name, expectations=suite)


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
    if table.key and set(table.key) <= set(frame) and len(shared := sharing_a_key(frame, table.key)):
        keys = frame[list(table.key)].take(shared)
        at.update(shared[keys.groupby(list(table.key), dropna=False).ngroup().to_numpy() == 0][:2].tolist())
    return frame.take(sorted(at))


def unmet_expectations(table: Table, frame: pd.DataFrame) -> list[str]:
    batch = _batches().get_batch({"dataframe": frame.reset_index(drop=True)})
    results = batch.validate(suite_for(table), result_format="BOOLEAN_ONLY").results
    failed = (result.expectation_config for result in results if not result.success)
    return sorted(f"{config.kwargs.get('column', 'table')}: {config.type}" for config in failed)


def declaration_rule(table: Table) -> Rule:
    def check(**tables: pd.DataFrame) -> Faults:
        rows = witnesses(table, tables[table.name])
        unmet = unmet_expectations(table, rows)
        return Faults(pd.DataFrame({"expectation": unmet}), f"The table breaks its declaration [{'; '.join(unmet)}]")

    description = "The table has its declared columns, unique keys, no forbidden blanks, and values in range."
    return Rule(table.name, CHECK_NAME, True, description, check, {table.name: THIS_YEAR})
