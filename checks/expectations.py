"""Great Expectations suites: one from the declaration of each input and published table, and the user's own.

Great Expectations judges the whole of a table up to `checks.whole_table_rows`. Of a larger one it sees the witnesses:
for each column a row with a blank, the rows with the extremes and a row for each code, and the rows that share a key.
An expectation fails on those exactly when it fails on the table, and is then asked again of every row.

Where it is shown few rows, columns that face the same expectation are judged together, and apart only if that fails.
"""

import os
import sys
import threading
from collections.abc import Collection
from functools import cache
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from checks.registry import Check, CheckOutcome, listed
from valueadded.core.errors import UsageError
from valueadded.core.schema import Column, Table
from valueadded.core.settings import Settings
from valueadded.core.settings.model import OwnExpectation
from valueadded.core.step import Reads
from valueadded.core.text import counted

CHECK_NAME = "schema_keys_and_ranges"
ROUNDING = 1e-9  # A share that is a ratio of sums can pass 1 in its last digit.
# An expectation has a fixed cost, which outweighs that of reading this many rows.
MOST_ROWS_POOLED = 5_000
CONDITION_ARGUMENTS = ("row_condition", "condition_parser")  # Great Expectations would run these as code.
FINITE = sys.float_info.max

_asking = threading.Lock()  # A Great Expectations context serves one thread at a time.


class Expectation(NamedTuple):
    """One of Great Expectations' expectations, with its arguments and the words for a failure."""

    kind: str
    arguments: dict[str, Any]
    fault: str  # What is wrong where it fails.


class ExpectationResult(NamedTuple):
    """Whether an expectation was met, and the rows that did not meet it."""

    expectation: Expectation
    met: bool
    rows: list[int]  # The positions at fault. Empty where the fault is the whole table's.


def suite_for(table: Table) -> list[Expectation]:
    """Nothing is asked of a table's columns, types and year, which it is given when it is stored."""
    suite = []
    if len(table.key) == 1:
        suite.append(Expectation("expect_column_values_to_be_unique", {"column": table.key[0]}, "the key repeats"))
    elif table.key:
        key = {"column_list": list(table.key), "ignore_row_if": "never"}
        suite.append(Expectation("expect_compound_columns_to_be_unique", key, "the key repeats"))
    asked = (column for column in table.columns if column.name != "year")
    return suite + [expectation for column in asked for expectation in _of_column(column)]


def _of_column(column: Column) -> list[Expectation]:
    def expect(kind: str, fault: str, **arguments: Any) -> Expectation:
        return Expectation(
            f"expect_column_values_to_{kind}", {"column": column.name, **arguments}, f"{column.name} {fault}"
        )

    suite = []
    if not column.blank and column.dtype not in ("int64", "bool"):  # Those types cannot hold a blank.
        suite.append(expect("not_be_null", "is blank"))
    if column.allowed:
        suite.append(expect("be_in_set", "is not a known code", value_set=list(column.allowed)))
    if _is_bounded(column):
        low = -FINITE if column.low is None else column.low - ROUNDING
        high = FINITE if column.high is None else column.high + ROUNDING
        suite.append(expect("be_between", "is infinite or out of range", min_value=low, max_value=high))
    return suite


def _is_bounded(column: Column) -> bool:
    return column.kind == "float" or column.low is not None or column.high is not None


def witnesses(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """The few rows on which a table's suite fails if it fails on any: repeated keys, a blank, and each extreme."""
    keys = frame[list(table.key)]
    at = set(frame.index[keys.duplicated(keep=False)]) if table.key and not _always_rise(keys) else set()
    for column in table.columns:
        values = frame[column.name]
        at.add(values.isna().idxmax())
        if column.allowed:
            at.update(values.drop_duplicates().index)
        if _is_bounded(column) and values.notna().any():
            at.update((values.idxmin(), values.idxmax()))
    return frame.loc[sorted(at)]


def _always_rise(keys: pd.DataFrame) -> bool:
    """Most large tables are in order of their key. That shows that none repeats, far sooner than a search does."""
    tied = np.ones(len(keys) - 1, dtype=bool)  # With the row before, in the columns so far.
    for _, column in keys.items():
        values = column.cat.codes if isinstance(column.dtype, pd.CategoricalDtype) else column
        later, earlier = values[1:].reset_index(drop=True), values[:-1].reset_index(drop=True)
        same = (later == earlier).fillna(False) | (later.isna() & earlier.isna())
        if (tied & ~same & ~(later > earlier).fillna(False)).any():
            return False
        tied &= same.to_numpy(bool)
    return not tied.any()


@cache
def _batches() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx  # Slow to import.
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("tables").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("year")


def _built(expectation: Expectation, position: int) -> Any:
    from great_expectations import expectations

    name = (
        "".join(word.capitalize() for word in expectation.kind.split("_"))
        if "_" in expectation.kind
        else expectation.kind
    )
    if not issubclass(kind := getattr(expectations, name), expectations.Expectation):
        raise TypeError(name)
    return kind(**expectation.arguments, meta={"position": position})


def _validate(frame: pd.DataFrame, suite: list[Expectation], result_format: str = "BOOLEAN_ONLY") -> list[Any]:
    if not suite:
        return []
    with _asking:
        batch = _batches().get_batch({"dataframe": frame})
        from great_expectations import ExpectationSuite

        built = ExpectationSuite("table", expectations=[_built(each, at) for at, each in enumerate(suite)])
        results = batch.validate(built, result_format=result_format).results
    return sorted(results, key=lambda result: result.expectation_config.meta["position"])


def _pools(frame: pd.DataFrame, suite: list[Expectation]) -> list[list[int]]:
    """The positions of expectations that ask the same question, of columns of the same type."""
    pools: dict[Any, list[int]] = {}
    for at, each in enumerate(suite):
        if column := each.arguments.get("column"):
            question = each.kind, repr(each.arguments | {"column": None}), frame[column].dtype.name
            pools.setdefault(question, []).append(at)
    return [pool for pool in pools.values() if len(pool) > 1]


def _met_together(frame: pd.DataFrame, suite: list[Expectation]) -> set[int]:
    """The expectations that are met when the columns of each pool are put end to end, and judged as one."""
    pools = {f"pool {number}": pool for number, pool in enumerate(_pools(frame, suite))}
    longest = max(map(len, pools.values()), default=0)
    columns, questions = {}, []
    for name, pool in pools.items():
        # A shorter pool goes round again, so that all fit in one frame.
        own = (frame[suite[at].arguments["column"]] for at in islice(cycle(pool), longest))
        columns[name] = pd.concat(own, ignore_index=True)
        questions.append(suite[pool[0]]._replace(arguments=suite[pool[0]].arguments | {"column": name}))
    results = _validate(pd.DataFrame(columns), questions)
    return {at for pool, result in zip(pools.values(), results, strict=True) if result.success for at in pool}


def judge(
    frame: pd.DataFrame, suite: list[Expectation], shown: pd.DataFrame, already_met: Collection[int] = ()
) -> list[ExpectationResult]:
    """Each expectation's verdict on the rows shown. One that fails is asked of the whole frame, for its rows."""
    verdicts = [ExpectationResult(expectation, True, []) for expectation in suite]
    asked = [at for at in range(len(suite)) if at not in already_met]
    for at, result in zip(asked, _validate(shown, [suite[at] for at in asked]), strict=True):
        if not result.success:
            details = _validate(frame, [suite[at]], "COMPLETE")[0].result
            verdicts[at] = ExpectationResult(suite[at], False, details.get("unexpected_index_list") or [])
    return verdicts


def _faults(name: str, frame: pd.DataFrame, verdicts: list[ExpectationResult], rows_shown: int) -> CheckOutcome:
    unmet = [verdict for verdict in verdicts if not verdict.met]
    parts = [
        (frame.loc[verdict.rows] if verdict.rows else pd.DataFrame(index=[0])).assign(fault=verdict.expectation.fault)
        for verdict in unmet
    ]
    found = [each.expectation.fault + (f" in {counted(len(each.rows), 'row')}" if each.rows else "") for each in unmet]
    measured = {"rows": len(frame), "rows judged": rows_shown, "expectations": len(verdicts), "unmet": len(unmet)}
    # Counts only: Great Expectations' own results quote values, which may be a pupil's.
    results = [
        {"type": each.expectation.kind, "kwargs": each.expectation.arguments, "success": each.met}
        | {"unexpected_count": len(each.rows)}
        for each in verdicts
    ]
    rows = pd.concat(parts) if parts else frame[:0]
    return CheckOutcome(rows, f"In {name}, {listed(found)}.", measured, measured | {"results": results})


def judge_declared(table: Table, frame: pd.DataFrame, whole_table_rows: int) -> CheckOutcome:
    """Validate rows against their table's declaration. Above `whole_table_rows`, only the witnesses are validated."""
    frame = frame.reset_index(drop=True)
    shown = frame if len(frame) <= whole_table_rows else witnesses(table, frame)
    suite = suite_for(table)
    if frame.empty:  # Nothing can fail.
        return _faults(table.name, frame, [], 0)
    already_met = _met_together(shown, suite) if len(shown) <= MOST_ROWS_POOLED else ()
    return _faults(table.name, frame, judge(frame, suite, shown, already_met), len(shown))


def declaration_check(table: Table, settings: Settings) -> Check:
    """The blocking check that a table meets its declaration."""
    limit = settings.checks.whole_table_rows

    def check(**tables: pd.DataFrame) -> CheckOutcome:
        return judge_declared(table, tables[table.name], limit)

    description = "The table has unique keys, no forbidden blanks, and values in range."
    reads = {table.name: Reads(tuple(table.names))}
    return Check(table.name, CHECK_NAME, True, description, check, reads, [limit, repr(table)], needs_rows=True)


def user_check(own: OwnExpectation, table: Table) -> Check:
    """An expectation from the configuration. It is always asked of the whole table."""
    arguments = {name: value for name, value in own.arguments.items() if name not in CONDITION_ARGUMENTS}
    expectation = Expectation(own.expectation, arguments, f"your expectation {own.name} is not met")

    def check(**tables: pd.DataFrame) -> CheckOutcome:
        frame = tables[table.name].astype({column.name: "str" for column in table.columns if column.categorical})
        frame = own.rows_of(frame)
        _require_sound(own, expectation)
        return _faults(table.name, frame, judge(frame, [expectation], frame), len(frame))

    description = f"The table meets your expectation {own.name} ({own.expectation})."
    reads = {table.name: Reads()}
    return Check(
        table.name,
        own.name,
        own.blocking,
        description,
        check,
        reads,
        own.model_dump(),
        needs_rows=True,
        ids_as_text=True,
    )


def _require_sound(own: OwnExpectation, expectation: Expectation) -> None:
    _batches()
    try:
        _built(expectation, 0)
    except (AttributeError, TypeError):
        raise UsageError(f"expectations.{own.name}: Great Expectations has no {own.expectation!r}.") from None
    except ValueError as error:
        raise UsageError(f"expectations.{own.name}: its arguments are wrong. {' '.join(str(error).split())}") from None
