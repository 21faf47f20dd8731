import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checks.expectations import judge_declared, own_rule
from valueadded import UsageError, load_settings
from valueadded.tables.frames import as_declared
from valueadded.tables.schema import SHARED, Column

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


def test_great_expectations_is_asked_every_question_each_time(monkeypatch):
    judge_declared(TABLE, table(5), WHOLE)
    from great_expectations.datasource.fluent.interfaces import Batch

    asked, validate = [], Batch.validate
    monkeypatch.setattr(
        Batch, "validate", lambda batch, suite, **how: asked.extend(suite.expectations) or validate(batch, suite, **how)
    )
    assert judge_declared(TABLE, table(5), WHOLE).rows.empty
    not_null = [each.column for each in asked if each.expectation_type == "expect_column_values_to_not_be_null"]
    assert not_null == ["year", "school_id", "subject", "z"]


def test_a_wrong_type_or_a_lost_column_fails():
    assert "level has the wrong type" in judge_declared(TABLE, table(5).astype({"level": float}), WHOLE).problem
    assert "not those declared" in judge_declared(TABLE, table(5).drop(columns="z"), WITNESSES).problem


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
        ("expect_column_values_to_be_between", {"column": "z", "least": 1}, "its arguments are wrong"),
        ("expect_column_values_to_not_be_null", {"column": "zed"}, "has no column 'zed'"),
    ],
)
def test_a_mistake_in_a_users_expectation_is_named(expectation, arguments, said):
    own = {"table": "scores", "name": "mine", "expectation": expectation, "arguments": arguments}
    rule = own_rule(load_settings({"expectations": [own]}).expectations[0], TABLE)
    with pytest.raises(UsageError, match=said):
        rule.function(made_up=table(5))
