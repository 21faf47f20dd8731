"""Today's code on a folder that an earlier release wrote."""

import json
import re
import struct

import duckdb
import pytest
from packaging.version import Version

import valueadded as library
from tests.support.commands import contents, valueadded
from tests.support.examples import assert_same_rows, read_text, save
from tests.support.releases import RELEASES, key_paths, offered_by, unpack_release
from valueadded.catalog import CATALOG
from valueadded.store.published import Publication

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


@pytest.mark.parametrize("release", RELEASES)
def test_the_folder_verifies_explains_diffs_and_reports(release, tmp_path, monkeypatch):
    offered, frozen = offered_by(release), unpack_release(release, tmp_path)
    monkeypatch.chdir(frozen.root)
    written_by = json.loads((frozen.out / "2008" / "manifest.json").read_text(encoding="utf-8"))["code"]["valueadded"]
    assert Version(library.__version__) > Version(written_by)
    before = contents(frozen.out)
    assert "Verified 2007, 2008" in valueadded("verify", "--out", "out", "--data", "data", "--recompute").out
    for command, keys in offered["json_keys"].items():
        assert set(keys.split()) <= key_paths(json.loads(valueadded(*command.split()).out)), command
        said = valueadded(*command.split()[:-1]).out
        assert re.search("2008|2007–08", said) and "DOES NOT AGREE" not in said
    assert re.search("rosters.csv|roster_changes/appeal.csv", valueadded("diff", "out").out)
    pages = valueadded("report", "--out", "out", "--year", 2008, "--all", "--to", "pages").out.split()
    assert sum("in a range from" in (frozen.root / page).read_text(encoding="utf-8") for page in pages) > 10
    valueadded("handouts", "--out", "out", "--year", 2008, "--data", "data", "--to", "sent")
    assert contents(frozen.root / "sent" / "teachers", "*") == contents(frozen.root / "pages", "*")
    heads = [path.read_text(encoding="utf-8") for path in (frozen.root / "sent").glob("schools/*/index.html")]
    assert any("2006–07" in page for page in heads), "the trend should have last year's result"
    assert {name: held for name, held in contents(frozen.out).items() if "/handed-out/" not in name} == before


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("release", RELEASES)
def test_compute_still_reads_the_releases_data_and_names_every_table(release, tmp_path):
    """The correction above runs every step on these data."""
    data, offered = unpack_release(release, tmp_path).data, offered_by(release)
    found = library.compute(data, library.load_settings(data / "valueadded.toml"), years=[])
    assert set(offered["tables"]) - CATALOG.input_assets.keys() - {"reports", "check_results"} <= found.keys()


def test_a_renamed_column_has_both_names_in_a_folder_that_knew_only_the_old(tmp_path):
    variances = Publication(unpack_release("3", tmp_path).out / "2008", CATALOG).load("growth_variances")
    assert variances["persistent_relative_se"].equals(variances["lasting_doubt"]) and variances["lasting_doubt"].any()
