"""Today's code on a folder that an earlier release wrote."""

import json
import struct

import duckdb
import pytest

from tests.support.commands import contents, valueadded
from tests.support.examples import assert_same_rows, read_text, save
from tests.support.releases import RELEASES, unpack_release

OLDEST_STORAGE_FORMATS = (64, 65)  # What DuckDB 1.0 to 1.5 can all open.


@pytest.mark.parametrize("release", RELEASES)
def test_an_upgrade_replaces_nothing_and_the_folder_takes_a_correction(release, tmp_path):
    run = unpack_release(release, tmp_path)
    before = contents(run.out, "20*/**/*")
    said = valueadded(*run.run)
    assert said.out.count("is up to date") == 2 and "Newer code is installed" in said.err and "--republish" in said.err
    assert contents(run.out, "20*/**/*") == before
    assert struct.unpack("<Q", (run.out / "valueadded.duckdb").read_bytes()[12:20])[0] in OLDEST_STORAGE_FORMATS

    # The file that changes holds 2007 as well, whose values stay the same.
    rosters = read_text(run.data / "rosters.csv")
    teacher, other = read_text(run.out / "2008" / "teacher_value_added.csv").query("window == '1'")["teacher_id"][:2]
    students = rosters.query("year == '2008' and teacher_id == @teacher")["student_id"][:3]
    rosters.loc[(rosters["year"] == "2008") & rosters["student_id"].isin(students), "teacher_id"] = other
    save({"rosters": rosters}, run.data)
    said = valueadded(*run.run).out
    assert "2007 is up to date" in said and "2008 published" in said
    assert contents(run.out, "2007/**/*") == {name: each for name, each in before.items() if name.startswith("2007")}
    assert "Verified 2007, 2008" in valueadded("verify", "--out", run.out, "--data", run.data).out

    (found,) = json.loads(valueadded("diff", run.out, "--json").out)["years"]
    moves = found["results"]["teacher_value_added"]
    assert any(move["teacher_id"] == teacher and move["new_n_students"] < move["old_n_students"] for move in moves)
    old = read_text(run.out / "superseded" / "2008" / "0002" / "pupil_value_added.csv")
    assert_same_rows("pupil_value_added", read_text(run.out / "2008" / "pupil_value_added.csv"), old, 1e-12)
    with duckdb.connect(run.out / "valueadded.duckdb", read_only=True) as database:
        assert database.sql("SELECT DISTINCT year FROM teacher_value_added ORDER BY 1").fetchall() == [(2007,), (2008,)]
