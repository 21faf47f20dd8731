"""A year with a correction, while other programs hold its files. `make test-windows` runs these under Wine too."""

import os
import subprocess
import sys
import threading
from contextlib import contextmanager

import duckdb
import pytest

from tests.support.commands import COMMAND, contents, edit, valueadded
from tests.support.examples import read_text, save
from valueadded.store.atomic import replace_file
from valueadded.store.places import LONGEST_IN_OUTPUT

only_on_windows = pytest.mark.skipif(sys.platform != "win32", reason="Elsewhere an open file can be replaced.")
IMPATIENT = "from valueadded.store import files; files.RETRY_SECONDS = 0.5\n"
CONNECTED = """
import duckdb, sys
database = duckdb.connect(sys.argv[1], read_only=not sys.argv[2])
database.execute(sys.argv[2] or "SELECT 1")
print(flush=True)
sys.stdin.read()
"""
# The database is opened just after the run has seen that it is closed.
OPENED_TOO_LATE = """
import subprocess, sys
from valueadded.store import publish
build = publish._next_database

def build_while_someone_connects(out, *others):
    global holder
    built, command = build(out, *others), [sys.executable, "-c", {script!r}, out.database, "SELECT 1"]
    holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    holder.stdout.readline()
    return built

publish._next_database = build_while_someone_connects
"""


@contextmanager
def connected(out, statement=""):
    """Another program has the database open: for writing if it is given a statement, and otherwise for reading."""
    command = [sys.executable, "-c", CONNECTED, out / "valueadded.duckdb", statement]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        yield


def correct(england):
    edit(england.data / "qualifications.csv", "8,285", "8,289")


def scores(england):
    """One school's score in the year's table and in the database."""
    table = read_text(england.out / "2004" / "school_value_added.csv").query("school_id == 'four-pupils'")
    with duckdb.connect(england.out / "valueadded.duckdb", read_only=True) as database:
        stored = database.sql("SELECT max(score) FROM school_value_added WHERE school_id = 'four-pupils'").fetchall()
    return float(table["score"].iloc[0]), stored[0][0]


def test_a_districts_year_from_its_reports_to_a_correction_and_an_appeal(run, tmp_path):
    year = ("--out", run.out, "--year", 2008)
    first_reports = valueadded("report", *year, "--all").out.splitlines()
    rosters = read_text(run.data / "rosters.csv")
    teacher = read_text(run.out / "2008" / "teacher_growth.csv")["teacher_id"].iloc[0]
    theirs = rosters.query("year == '2008' and teacher_id == @teacher")
    save({"rosters": rosters.drop(theirs.index[theirs["student_id"] == theirs["student_id"].iloc[0]])}, run.data)
    (run.data / "valueadded.toml").unlink()  # So that worker processes do the work, as they do for users.
    assert "2008 published" in valueadded(*run.run, env=os.environ).out
    assert teacher in valueadded("diff", run.out, "--year", 2008).out
    assert valueadded("report", *year, "--all").out.splitlines() == first_reports

    with (appeal := tmp_path / "appeal.txt").open("wb") as file:
        legacy = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
        subprocess.run(
            [*COMMAND, "explain", *map(str, year), "--teacher", teacher], stdout=file, env=legacy, check=True
        )
    assert {"Φ", "×"} <= set(appeal.read_text(encoding="utf-8"))

    assert max(len(str(path)) for path in run.out.rglob("*")) <= len(str(run.out)) + LONGEST_IN_OUTPUT
    assert "Pruned 1" in valueadded("prune", "--out", run.out, "--yes").out
    assert "Verified 2007, 2008" in valueadded("verify", "--out", run.out, "--data", run.data).out


def test_a_table_in_a_connection_that_is_still_open_is_not_lost(england):
    correct(england)
    with connected(england.out, "CREATE TABLE my_notes AS SELECT 'ask the head' AS note"):
        for command in (england.run, ("prune", "--out", england.out, "--yes")):
            said = valueadded(*command, first=IMPATIENT, status=1).err
            assert "valueadded.duckdb" in said and "is open in another program" in said
    assert "it holds my_notes" in valueadded(*england.run, status=1).err
    with duckdb.connect(england.out / "valueadded.duckdb", read_only=True) as database:
        assert database.sql("FROM my_notes").fetchall() == [("ask the head",)]


def test_a_database_opened_during_the_swap_is_told_of_truly_and_the_next_run_finishes(england):
    correct(england)
    said = valueadded(*england.run, first=IMPATIENT + OPENED_TOO_LATE.format(script=CONNECTED), status=1).err
    assert "The folder of 2004 has its new results, but the database" in said and "is open in another program" in said
    (england.out / "index.html").unlink()
    assert "2004 is up to date" in valueadded(*england.run).out
    assert scores(england) == (1007.3, 1007.3) and (england.out / "index.html").exists()
    assert "interrupted" not in valueadded("verify", "--out", england.out, "--data", england.data).out


@only_on_windows
def test_a_database_that_is_open_for_reading_stops_a_correction_before_anything_changes(england):
    correct(england)
    before = contents(england.out, "20*/**/*")
    with connected(england.out):
        assert "duckdb is open in another program" in valueadded(*england.run, first=IMPATIENT, status=1).err
    assert contents(england.out, "20*/**/*") == before and scores(england) == (1006.3, 1006.3)
    valueadded(*england.run)
    assert scores(england) == (1007.3, 1007.3)


@only_on_windows
def test_a_removal_is_not_recorded_while_a_report_is_open(run):
    report, *_ = valueadded("report", "--out", run.out, "--year", 2008, "--all").out.splitlines()
    before = (run.out / "ledger.json").read_bytes()
    with open(report, "rb"):  # noqa: PTH123
        said = valueadded("withdraw", "--out", run.out, "--year", 2008, "--yes", first=IMPATIENT, status=1).err
    assert f"{report} is open in another program" in said and (run.out / "ledger.json").read_bytes() == before


@only_on_windows
def test_a_scanner_that_holds_a_file_for_a_second_fails_nothing(tmp_path):
    (path := tmp_path / "ledger.json").write_bytes(b"old")
    threading.Timer(1, path.open("rb").close).start()
    replace_file(path, b"new")
    assert path.read_bytes() == b"new"


@only_on_windows
def test_an_output_folder_too_deep_for_windows_is_refused_before_any_work(fresh):
    deep = fresh.root / ("d" * (200 - len(str(fresh.root))))
    assert "is too long" in valueadded("run", "--data", fresh.data, "--out", deep, status=2).err and not deep.exists()
