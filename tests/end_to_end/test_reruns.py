import json
import shutil
from pathlib import Path

import pytest

from tests.support.commands import configure, contents, edit, valueadded
from tests.support.dagster_runs import definitions_for, history, instance_of, materialise, workspace_of
from tests.support.examples import read_text, save
from tests.support.reading import write
from valueadded.core.text import file_stem


def test_nothing_changed_recomputes_nothing(england):
    run = england
    before, runs = contents(run.out, "20*/**/*"), history(run)
    for path in run.data.iterdir():
        path.touch()
    assert valueadded(*run.run).out.count("is up to date") == 2
    assert history(run) == runs
    job = definitions_for(workspace_of(run)).resolve_job_def("value_added")
    assert job.partitions_def.get_partition_keys() == ["2000", "2004"]
    assert materialise(run, 2004).success
    assert history(run)[-1] == (2004, "SUCCESS", set())
    assert contents(run.out, "20*/**/*") == before


def test_a_roster_correction_reruns_what_depends_on_it_and_gives_a_cold_runs_bytes(run, shared_run):
    """A folder is built a year at a time and with a wrong roster, which is then put right."""
    shutil.rmtree(run.out)
    for path in run.data.glob("*.csv"):
        if "year" in (rows := read_text(path)):
            save({path.stem: rows[rows["year"] < "2008"]}, run.data)
    for name in ("pupils", "qualifications", "key_stage_results", "institutions"):
        (run.data / f"{name}.csv").unlink()
    valueadded(*run.run)
    earlier = contents(run.out / "2007")

    shutil.copytree(shared_run.data, run.data, dirs_exist_ok=True)
    rosters = read_text(run.data / "rosters.csv")
    teacher, other = read_text(shared_run.out / "2008" / "teacher_value_added.csv")["teacher_id"][:2]
    students = rosters.query("year == '2008' and teacher_id == @teacher")["student_id"][:4]
    rosters.loc[(rosters["year"] == "2008") & rosters["student_id"].isin(students), "teacher_id"] = other
    save({"rosters": rosters}, run.data)
    valueadded(*run.run)
    wrong, runs = contents(run.out / "2008"), len(history(run))

    shutil.copy(shared_run.data / "rosters.csv", run.data)
    valueadded(*run.run)
    ((year, _, redone),) = history(run)[runs:]
    assert year == 2008 and {"links", "student_models", "teacher_value_added", "teacher_growth"} <= redone
    assert not {"z_scores", "school_value_added", "student_growth_percentiles"} & redone
    assert contents(run.out / "2007") == earlier and contents(run.out / "superseded" / "2008" / "0001") == wrong
    for pattern in ("20*/*.csv", "20*/reports/**/*"):
        ours, cold = (contents(each.out, pattern) for each in (run, shared_run))
        # That page counts the rows of the whole data folder, which then had no 2008.
        assert [name for name in ours | cold if ours.get(name) != cold.get(name)] in ([], ["2007/reports/checks.html"])
    valueadded("verify", "--out", run.out, "--data", run.data)
    assert (run.out / "2008/records/scores.2006.parquet").stat().st_nlink == 1  # Windows locks every link at once.

    (found,) = json.loads(valueadded("diff", run.out, "--year", 2008, "--json").out)["years"]
    assert [row["name"] for row in found["input_tables"]] == ["rosters 2008"]
    moves = found["results"]["teacher_value_added"]
    assert any(move["teacher_id"] == teacher and move["new_n_students"] > move["old_n_students"] for move in moves)


def test_input_that_changes_no_result_is_still_checked_and_vouched_for(england):
    with (england.data / "pupils.csv").open("a") as pupils:
        pupils.write("new,2004,special,1980-03-01,0\n" * 2)
    assert "Warning for 2004: In pupils, 1 row repeated another" in valueadded(*england.run).err
    valueadded("verify", "--out", england.out, "--data", england.data)


def test_a_setting_reruns_the_steps_that_obey_it_and_diff_names_it(england, shared_england):
    configure(england.data, "[school]\nmin_coverage = 55")
    valueadded(*england.run, "--year", "2003-04")
    assert "pupils" not in history(england)[-1][2]
    said = valueadded("diff", shared_england.out, england.out, "--year", 2004).out
    assert "school.min_coverage: 50 -> 55" in said and "coverage-50" in said and "Input files: the same" in said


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
    report = ("report", "--out", run.out, "--year", 2008, "--all")
    gone, kept = map(Path, valueadded(*report).out.splitlines()[:2])
    page, signed = gone.read_bytes(), shutil.copy(kept, folder / "signed copy.html")
    rosters = read_text(run.data / "rosters.csv")
    (teacher,) = {each for each in rosters["teacher_id"].dropna() if file_stem(each) == gone.stem}
    save({"rosters": rosters.replace({"teacher_id": {teacher: "successor"}})}, run.data)
    valueadded(*run.run, "--year", 2008)
    assert "such as signed copy.html" in valueadded(*report).err
    assert not gone.exists() and contents(folder / "withdrawn") == {gone.name: page}
    valueadded("prune", "--out", run.out, "--yes")
    assert signed.exists() and kept.exists() and not (folder / "withdrawn").exists()


def test_recompute_does_every_step_again(england):
    (_, _, cold), before = history(england)[-1], contents(england.out, "2004/*.csv")
    assert "2004 published" in valueadded(*england.run, "--year", 2004, "--recompute").out
    assert history(england)[-1] == (2004, "SUCCESS", cold) and "median_lines" in cold
    assert contents(england.out, "2004/*.csv") == before


def test_a_file_that_is_not_read_is_named_on_every_run_and_in_the_publication(england):
    write(england.data, {"late/pupils.csv": "pupil_id\np"})
    for _ in range(2):
        assert "was not read: late/pupils.csv" in valueadded(*england.run).err
    valueadded(*england.run, "--year", 2004, "--republish")
    accounts = {
        each["file"]: each
        for each in json.loads((england.out / "2004/manifest.json").read_text(encoding="utf-8"))["input_rows"]
    }
    assert accounts.keys() == contents(england.data, "**/*.csv").keys() and accounts["late/pupils.csv"]["not_read"]
    assert accounts["pupils.csv"]["rows_used"] == len(read_text(england.data / "pupils.csv"))
    assert "late/pupils.csv</th>" in (england.out / "2004/reports/checks.html").read_text(encoding="utf-8")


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


def test_what_finder_explorer_and_excel_leave_behind_is_not_damage(england):
    for folder in ("", "2004", "2004/reports", "superseded", "superseded/2004"):
        for name in (".DS_Store", "Thumbs.db", "desktop.ini", "~$results.xlsx"):
            (england.out / folder).mkdir(exist_ok=True)
            (england.out / folder / name).write_text("clutter")
    valueadded("verify", "--out", england.out)
    assert valueadded(*england.run).out.count("is up to date") == 2
    edit(england.data / "qualifications.csv", "8,285", "8,289")
    valueadded(*england.run)
    assert "damaged" not in valueadded("verify", "--out", england.out).out
    assert "four-pupils" in valueadded("diff", england.out).out


def test_a_bracket_in_the_output_path_keeps_our_dagster_settings(fresh):
    fresh.out = fresh.root / "results [final]"
    valueadded("run", "--data", fresh.data, "--out", fresh.out, "--year", 2000)
    assert [run[:2] for run in history(fresh)] == [(2000, "SUCCESS")]
    with instance_of(fresh) as instance:
        assert not instance.telemetry_enabled and type(instance.compute_log_manager).__name__ == "NoOpComputeLogManager"
    assert (fresh.out / ".dagster" / "history" / "runs.db").exists()
    assert not [path for path in fresh.out.rglob("*") if path.name in (".telemetry", "compute_logs")]


@pytest.mark.parametrize("name", ["which?", "a%20b"])
def test_a_path_that_dagster_cannot_use_is_refused_in_words(fresh, name):
    said = valueadded("run", "--data", fresh.data, "--out", fresh.root / name, status=2).err
    assert "Choose a folder whose path has no ?" in said and not (fresh.root / name).exists()
