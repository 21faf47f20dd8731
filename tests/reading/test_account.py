"""Every file in the data folder, and every row in it, is accounted for."""

import tomllib
import zipfile

import pytest

from tests.support.commands import valueadded
from tests.support.reading import ROSTERS, SCORES, write
from valueadded import load_settings
from valueadded.catalog import CATALOG
from valueadded.reading.reader import read_folder
from valueadded.reading.row_audit import REASONS, RowStatus
from valueadded.store.parsed_files import ParsedFiles


def read(folder, configuration="", memory=None):
    return read_folder(folder, CATALOG, load_settings(tomllib.loads(configuration)), memory)


def account_of(dataset, file, table):
    (found,) = (each for each in dataset.accounts if (each.file, each.table) == (file, table))
    statuses = {status: found.set_aside[reason] for status, reason in REASONS.items() if reason in found.set_aside}
    return (
        found.rows_read,
        found.rows_used,
        statuses | ({RowStatus.UNTRACED: found.rows_untraced} if found.rows_untraced else {}),
    )


def test_each_row_has_one_fate_even_when_the_file_is_not_parsed_again(tmp_path):
    scores = """Spring tests
        student_id,year,grade,subject,scale_score,code,note
        001,2007,4,math,610,,
        001,2008,5,math,650,,
        001,2008,5,math,650,,
        001,2008,5,math,640,,
        002,2008,5,math,400,A,
        003,2008,,math,,,
        ,,,,,,see below"""
    files = {
        "scores.csv": scores,
        "rosters.csv": ROSTERS,
        "schools.csv": "school_id,name\ns,Ours\nx,Another",
        "roster_changes.csv": "student_id,year,subject,teacher_id,change,changed_by,reason\n002,2008,math,u,remove,a,b",
    }
    data = write(tmp_path / "data", files)
    configuration = "tables.scores.skip.code = ['A']\ninput.repeated_scores = 'first'"
    for _ in range(2):
        dataset = read(data, configuration, ParsedFiles(tmp_path / "parsed"))
        each_once = (
            RowStatus.TITLE,
            RowStatus.BLANK,
            RowStatus.MAPPING,
            RowStatus.EMPTY,
            RowStatus.REPEAT,
            RowStatus.OVERRULED,
        )
        assert account_of(dataset, "scores.csv", "scores") == (8, 2, dict.fromkeys(each_once, 1))
        assert account_of(dataset, "rosters.csv", "rosters") == (2, 1, {RowStatus.CORRECTED: 1})
        assert account_of(dataset, "schools.csv", "schools") == (2, 1, {RowStatus.NOT_NEEDED: 1})
        assert account_of(dataset, "roster_changes.csv", "roster_changes") == (1, 1, {})


JOINED = {
    "scores.csv": SCORES,
    "places.csv": "student_id,class,term\n001,a,1\n001,a,2\n002,a,1\n002,lost,1",
    "classes.csv": "class,teacher_id\na,t\nempty,u",
}
ROSTER = "student_id, teacher_id, 2008 AS year, 'math' AS subject"


@pytest.mark.parametrize(
    ("sql", "classes"),
    [
        (f"SELECT DISTINCT {ROSTER} FROM places JOIN classes USING (class)", (2, 1, {RowStatus.QUERY: 1})),
        (
            f"SELECT {ROSTER}, count(*) FROM places JOIN classes USING (class) GROUP BY ALL",
            (2, 1, {RowStatus.QUERY: 1}),
        ),
        (
            f"SELECT DISTINCT 't' AS teacher_id, {ROSTER.replace('teacher_id,', '')} FROM places "
            "WHERE class IN (SELECT class FROM classes)",
            (2, 0, {RowStatus.UNTRACED: 2}),
        ),
    ],
)
def test_rows_that_a_query_joins_or_groups_are_used_and_those_it_drops_are_counted(tmp_path, sql, classes):
    dataset = read(write(tmp_path, JOINED), f'tables.rosters.sql = "{sql}"')
    assert account_of(dataset, "places.csv", "rosters") == (4, 3, {RowStatus.QUERY: 1})
    assert account_of(dataset, "classes.csv", "rosters") == classes


def test_a_file_that_gives_no_rows_is_named(tmp_path):
    write(tmp_path, {"scores/a.csv": SCORES, "scores/b.csv": SCORES.replace("math", "art")})
    notices = read(tmp_path, "tables.scores.skip.subject = ['art']").notices
    assert "scores/b.csv gives no row of scores. All of its rows were set aside: 3 dropped by" in " ".join(notices)


def test_unread_files_are_named_at_any_depth_and_inside_a_zip_file(tmp_path):
    valueadded("init", tmp_path)
    unread = ["scores/later/2009.csv", "templates/students.csv", "notes.txt"]
    write(tmp_path, dict.fromkeys(["scores/a.csv", "old/a.csv", "out/.work/a", "out/2008/a.csv", *unread], SCORES))
    with zipfile.ZipFile(tmp_path / "EXPORT.ZIP", "w") as archive:
        archive.writestr("links.csv", ROSTERS)
        archive.writestr("more.csv", ROSTERS)
    dataset = read(tmp_path, "tables.rosters.file = 'EXPORT.ZIP/links.csv'\ninput.expected_unread = ['old/*']")
    named = "EXPORT.ZIP/more.csv, notes.txt, scores/later/2009.csv, templates/students.csv"
    assert f"4 files in the data folder were not read: {named}." in " ".join(dataset.notices)
    assert account_of(dataset, "EXPORT.ZIP/links.csv", "rosters") == (2, 2, {})
    assert "old/a.csv: not read, as input.expected_unread lists it" in map(str, dataset.accounts)


def test_check_gives_the_account(tmp_path):
    write(tmp_path, {"scores.csv": f"{SCORES}002,2008,5,math,655", "rosters.csv": ROSTERS})
    said = valueadded("check", "--data", tmp_path, "--rows", tmp_path / "rows.csv").out
    assert "scores.csv, for scores: 4 rows read, 3 used\n    set aside: 1 repeating another row" in said


def test_a_joined_row_is_set_aside_when_the_mapping_drops_it(tmp_path):
    sql = f"SELECT {ROSTER}, term AS part FROM classes JOIN places USING (class)"
    dataset = read(write(tmp_path, JOINED), f'tables.rosters = {{ sql = "{sql}", skip.part = [2] }}')
    assert account_of(dataset, "places.csv", "rosters") == (4, 2, {RowStatus.QUERY: 1, RowStatus.MAPPING: 1})


def test_a_list_with_nobody_on_it_can_be_looked_up(tmp_path):
    write(tmp_path, {"tests.csv": SCORES, "leavers.csv": "student_id"})
    dataset = read(tmp_path, 'tables.scores.sql = "FROM tests ANTI JOIN leavers USING (student_id)"')
    assert "leavers.csv gives no row of scores. It is empty." in dataset.notices
