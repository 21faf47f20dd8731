"""tables.NAME.sql"""

import re

import pandas as pd
import pyreadstat
import pytest

from tests.support.commands import link
from tests.support.reading import ROSTERS, listed, read, refused, write
from valueadded import load_settings
from valueadded.catalog import CATALOG
from valueadded.reading.problems import Findings
from valueadded.reading.reader import read_folder
from valueadded.reading.sources import find_sources

COLUMNS = "t.id AS student_id, t.year, grade, 'math' AS subject, score AS scale_score"
JOIN = f"SELECT {COLUMNS} FROM 'tests_*.csv' t JOIN 'grades.csv' g USING (id, year)"
BY_STEM = JOIN.replace("'grades.csv'", "grades")
WIDE = "SELECT id AS student_id, right(y, 4) AS year, right(y, 1)::INT - 3 AS grade, 'math' AS subject, scale_score"
IN_TESTS = [("tests_a.csv", 4, 610), ("tests_b.csv", 2, 655), ("tests_b.csv", 3, 650)]
IN_WIDE = [("wide.csv", 2, 610), ("wide.csv", 2, 650), ("wide.csv", 3, 655)]


@pytest.fixture
def data(tmp_path):
    files = {
        "rosters.csv": ROSTERS,
        "tests_a.csv": "Spring tests\n\nID;Year;Score\n001;2007;610",
        "tests_b.csv": "year,id,score\n2008,002,655\n2008,001,650",
        "grades.csv": "id,year,grade\n002,2008,5\n001,2008,5\n001,2007,4",
        "wide.csv": "id,s2007,s2008\n001,610,650\n002,,655",
    }
    return write(tmp_path / "data", files)


def settings(sql):
    return load_settings({"tables": {"scores": {"sql": sql}}})


def configured(sql):
    return f"tables.scores.sql = '''{sql} '''"


@pytest.mark.parametrize(
    ("sql", "origins"),
    [
        (JOIN, IN_TESTS),
        (f"{JOIN} ORDER BY score DESC; -- highest first", IN_TESTS),
        (BY_STEM.replace("score AS", "score.trim() AS"), IN_TESTS),
        (JOIN.replace("'grades.csv'", "grades.csv"), IN_TESTS),
        (JOIN.replace("'tests_*.csv'", "read_csv('tests_*.csv', all_varchar = true)"), IN_TESTS),
        (JOIN.replace("SELECT", "SELECT DISTINCT") + ", range(2)", IN_TESTS),
        (JOIN.replace("score AS", "max(score::DOUBLE) AS") + " GROUP BY 1, 2, 3", IN_TESTS),
        (
            f"WITH grades AS (FROM grades), joined AS ({BY_STEM}) FROM joined",
            IN_TESTS,
        ),
        (f"{JOIN.replace('*', 'a')} UNION {JOIN.replace('*', 'b')} UNION {JOIN}", IN_TESTS),
        (f"SELECT {COLUMNS} FROM (FROM tests_a UNION ALL BY NAME FROM tests_b) t NATURAL JOIN grades", IN_TESTS),
        (f"{WIDE} FROM (UNPIVOT wide ON COLUMNS(* EXCLUDE id) INTO NAME y VALUE scale_score)", IN_WIDE),
        (f"{WIDE} FROM wide UNPIVOT (scale_score FOR y IN (s2007, s2008))", IN_WIDE),
    ],
)
def test_each_row_of_a_query_is_traced_to_a_row_of_its_first_file(data, sql, origins):
    dataset = read_folder(data, CATALOG, settings(sql))
    rows = dataset.tables["scores"].rows
    assert listed(rows, "student_id year grade") == [("001", 2007, 4), ("001", 2008, 5), ("002", 2008, 5)]
    assert listed(rows, "file row scale_score") == origins
    assert [each for each in dataset.notices if not re.search("The rosters have no rows|not read: ", each)] == []
    read = [each for each in dataset.accounts if each.table == "scores"]
    assert read and all(each.rows_used + each.set_aside.get("above the header", 0) == each.rows_read for each in read)


def test_a_row_that_cannot_be_traced_says_so(data):
    tables, notices = read(data, configured(f"{JOIN} EXCEPT {JOIN} WHERE score = '655'"))
    assert listed(tables["scores"], "scale_score") == [(610,), (650,)]
    assert "2 rows from tables.scores.sql cannot be traced" in notices


def test_a_bad_value_is_cited_in_its_own_file(data):
    write(data, {"tests_b.csv": "year,id,score\n2008,002,655\n2008,001,6S0"})
    assert "tests_b.csv, column scale_score: not a number.\n    row 3: '6S0'" in refused(data, configured(JOIN))


def test_every_file_of_a_query_is_watched_and_is_behind_its_rows(data):
    used = ["tests_a.csv", "tests_b.csv", "grades.csv"]
    assert [path.name for path in find_sources(data, CATALOG, settings(JOIN), Findings())["scores"]] == used
    files = read_folder(data, CATALOG, settings(JOIN)).files
    assert [file.path for file in files if "tests_b.csv" in file.parts] == used


@pytest.mark.parametrize(
    ("sql", "said"),
    [
        ("SELEC 1", 'the query is not valid SQL: syntax error at or near "SELEC"'),
        (JOIN.replace("score AS", "scor AS"), 'Referenced column "scor" not found. The nearest columns are "Score"'),
        (
            JOIN.replace("grades.csv", "grade.csv"),
            "there is no file 'grade.csv'.\n    Correct the query. Did you mean 'grades.csv'",
        ),
        (f"{JOIN} WHERE score > 600", "Every column is text until it is cast"),
        (f"{JOIN} WHERE false", "the query gives no rows"),
        ("FROM grades", "the result of tables.scores.sql: it has no column student_id"),
        (JOIN.replace("score AS", "score::BLOB AS"), "column scale_score is not plain text or a number"),
        ("SELECT 1", "the query reads no file"),
        ("FROM read_csv('grades.csv', nullstr = '5')", "the query gives read_csv the option nullstr"),
    ],
)
def test_a_querys_errors_are_told_in_words(data, sql, said):
    assert said in refused(data, configured(sql))


@pytest.mark.parametrize(
    "sql",
    [
        "FROM '../other.csv'",
        "FROM '{outside}'",
        "FROM read_csv('{outside}')",
        "FROM grades, read_text('{outside}')",
        "FROM grades, read_csv('../' || 'other.csv')",
        "FROM grades, LATERAL read_text('{outside}')",
        "COPY (FROM grades) TO '{outside}'",
        "FROM grades; COPY (FROM grades) TO '{outside}'",
        "FROM link",
    ],
)
def test_a_query_touches_nothing_outside_the_folder(data, sql):
    outside = write(data.parent, {"other.csv": "student_id\nprivate"}) / "other.csv"
    if "link" in sql:
        link(data / "link.csv", outside)
    message = refused(data, configured(sql.format(outside=outside.as_posix())))
    assert any(said in message for said in ("outside the data folder", "only files of", "single SELECT", "disabled"))
    assert outside.read_text(encoding="utf-8") == "student_id\nprivate\n"


def test_a_query_that_would_never_end_is_stopped(data):
    endless = "WITH RECURSIVE n AS (SELECT 1 AS i UNION ALL SELECT i FROM n) SELECT count(*) FROM n, grades"
    assert "raise input.limits.query_seconds" in refused(
        data, f"{configured(endless)}\ninput.limits.query_seconds = 0.2"
    )


VALID = "student_id,year,subject,grade,scale_score,valid\n001,2007,math,4,610,Y"
KEY = "student_id, year, subject, grade"
STACKED = "(FROM 't_1.csv' UNION ALL BY NAME SELECT * FROM 't_2.csv')"


@pytest.mark.parametrize(
    ("sql", "renamed"),
    [
        (f"SELECT {KEY}, scale_score FROM {STACKED} t WHERE t.valid = 'Y'", "valid"),
        (f"WITH a AS (FROM 't_*.csv') SELECT {KEY}, if(valid = 'N', NULL, scale_score) AS scale_score FROM a", "valid"),
        (f"SELECT {KEY}, scale_score FROM 't_*.csv' JOIN (SELECT 'Y' AS valid) USING (valid)", "valid"),
        (f"SELECT {KEY}, scale_score FROM 't_*.csv'", "scale_score"),
        ("FROM 't_*.csv'", "scale_score"),
        (f"FROM {STACKED}", "scale_score"),
        (f"SELECT {KEY}, scale_score FROM 't_1.csv' UNION ALL BY NAME FROM 't_2.csv'", "scale_score"),
        ("SELECT COLUMNS('_|year|subject|grade') FROM 't_*.csv'", "scale_score"),
    ],
)
def test_a_file_that_lacks_a_column_which_the_others_have_is_refused(tmp_path, sql, renamed):
    write(
        tmp_path, {"t_1.csv": VALID, "t_2.csv": VALID.replace(renamed, "other").replace("2007,math,4", "2008,math,5")}
    )
    assert re.search(f"t_2.csv.*: it has no column {renamed}", refused(tmp_path, configured(sql)))


def test_coalesce_says_that_a_column_may_be_absent(tmp_path):
    write(tmp_path, {"t_1.csv": VALID, "t_2.csv": VALID.replace("valid", "x").replace("2007,math,4", "2008,math,5")})
    tables, _ = read(tmp_path, configured("SELECT * EXCLUDE (x) FROM 't_*.csv' WHERE coalesce(valid, 'Y') = 'Y'"))
    assert listed(tables["scores"], "year") == [(2007,), (2008,)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (VALID.partition("\n")[0], "it has a header but no rows"),
        (f"{VALID}\nyear,student_id,subject,grade,valid,scale_score\n2008,001,math,5,Y,650", "second header, in row 3"),
        (VALID.replace("valid", "valid,Scale Score").replace("Y", "Y,3"), "2 columns are named scale_score"),
    ],
)
def test_a_query_refuses_a_file_that_is_refused_without_one(tmp_path, text, said):
    write(tmp_path, {"t_1.csv": VALID.replace("2007,math,4", "2008,math,5"), "t_2.csv": text})
    assert said in refused(tmp_path, configured("FROM 't_*.csv' WHERE valid = 'Y'"))
    assert "t_2.csv" in refused(tmp_path, "tables.scores.file = 't_*.csv'")


@pytest.mark.parametrize(("rule", "score"), [("first", 640), ("last", 660)])
def test_first_and_last_follow_the_querys_order_across_files(tmp_path, rule, score):
    header = "student_id,year,subject,grade,scale_score,sat\n"
    files = {
        "t_1.csv": "1,2007,math,4,610,1\n1,2008,math,5,650,3\n1,2008,math,5,660,4",
        "t_2.csv": "1,2008,math,5,640,2",
    }
    write(tmp_path, {name: header + rows for name, rows in files.items()})
    tables, _ = read(tmp_path, configured("FROM 't_*.csv' ORDER BY sat") + f"\ninput.repeated_scores = '{rule}'")
    assert listed(tables["scores"], "scale_score") == [(610,), (score,)]


@pytest.fixture
def labelled(tmp_path):
    """The numbers of `grade` and `valid` have gaps, so a query sees them and not their labels."""
    rows = {"student_id": ["a", "a", "b"], "year": [2007, 2008, 2008], "grade": [1, 3, 3], "valid": [1, 1, 5]}
    labels = {"grade": {1: "4th", 3: "5th"}, "valid": {1: "Yes", 5: "No"}}
    frame = pd.DataFrame(rows).assign(subject="math", scale_score=600)
    pyreadstat.write_sav(frame, tmp_path / "t.sav", variable_value_labels=labels)
    return tmp_path


def test_a_column_that_a_query_passes_on_keeps_its_labels(labelled):
    sql = (
        f"SELECT {KEY.replace('grade', 'g AS grade')}, scale_score FROM (SELECT *, grade AS g FROM t) WHERE valid = '1'"
    )
    assert listed(read(labelled, configured(sql))[0]["scores"], "student_id grade") == [("a", 4), ("a", 5)]


@pytest.mark.parametrize(
    "test", ["valid <> 'No'", "lower(v) NOT IN ('no')", "CASE v WHEN 'No' THEN false ELSE true END"]
)
def test_a_comparison_with_a_label_that_the_query_does_not_see_is_refused(labelled, test):
    said = refused(labelled, configured(f"FROM (SELECT *, valid AS v FROM t) WHERE {test}"))
    assert "but sees that value as '5'" in said
