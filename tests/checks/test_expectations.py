import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checks.expectations import suite_for, unmet_expectations, validate
from valueadded.methods import CATALOG
from valueadded.tables.frames import as_declared

SCORES = CATALOG.tables["scores"]
FAULTS = {
    ("student_id", "7"): "table: ExpectCompoundColumnsToBeUnique",
    ("student_id", None): "student_id: ExpectColumnValuesToNotBeNull",
    ("subject", "art"): "subject: ExpectColumnValuesToBeInSet",
    ("level", 5): "level: ExpectColumnValuesToBeBetween",
    ("grade", -2): "grade: ExpectColumnValuesToBeBetween",
    ("scale_score", np.inf): "scale_score: ExpectColumnValuesToBeBetween",
}


def scores(n):
    rows = pd.DataFrame({"student_id": np.arange(n), "year": 2008, "subject": "ela", "grade": 5, "scale_score": 650})
    return as_declared("scores", rows.assign(level=np.arange(n) % 4 + 1))


@pytest.mark.parametrize(("column", "value"), FAULTS)
def test_one_bad_row_in_a_large_table_is_found(column, value):
    rows = scores(200_000)
    assert unmet_expectations(SCORES, rows) == []
    rows.loc[123_457, column] = value
    assert unmet_expectations(SCORES, rows) == [FAULTS[column, value]]


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(st.integers(0, 29), st.sampled_from([*FAULTS, ("level", pd.NA), ("subject", "math")])), max_size=4
    )
)
def test_witness_rows_get_the_verdicts_of_the_whole_table(edits):
    rows, suite = scores(30), suite_for(SCORES)
    for at, (column, value) in edits:
        rows.loc[at, column] = value
    verdicts = zip(suite, validate(rows, suite), strict=True)
    assert unmet_expectations(SCORES, rows) == [
        f"{terms.get('column', 'table')}: {kind}" for (kind, terms), met in verdicts if not met
    ]
