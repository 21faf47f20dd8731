"""Withdrawing a year, and pruning superseded publications."""

import json
import signal
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from tests.support.commands import configure, contents, edit, valueadded
from tests.support.examples import read_text, save
from tests.support.reading import write

DIES_WHILE_DELETING = """
import os
from valueadded.store import removal
removal.delete_tree = lambda folder: os.kill(os.getpid(), 9)
"""


def ledger(run):
    return json.loads((run.out / "ledger.json").read_text(encoding="utf-8"))


def test_prune_shows_what_will_go_asks_first_and_is_recorded(england):
    prune, slot = ("prune", "--out", england.out), england.out / "superseded" / "2004" / "0001"
    assert "no superseded publication" in valueadded(*prune).out
    edit(england.data / "qualifications.csv", "8,285", "8,289")
    valueadded(*england.run)
    manifest = ledger(england)["superseded"]["2004/0001"]
    assert str(slot) in valueadded(*prune, typed="no\n", status=1).out and slot.exists()
    assert "add --yes" in valueadded(*prune, typed="", status=2).err and slot.exists()

    valueadded(*prune, "--reason", "kept long enough", typed="yes\n")
    assert not slot.exists() and "2004/0001" in valueadded("verify", "--out", england.out, "--data", england.data).out
    assert ledger(england)["pruned"]["2004/0001"].items() >= {("manifest", manifest), ("reason", "kept long enough")}
    valueadded(*england.run, "--year", 2004, "--republish")
    assert list(ledger(england)["superseded"]) == ["2004/0002"]


def test_a_withdrawn_year_is_gone_even_after_a_crash_and_stays_gone(england):
    before = contents(england.out / "2004")
    valueadded(
        "withdraw", "--out", england.out, "--year", 2000, "--yes", first=DIES_WHILE_DELETING, status=-signal.SIGKILL
    )
    assert "Verified 2004" in valueadded("verify", "--out", england.out).out
    assert valueadded(*england.run).out.startswith("2004 is up to date")
    assert not (england.out / "2000").exists() and contents(england.out / "2004") == before
    assert "2000 was withdrawn" in valueadded("verify", "--out", england.out, "--data", england.data).out
    with duckdb.connect(england.out / "valueadded.duckdb", read_only=True) as database:
        assert database.sql("SELECT DISTINCT year FROM pupil_value_added").fetchall() == [(2004,)]

    assert "--republish" in valueadded(*england.run, "--year", 2000, status=1).err
    valueadded(*england.run, "--year", 2000, "--republish")
    assert "Verified 2000, 2004" in valueadded("verify", "--out", england.out).out and not ledger(england)["withdrawn"]


def test_the_last_year_can_be_withdrawn_too(england):
    for year in (2000, 2004):
        valueadded("withdraw", "--out", england.out, "--year", year, "--yes")
    assert "2004 was withdrawn" in valueadded("verify", "--out", england.out).out
    assert not list(england.out.rglob("*.parquet")) and not list(england.out.rglob("*.csv"))


def holding(out, text):
    """The files that hold a text, as their bytes show it or, for Parquet and Arrow, once they are unpacked."""
    readers = {".parquet": pd.read_parquet, ".arrow": pd.read_feather}
    return [
        path.relative_to(out).as_posix()
        for path in out.rglob("*")
        if path.is_file()
        and (
            text.encode() in path.read_bytes()
            or (path.suffix in readers and text in readers[path.suffix](path).to_csv())
        )
    ]


@pytest.mark.parametrize("command", [("prune",), ("withdraw", "--year", 2021)])
def test_no_file_holds_a_pupil_who_was_removed(fresh, command):
    data, gone = configure(write(fresh.root / "own", {"progress.csv": ""})), "ZQXJ-WVKY"
    rows = [f"p{at},{year},{'ab'[at % 2]},5,{at % 7}" for year in (2020, 2021) for at in range(40)]
    header, run = "pupil_id,year,school_id,input_score,output_score", ("run", "--data", data, "--out", fresh.out)
    write(data, {"progress.csv": "\n".join([header, *rows, *[f"{gone},2021,a,5,3"] * 2])})
    valueadded(*run)
    assert {"valueadded.duckdb", "problems/2021/progress.no_repeated_rows.csv"} <= set(holding(fresh.out, gone))
    if command == ("prune",):
        write(data, {"progress.csv": "\n".join([header, *rows])})
        valueadded(*run)
    write(data, {"progress.csv": "\n".join([header, *rows, f"{gone},2021,a,5,three"])})
    valueadded(*run, status=1)
    valueadded(*command, "--out", fresh.out, "--yes")
    assert holding(fresh.out, gone) == []
    valueadded("verify", "--out", fresh.out)


def test_an_erased_pupils_reports_and_lists_go_and_what_still_holds_them_is_named(run):
    pupil = read_text(run.out / "2007" / "student_growth.csv").merge(
        read_text(run.data / "rosters.csv").query("year == '2008'")[["student_id", "school_id"]], on="student_id"
    )
    pupil, school = pupil[["student_id", "school_id_y"]].dropna().iloc[0]

    def written(year, *whose):
        return [Path(line) for line in valueadded("report", "--out", run.out, "--year", year, *whose).out.splitlines()]

    outdated = [*written(2008, "--all"), *written(2008, "--students", "--school", school)]
    kept = [*written(2007, "--all"), *written(2007, "--students", "--school", school)]
    valueadded("explain", "--out", run.out, "--year", 2008, "--student", pupil, "--html", run.out / "appeal.html")
    # Excel drops an id's zeros, which makes nobody a pupil who has gone.
    write(run.out, {"mine.csv": "student_id,note\n7,new", "twins.csv": f"student_id,note\n7,twin of {pupil}"})
    assert "No pupil who has gone" in valueadded("prune", "--out", run.out, "--yes").out

    # Without 2006, nothing of 2007 can be computed again.
    tables = {name: read_text(run.data / f"{name}.csv") for name in ("scores", "rosters", "students")}
    others = {name: rows[rows["student_id"] != pupil] for name, rows in tables.items()}
    save(others, run.data)
    assert "2007 still holds 1 pupil who" in valueadded("prune", "--out", run.out, "--data", run.data, "--yes").err
    save({name: rows[rows["year"] > "2006"] for name, rows in others.items()}, run.data)
    assert "2007 is published, but can no longer be computed" in valueadded(*run.run).err

    said = valueadded("prune", "--out", run.out, "--yes").err
    assert not any(map(Path.exists, outdated)) and all(map(Path.exists, kept)) and pupil not in said
    assert "withdraw --year 2007" in said and "2008 still" not in said
    holders = {*holding(run.out, pupil), kept[-1].relative_to(run.out).as_posix(), "valueadded.duckdb"}
    mentions = {"appeal.html", "twins.csv"}
    assert len(holders) > 5 and all(f"  {run.out / name}\n" in said for name in holders - mentions)
    assert "2007 still holds" in valueadded("prune", "--out", run.out, "--yes").err

    # Once the year has gone too, no table tells whose id it was.
    valueadded("withdraw", "--out", run.out, "--year", 2007, "--yes")
    said = valueadded("prune", "--out", run.out, "--yes")
    # The database packs ids end to end, so two of them can spell a third.
    assert set(holding(run.out, pupil)) - {"valueadded.duckdb"} == mentions and "valueadded.duckdb" not in said.err
    assert "No pupil" not in said.out and "mine.csv" not in said.err
    assert all(f"{run.out / name} has the id" in said.err for name in mentions)
