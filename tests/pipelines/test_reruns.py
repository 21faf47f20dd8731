import json
import shutil

from tests.support.commands import configure, contents, edit, valueadded
from tests.support.dagster_runs import history, materialise
from tests.support.examples import read_text, save


def tables(run, year):
    return contents(run.out / str(year), "*.csv")


def test_nothing_changed_recomputes_nothing(run):
    before, runs = contents(run.out, "20*/**/*"), history(run)
    for path in run.data.iterdir():
        path.touch()
    assert valueadded(*run.run).out.count("is up to date") == 3
    assert history(run) == runs
    assert materialise(run, 2008).success
    assert history(run)[-1] == (2008, "SUCCESS", set())
    assert contents(run.out, "20*/**/*") == before


def test_a_roster_correction_reruns_what_depends_on_it_and_keeps_what_it_replaces(run):
    before, runs = {year: contents(run.out / year) for year in ("2006", "2007")}, len(history(run))
    rosters = read_text(run.data / "rosters.csv")
    teacher, other = read_text(run.out / "2007" / "teacher_value_added.csv")["teacher_id"][:2]
    students = rosters.query("year == '2007' and teacher_id == @teacher")["student_id"][:4]
    rosters.loc[(rosters["year"] == "2007") & rosters["student_id"].isin(students), "teacher_id"] = other
    save({"rosters": rosters}, run.data)
    valueadded(*run.run)

    redone = {year: fresh for year, _, fresh in history(run)[runs:]}
    assert sorted(redone) == [2007, 2008]
    assert {"links", "student_models", "teacher_value_added"} <= redone[2007]
    assert not {"z_scores", "school_value_added"} & redone[2007] and "links" not in redone[2008]
    assert contents(run.out / "2006") == before["2006"]
    assert contents(run.out / "superseded" / "2007" / "0001") == before["2007"]
    valueadded("verify", "--out", run.out, "--data", run.data)

    (found,) = json.loads(valueadded("diff", run.out, "--year", 2007, "--json").out)["years"]
    assert [row["name"] for row in found["input_tables"]] == ["rosters 2007"]
    assert any(
        move["teacher_id"] == teacher and move["new_n_students"] < move["old_n_students"]
        for move in found["results"]["teacher_value_added"]
    )


def test_adding_a_year_leaves_earlier_tables_byte_identical(run, shared_run):
    """A new folder, first without 2008 and then with it, against one that had every year from the start."""
    shutil.rmtree(run.out)
    for path in run.data.glob("*.csv"):
        if "year" in (rows := read_text(path)):
            save({path.stem: rows[rows["year"] < "2008"]}, run.data)
    valueadded(*run.run)
    earlier = contents(run.out, "20*/**/*")
    shutil.copytree(shared_run.data, run.data, dirs_exist_ok=True)
    valueadded(*run.run)
    assert contents(run.out, "200[67]/**/*") == earlier
    assert [tables(run, year) for year in (2006, 2007, 2008)] == [
        tables(shared_run, year) for year in (2006, 2007, 2008)
    ]
    assert contents(run.out / "2008" / "reports") == contents(shared_run.out / "2008" / "reports")
    valueadded("verify", "--out", run.out, "--data", run.data)


def test_input_that_no_step_reads_yet_is_still_checked_and_vouched_for(run):
    with (run.data / "students.csv").open("a") as students:
        students.write("new,2008,1,1,1,1,1,1,1,1,0,0\n" * 2)
    assert "2008 students: Rows were repeated exactly" in valueadded(*run.run).err
    valueadded("verify", "--out", run.out, "--data", run.data)


def test_a_setting_reruns_the_steps_that_obey_it_and_diff_names_it(england, shared_england):
    configure(england.data, "[school]\nmin_coverage = 55")
    valueadded(*england.run, "--year", "2003-04")
    assert "pupils" not in history(england)[-1][2]
    said = valueadded("diff", shared_england.out, england.out, "--year", 2004).out
    assert "school.min_coverage: 50 -> 55" in said and "coverage-50" in said and "Inputs: the same" in said


def test_a_change_of_code_reruns_everything(england, monkeypatch):
    monkeypatch.setattr("valueadded.store.project.code_version", lambda: "other")
    valueadded(*england.run, "--year", 2000)
    assert {"pupils", "school_value_added", "publication"} <= history(england)[-1][2]


def test_a_refused_run_leaves_the_publication_untouched(england):
    before = contents(england.out, "20*/**/*"), (england.out / "valueadded.duckdb").read_bytes()
    edit(england.data / "qualifications.csv", "A*", "Z")
    assert "row 6: 'Z'" in valueadded(*england.run, status=1).err
    assert (contents(england.out, "20*/**/*"), (england.out / "valueadded.duckdb").read_bytes()) == before


def test_materialising_one_year_first_brings_in_what_it_needs_of_earlier_ones(fresh):
    assert materialise(fresh, 2004).success
    assert {year: "school_value_added" in made for year, _, made in history(fresh)} == {2000: True, 2004: True}
    assert "Verified 2004:" in valueadded("verify", "--out", fresh.out).out


def test_a_wrong_dagster_yaml_is_a_plain_error(fresh):
    (fresh.root / "own.yaml").write_text("storage: 5")
    (fresh.data / "valueadded.toml").write_text(f"[operations]\nworkers = 1\ndagster_yaml = '{fresh.root}/own.yaml'")
    assert "operations.dagster_yaml" in valueadded(*fresh.run, status=1).err


def test_a_year_that_leaves_the_data_is_kept_with_a_warning(england):
    save({"pupils": read_text(england.data / "pupils.csv").query("year == '2004'")}, england.data)
    assert "2000 is published, but can no longer be computed" in valueadded(*england.run).err
    assert "Verified 2000, 2004" in valueadded("verify", "--out", england.out).out


def test_a_teacher_with_no_result_has_their_report_withdrawn(run):
    folder = run.out / "teacher-reports" / "2008"
    folder.mkdir(parents=True)
    (folder / "gone.html").write_text("from before a correction")
    valueadded("report", "--out", run.out, "--year", 2008, "--all")
    assert not (folder / "gone.html").exists()
    assert contents(folder / "withdrawn") == {"gone.html": b"from before a correction"}


def test_a_year_that_cannot_be_computed_is_named(england):
    assert "The years that can: 2000, 2004" in valueadded(*england.run, "--year", 2003, status=1).err


def test_an_edited_publication_is_kept_aside_and_made_again(england):
    table = england.out / "2004" / "school_value_added.csv"
    before = table.read_bytes()
    edit(table, "1006.3", "1060.3")
    assert f"Warning, edited: {table}" in valueadded("diff", england.out, england.out).out
    valueadded(*england.run)
    assert table.read_bytes() == before
    assert "already damaged" in valueadded("verify", "--out", england.out).out
