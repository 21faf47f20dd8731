"""An expectation's row_condition chooses rows as pandas would, and can do nothing else."""

import pandas as pd
import pytest

from checks.expectations import user_check
from tests.support.commands import valueadded
from valueadded import UsageError, load_settings
from valueadded.catalog import CATALOG
from valueadded.core.settings.conditions import rows_meeting
from valueadded.core.typed_frames import as_declared

SCORES = CATALOG.tables["scores"]
ROWS = as_declared(
    SCORES,
    pd.DataFrame(
        {
            "student_id": ["a", "b", "c", "d"],
            "year": 2008,
            "subject": ["math", "math", "ela", "a & b"],
            "grade": [4, 5, 5, 6],
            "scale_score": [400, 650, None, 900],
        }
    ),
)


def expectation(**arguments):
    arguments = {"column": "scale_score", "max_value": 600} | arguments
    return {
        "table": "scores",
        "name": "mine",
        "expectation": "expect_column_values_to_be_between",
        "arguments": arguments,
    }


@pytest.mark.parametrize(
    "condition",
    [
        "subject == 'math'",
        "subject == 'a & b' | grade < 5",
        "grade >= 5 & `subject` != 'ela'",
        "4 < grade <= 5 and not scale_score.isna()",
        "subject in ['ela', 'math'] and ~(scale_score / 100 > grade)",
        "subject.str.startswith('m') or grade.isin([6])",
        "subject != ['ela'] and scale_score.between(-1, 650)",
    ],
)
def test_a_condition_chooses_the_rows_that_pandas_does(condition):
    found = rows_meeting(condition, ROWS)
    assert 0 < len(found) < len(ROWS)
    pd.testing.assert_frame_equal(found, ROWS.query(condition, engine="python"))


GRADE_IS_5 = {"type": "comparison", "column": {"name": "grade"}, "operator": "IN", "parameter": [5]}
HAS_A_SCORE = {"type": "nullity", "column": {"name": "scale_score"}, "is_null": False}


@pytest.mark.parametrize(
    "condition",
    ['col("grade") == 5 and col("scale_score").notNull()', {"type": "and", "conditions": [GRADE_IS_5, HAS_A_SCORE]}],
)
def test_great_expectations_own_forms_are_read(condition):
    assert rows_meeting(condition, ROWS)["student_id"].tolist() == ["b"]


def test_only_the_chosen_rows_are_judged():
    own = expectation(row_condition="subject == 'math'", condition_parser="pandas")
    check = user_check(load_settings({"expectations": [own]}).expectations[0], SCORES)
    assert check.function(scores=ROWS).rows["student_id"].tolist() == ["b"]


@pytest.mark.parametrize(
    "condition",
    [
        "student_id.to_csv('{file}') == 1",
        "@pd.io.common.os.system('touch {file}') == grade",
        "grade.isin([student_id.to_csv('{file}')])",
        "grade.__class__.to_csv(grade, '{file}')",
        "grade == 5) or student_id.to_csv('{file}') or (1",
    ],
)
def test_a_condition_cannot_run_code(condition, tmp_path):
    text = condition.format(file=(tmp_path / "ids.csv").as_posix())
    for form in (text, {"type": "pass_through", "pass_through_filter": text}, GRADE_IS_5 | {"column": {"name": text}}):
        with pytest.raises(UsageError, match="row_condition is wrong"):
            load_settings({"expectations": [expectation(row_condition=form)]})
    assert not list(tmp_path.iterdir())


def test_a_misspelt_column_is_a_mistake_in_the_settings(tmp_path):
    (tmp_path / "valueadded.toml").write_text(
        "[[expectations]]\ntable = 'scores'\nname = 'mine'\nexpectation = 'expect_column_values_to_not_be_null'\n"
        "arguments = { column = 'level', row_condition = 'grad == 4' }"
    )
    said = valueadded("check", "--data", tmp_path, status=2).err
    assert (
        "expectations.mine: its row_condition is wrong: the table has no column 'grad'. Did you mean 'grade'?" in said
    )


def test_a_schema_cannot_fetch_another():
    with pytest.raises(UsageError, match="refers to another document"):
        load_settings({"expectations": [expectation(json_schema={"items": {"$ref": "file:///schema.json"}})]})


def test_a_publication_still_opens_if_its_condition_would_now_be_refused():
    recorded = {"expectations": [expectation(row_condition="grade.rank() > 2")]}
    assert CATALOG.configuration.as_recorded(recorded).expectations[0].name == "mine"
