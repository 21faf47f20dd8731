from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checks.expectations import judge_declared, user_check, witnesses
from valueadded import UsageError, load_settings
from valueadded.core.schema import SHARED, Column
from valueadded.core.typed_frames import as_declared

TABLE = SHARED.extended(
    Column("subject", "code", "", allowed=("ela", "math")), Column("level", "int", "", 1, 4), Column("z", "float", "")
).table("made_up", "", "year school_id", "subject level? z")
FAULTS = {
    ("school_id", "7"): "the key repeats in 2 rows",
    ("school_id", None): "school_id is blank in 1 row",
    ("subject", "art"): "subject is not a known code in 1 row",
    ("level", 5): "level is infinite or out of range in 1 row",
    ("z", -np.inf): "z is infinite or out of range in 1 row",
    ("z", np.nan): "z is blank in 1 row",
}
WHOLE, WITNESSES = 10**9, 1


def table(n):
    rows = pd.DataFrame({"school_id": np.arange(n), "year": 2008, "subject": "ela", "z": 0.5})
    return as_declared(TABLE, rows.assign(level=np.arange(n) % 4 + 1))


@pytest.mark.parametrize("limit", [WHOLE, WITNESSES])
@pytest.mark.parametrize(("column", "value"), FAULTS)
def test_a_failure_gives_its_count_and_its_rows(column, value, limit):
    rows = table(2000)
    rows.loc[1234, column] = value
    found = judge_declared(TABLE, rows, limit)
    assert found.problem == f"In made_up, {FAULTS[column, value]}." and found.rows.index[-1] == 1234
    assert (found.measured["rows judged"] == 2000) == (limit == WHOLE)


def test_great_expectations_sees_every_value_each_time(monkeypatch):
    judge_declared(TABLE, table(5), WHOLE)
    from great_expectations.datasource.fluent.interfaces import Batch

    seen, validate = [], Batch.validate

    def watched(batch, suite, **how):
        for each in suite.expectations:
            if each.expectation_type == "expect_column_values_to_not_be_null":
                seen.extend(batch.data.dataframe[each.column])
        return validate(batch, suite, **how)

    monkeypatch.setattr(Batch, "validate", watched)
    assert judge_declared(TABLE, table(5), WHOLE).rows.empty
    assert Counter(seen) == Counter(table(5)[["school_id", "subject", "z"]].to_numpy().ravel())


def test_a_column_is_not_blamed_for_another_that_was_judged_with_it():
    rows = table(5)
    rows.loc[2, "subject"] = None
    assert judge_declared(TABLE, rows, WHOLE).problem == "In made_up, subject is blank in 1 row."


@pytest.mark.parametrize("categories", ["", "school_id"])
@settings(max_examples=200)
@given(
    keys=st.lists(st.tuples(st.sampled_from([1, 2, None]), st.sampled_from(["a", "b", None])), min_size=1, max_size=4)
)
def test_witnesses_hold_every_repeated_key_in_any_order(categories, keys):
    columns = SHARED.extended(Column("level", "int", "")).in_categories(categories)
    keyed = columns.table("keyed", "", "level? school_id?", "")
    rows = as_declared(keyed, pd.DataFrame(keys, columns=["level", "school_id"], dtype=object))
    assert {at for at, key in enumerate(keys) if keys.count(key) > 1} <= set(witnesses(keyed, rows).index)


@settings(max_examples=10)
@given(
    st.lists(
        st.tuples(st.integers(0, 29), st.sampled_from([*FAULTS, ("level", pd.NA), ("subject", "math")])), max_size=4
    )
)
def test_witness_rows_get_the_verdicts_of_the_whole_table(edits):
    rows = table(30)
    for at, (column, value) in edits:
        rows.loc[at, column] = value
    assert (
        judge_declared(TABLE, rows, WITNESSES).evidence["results"]
        == judge_declared(TABLE, rows, WHOLE).evidence["results"]
    )


@pytest.mark.parametrize(
    ("expectation", "arguments", "said"),
    [
        ("expect_miracles", {}, "has no 'expect_miracles'"),
        ("expect_column_values_to_be_between", {"column": "level", "least": 1}, "its arguments are wrong"),
        ("expect_column_values_to_not_be_null", {"column": "zed"}, "has no column 'zed'"),
    ],
)
def test_a_mistake_in_a_users_expectation_is_named(expectation, arguments, said):
    own = {"table": "scores", "name": "mine", "expectation": expectation, "arguments": arguments}
    with pytest.raises(UsageError, match=said):
        user_check(load_settings({"expectations": [own]}).expectations[0], TABLE).function(made_up=table(5))
