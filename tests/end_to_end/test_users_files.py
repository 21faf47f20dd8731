"""No command moves, overwrites or deletes a file that the product did not write."""

import shutil

import duckdb
import pytest

from tests.support.commands import contents, edit, valueadded
from tests.support.examples import read_text
from tests.support.reading import write
from tests.support.releases import unpack_release


def correct(run):
    edit(run.data / "qualifications.csv", "8,285", "8,289")


def test_a_data_folder_with_a_years_name_inside_the_output_folder_is_refused(fresh):
    shutil.move(fresh.data, fresh.root / "2004")
    before = contents(write(fresh.root, {"2000/notes.txt": "mine", "index.html": "mine"}))
    said = valueadded("run", "--data", "2004", "--out", ".", cwd=fresh.root, status=2).err
    assert "The data folder 2004 is in the way" in said and contents(fresh.root) == before


@pytest.mark.parametrize(
    "name",
    [
        "2004/notes/a.txt",
        "2004",
        "index.html",
        "ledger.json",
        "valueadded.duckdb",
        ".work/a.txt",
        ".dagster/dagster.yaml",
    ],
)
def test_a_file_in_the_way_is_named_before_anything_is_published(fresh, name):
    write(fresh.out, {name: "mine"})
    assert str(fresh.out / name) in valueadded(*fresh.run, status=1).err
    assert (fresh.out / name).read_text(encoding="utf-8") == "mine\n" and not (fresh.out / "2000").exists()


def test_files_in_problems_are_known_by_their_checksums_and_not_their_names(england):
    names = ["refused_input.csv", "2004/check_results.csv", "2004/pupils.no_repeated_rows.csv", "my.traceback.txt"]
    write(england.out / "problems", dict.fromkeys(names, "mine"))
    valueadded(*england.run, "--year", 2004, "--recompute")
    assert valueadded("prune", "--out", england.out, "--yes").err.count("was not deleted") == 4
    edit(england.data / "pupils.csv", "1988", "then")
    assert "refused_input.csv is in the way" in valueadded(*england.run, status=1).err
    assert [(england.out / "problems" / name).read_text(encoding="utf-8") for name in names] == ["mine\n"] * 4


def test_files_whose_checksums_have_been_lost_are_taken_for_the_users(run):
    rows = min(run.out.glob("problems/2008/*.csv"))
    rows.write_bytes(noted := rows.read_bytes() + b"Ask the head\n")
    shutil.rmtree(run.out / ".written")
    assert f"{rows} was not deleted" in valueadded("withdraw", "--out", run.out, "--year", 2008, "--yes").err
    assert rows.read_bytes() == noted


def test_a_note_added_to_the_index_is_not_overwritten(england):
    edit(england.out / "index.html", "<main>", "<main>Ask the office first.")
    assert "index.html is in the way" in valueadded(*england.run, status=1).err


def test_a_folder_that_only_looks_like_a_year_is_left_alone(england):
    write(england.out, {"1999/notes.txt": "mine", "superseded/drafts/old/a.txt": "mine"})
    assert "1999" not in valueadded(*england.run).err
    valueadded("verify", "--out", england.out)


def test_files_saved_in_a_year_survive_a_correction_prune_and_withdraw(england):
    out = england.out
    saved = [
        "2004/notes.txt",
        "2004/reports/appeal/letter.html",
        "problems/2004/scores.old.csv",
        "teacher-reports/2004/a.html",
    ]
    write(out, dict.fromkeys(saved, "mine"))
    said = valueadded(*england.run)
    assert "2004 is up to date" in said.out and "also holds notes.txt" in said.err

    correct(england)
    edit(out / "2004" / "school_value_added.csv", "1006.3", "1006.3 (ask the head)")
    assert "2004 published" in valueadded(*england.run).out
    annotated = out / "superseded" / "2004" / "0001" / "school_value_added.csv"
    assert f"{annotated} was not deleted" in valueadded("prune", "--out", out, "--yes").err
    assert list(contents(out / "superseded")) == ["2004/0001/school_value_added.csv"]

    assert "notes.txt was not deleted" in valueadded("withdraw", "--out", out, "--year", 2004, "--yes").err
    assert sorted(contents(out / "2004")) == ["notes.txt", "reports/appeal/letter.html"]
    assert "Verified 2000:" in valueadded("verify", "--out", out).out

    valueadded(*england.run, "--year", 2004, "--republish")
    assert [(out / name).read_text(encoding="utf-8") for name in saved] == [
        "mine\n"
    ] * 4 and "ask the head" in annotated.read_text(encoding="utf-8")
    assert list((out / "superseded" / "2004").iterdir()) == [annotated.parent]


def test_an_edited_file_that_withdraw_left_is_not_published_over(england):
    edit(table := england.out / "2004" / "school_value_added.csv", "1006.3", "mine")
    valueadded("withdraw", "--out", england.out, "--year", 2004, "--yes")
    assert f"{table} is in the way" in valueadded(*england.run, "--year", 2004, "--republish", status=1).err
    assert "mine" in table.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("edited", "removal"),
    [("2004", ["prune"]), ("superseded/2004/0001", ["prune"]), ("2000", ["withdraw", "--year", 2000])],
)
def test_a_note_in_a_manifest_outlives_its_publication(england, edited, removal):
    correct(england)
    valueadded(*england.run)
    edit(manifest := england.out / edited / "manifest.json", "{", '{"note": "signed off",')
    with_note = manifest.read_bytes()
    if edited == "2004":  # The run then supersedes the year.
        valueadded(*england.run)
    said = valueadded(*removal, "--out", england.out, "--yes").err
    (kept,) = england.out.glob("superseded/*.json")
    assert kept.read_bytes() == with_note and f"a copy is kept as {kept}" in said
    valueadded("verify", "--out", england.out)


def test_a_note_in_the_manifest_of_a_damaged_publication_is_kept(england):
    (england.out / "2004" / "exclusions.csv").unlink()
    valueadded(*england.run)
    edit(england.out / "superseded" / "2004" / "0001" / "manifest.json", "{", '{"note": "signed off",')
    valueadded("prune", "--out", england.out, "--yes")
    (kept,) = england.out.glob("superseded/edited-manifest-2004-*.json")
    assert "signed off" in kept.read_text(encoding="utf-8")


@pytest.mark.parametrize(("old", "new"), [("{", "signed off {"), ('"outputs"', '"outputs": [], "were"')])
def test_an_unreadable_manifest_leaves_its_year_whole_and_out_of_the_database(england, old, new):
    edit(england.out / "2004" / "manifest.json", old, new)
    before = contents(england.out / "2004")
    said = valueadded("prune", "--out", england.out, "--yes").err
    assert "2004 is not in the database" in said and "2000 is not" not in said
    said = valueadded("withdraw", "--out", england.out, "--year", 2004, "--yes").err
    assert f"nothing in {england.out / '2004'} was deleted" in said and "someone saved" not in said
    assert contents(england.out / "2004") == before


def test_a_table_that_someone_made_in_the_database_is_not_lost(england):
    with duckdb.connect(england.out / "valueadded.duckdb") as database:
        database.execute("CREATE VIEW my_schools AS FROM school_value_added")
    before = (england.out / "valueadded.duckdb").read_bytes()
    correct(england)
    for command in (england.run, ("withdraw", "--out", england.out, "--year", 2000, "--yes")):
        assert "it holds my_schools" in valueadded(*command, status=1).err
    assert (england.out / "valueadded.duckdb").read_bytes() == before and (england.out / "2000").exists()


def test_a_database_that_someone_has_edited_is_built_anew_and_theirs_is_kept(england):
    with duckdb.connect(england.out / "valueadded.duckdb") as database:
        database.execute("FROM school_value_added")
    assert "had been edited" not in valueadded(*england.run).err
    with duckdb.connect(england.out / "valueadded.duckdb") as database:
        database.execute("ALTER TABLE school_value_added ADD COLUMN note TEXT DEFAULT 'ask the head'")
    said, (kept,) = valueadded(*england.run).err, england.out.glob("superseded/*.duckdb")
    assert str(kept) in said and f"{kept} was not deleted" in valueadded("prune", "--out", england.out, "--yes").err
    with duckdb.connect(kept, read_only=True) as database:
        assert database.sql("SELECT DISTINCT note FROM school_value_added").fetchall() == [("ask the head",)]
    valueadded("verify", "--out", england.out)


def test_two_years_written_to_one_folder_do_not_replace_each_other(shared_run, tmp_path):
    school = read_text(shared_run.out / "2008" / "school_growth.csv")["school_id"].iloc[0]
    for whose in (["--all"], ["--students", "--school", school]):
        report = ("report", "--out", shared_run.out, *whose, "--to", tmp_path, "--year")
        valueadded(*report, 2007)
        before = contents(tmp_path)
        assert "for 2007, which" in valueadded(*report, 2008, status=1).err and contents(tmp_path) == before


@pytest.mark.parametrize(
    "place", ["index.html", "INDEX.HTML", "teacher-reports/2008/a.html", "2008/reports/a.html", "superseded/a.html"]
)
def test_no_command_writes_pupil_records_where_others_are_sent_to_look(shared_run, tmp_path, place):
    out, before = shutil.copytree(shared_run.out, tmp_path / "out"), contents(shared_run.out)
    school = read_text(out / "2008" / "school_growth.csv")["school_id"].iloc[0]
    # The folder that is written in need not be the one that the command was given.
    year, data = ("--out", shared_run.out, "--year", 2008, "--school", school), ("--data", shared_run.data)
    for command in (
        ("explain", *year, "--html"),
        ("report", *year, "--students", "--to"),
        ("rosters", *data, "--to"),
        ("check", *data, "--rows"),
        ("run", *data, "--out"),
    ):
        assert place.split("/")[0] in valueadded(*command, out / place, status=2).err
    assert contents(out) == before


def test_an_earlier_releases_reports_are_set_aside_as_it_kept_no_checksums(tmp_path):
    out = unpack_release("3", tmp_path).out
    folder = out / "teacher-reports" / "2008"
    edit(min(folder.iterdir()), "<main>", "<main>Agreed at the review.")
    before = contents(folder)
    assert "of an earlier release" in valueadded("report", "--out", out, "--year", 2008, "--all").err
    replaced = contents(folder / "before-upgrade")
    assert replaced and contents(folder, "*").keys() >= replaced.keys()
    assert before.items() <= (contents(folder, "*") | replaced).items()
    said = valueadded("withdraw", "--out", out, "--year", 2008, "--yes").err
    assert sorted(contents(folder).values()) == sorted(before.values()) and said.count("kept no checksum") == len(
        before
    )
