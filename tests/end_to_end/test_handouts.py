"""A year from its files to its handouts, and through a correction, as the analyst runs it."""

import json
import os
import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from tests.conftest import copy_of, run_once
from tests.support.commands import configure, contents, valueadded
from tests.support.districts import SMALL, inputs_of
from tests.support.examples import read_text, save
from valueadded import simulate_district

SURNAME = "Quercus"
ALARM = "no_sentinel_scores"


@pytest.fixture(scope="module")
def named_run(tmp_path_factory):
    """A district whose students have names and whose staff have addresses. One score of 2008 sets off an alarm."""
    tables = inputs_of(simulate_district(replace(SMALL, years=(2006, 2008)), seed=3))
    students, teachers, scores = (tables[name] for name in ("students", "teachers", "scores"))
    tables["students"] = students.assign(name=f"=<b>Zoë {SURNAME} " + students["student_id"])
    tables["teachers"] = teachers.assign(email=teachers["teacher_id"] + "@district.example")
    scores.loc[scores.query("year == '2008'").index[0], "scale_score"] = "0"

    def fill(data):
        save(tables, data)
        (data / "valueadded.toml").write_text('methods = ["growth"]')

    run = run_once(tmp_path_factory, "named", fill)
    configure(run.data, 'methods = ["growth"]')
    return run


@pytest.fixture
def run(named_run, tmp_path):
    return copy_of(named_run, tmp_path / "run")


def handouts(run, *more, **options):
    return valueadded("handouts", "--out", run.out, "--year", 2008, "--to", run.root / "sent", *more, **options)


def holders_of(word, folder):
    """The files that hold a word, with Parquet files and workbooks unpacked."""
    found = []
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        read = {".parquet": pd.read_parquet, ".xlsx": pd.read_excel}.get(path.suffix)
        found += [path] * (word.encode() in (read(path).to_csv().encode() if read else path.read_bytes()))
    return found


def test_names_reach_the_heads_folders_and_an_appeal_and_never_the_output_folder(run):
    handouts(run, "--data", run.data)
    sent, ratings = run.root / "sent", read_text(run.out / "2008" / "teacher_ratings.csv")
    assert {path.name for path in holders_of(SURNAME, sent)} == {"students.html", "students.xlsx"}
    page = next(sent.rglob("students.html")).read_text(encoding="utf-8")
    assert f"=&lt;b&gt;Zoë {SURNAME}" in page and "<b>Zoë" not in page
    teachers = read_text(sent / "recipients.csv").query("role == 'teacher'")
    assert teachers["email"].tolist() == (teachers["id"] + "@district.example").tolist()

    appeal = (
        "explain",
        "--out",
        run.out,
        "--year",
        2008,
        "--teacher",
        ratings.query("lower != ''")["teacher_id"].iloc[0],
    )
    valueadded(*appeal, "--data", run.data, "--html", run.root / "appeal.html")
    assert SURNAME in (run.root / "appeal.html").read_text(encoding="utf-8")
    assert (
        "never enter an output folder"
        in valueadded(*appeal, "--data", run.data, "--html", run.out / "a.html", status=2).err
    )
    assert "never enter an output folder" in handouts(run, "--data", run.data, "--to", run.out / "h", status=2).err

    with (run.data / "students.csv").open("a", encoding="utf-8") as file:
        columns = len(read_text(run.data / "students.csv").columns)
        file.write(f"1,{SURNAME}\n" + ",".join(["2", "no year", *["0"] * (columns - 3), SURNAME]) + "\n")
    assert "ragged" in valueadded(*run.run, status=1).err
    assert (run.out / "problems" / "refused_input.csv").exists() and holders_of(SURNAME, run.out) == []


def test_a_second_process_writes_the_same_workbooks(run):
    handouts(run, "--data", run.data)
    alone = contents(run.root / "sent")
    shutil.rmtree(run.root / "sent")
    handouts(
        run, "--data", run.data, env=os.environ, first="import pipelines.commands.handouts as h; h.MOST_ROWS_ALONE = 0"
    )
    assert contents(run.root / "sent") == alone


def test_names_are_not_taken_from_another_districts_folder(run):
    other = shutil.copytree(run.data, run.root / "other")
    for name in ("scores", "rosters", "students"):
        save({name: read_text(other / f"{name}.csv")[1:]}, other)
    assert "may be other people's" in handouts(run, "--data", other, status=1).err
    assert not (run.root / "sent").exists()


def test_a_correction_names_what_is_out_of_date_and_new_handouts_drop_a_teacher_from_the_wrong_school(run):
    sent = run.root / "sent"
    assert ALARM in handouts(run).err and b"not ready to use" in (sent / "board.html").read_bytes()
    assert pd.read_excel(sent / "teacher_ratings.xlsx")["caution"].str.contains("not ready to use").all()
    assert all(b"not ready to use" in path.read_bytes() for path in sent.glob("schools/*/*.html"))
    valueadded("report", "--out", run.out, "--year", 2008, "--all")
    rosters = read_text(run.data / "rosters.csv")
    gone, edited = rosters.query("year == '2008'")["teacher_id"].unique()[:2]
    (kept,) = sent.glob(f"schools/*/teachers/{edited}.html")
    kept.write_text("Signed by the head.")
    is_wrong = (rosters["year"] == "2008") & rosters["teacher_id"].isin([gone, edited])
    save({"rosters": rosters.assign(teacher_id=rosters["teacher_id"].mask(is_wrong, ""))}, run.data)
    acknowledged = f'[[reports.acknowledged]]\ncheck = "{ALARM}"\nyear = 2008\nreason = "It is a real score."'
    configure(run.data, f'methods = ["growth"]\n{acknowledged}')

    said = valueadded(*run.run)
    assert "2007 is up to date" in said.out and "That is an alarm" not in said.err
    outdated = dict(re.findall(r"files in (.+) came from an earlier publication of 2008.*`valueadded (\w+)`", said.err))
    assert outdated == {str(sent.resolve()): "handouts", str(run.out.resolve() / "teacher-reports" / "2008"): "report"}
    checks = json.loads((run.out / "2008" / "manifest.json").read_bytes())["checks"]
    assert [
        (each["check"], each["acknowledged"])
        for each in checks
        if each["passed"] is False and each["attention"] == "alarm"
    ] == [(ALARM, "It is a real score.")]
    front = (run.out / "2008" / "reports" / "index.html").read_text(encoding="utf-8")
    assert "It is a real score." in front and "Do not use" not in front

    assert str(kept) in handouts(run).err and kept.read_text() == "Signed by the head."
    assert list(sent.rglob(f"{gone}.html")) == [] and b"not ready to use" not in (sent / "board.html").read_bytes()
    assert str(sent.resolve()) in valueadded("withdraw", "--out", run.out, "--year", 2008, "--yes").err


def test_one_browser_prints_every_page(run, browser):
    """The browser is started through a script that counts its starts."""
    script, starts = run.root / "browser", run.root / "starts"
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))))
    script.write_text(f'#!/bin/sh\necho >> "{starts}"\nexec "{program}" "$@"\n')
    script.chmod(0o755)
    handouts(run, "--pdf", env=os.environ | {"VALUEADDED_BROWSER": str(script)})
    sent = run.root / "sent"
    assert starts.read_text() == "\n"
    assert {path.with_suffix(".pdf") for path in sent.rglob("*.html")} == set(sent.rglob("*.pdf"))
    sheets = {name: len(re.findall(rb"/Type ?/Page\b", pdf)) for name, pdf in contents(sent, "**/*.pdf").items()}
    assert {sheets[name] for name in read_text(sent / "recipients.csv").query("role != 'head'")["file"]} <= {1, 2}

    said = handouts(run, "--pdf", env=os.environ | {"PATH": str(run.root)}, status=1)
    assert "neither was found" in said.err and (sent / "board.html").exists() and not list(sent.rglob("*.pdf"))


def test_english_schools_get_their_own_pages(england):
    valueadded("handouts", "--out", england.out, "--year", 2004, "--to", england.root / "sent")
    recipients = read_text(england.root / "sent" / "recipients.csv")
    schools = set(read_text(england.out / "2004" / "school_value_added.csv")["school_id"])
    assert set(recipients.query("role == 'head'")["id"]) == schools
    assert set(read_text(england.out / "2004" / "school_directory.csv")["school_id"]) == schools
    assert "How our pupils are progressing" in (england.root / "sent" / "board.html").read_text(encoding="utf-8")
