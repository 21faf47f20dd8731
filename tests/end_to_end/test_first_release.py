"""`explain`, `diff`, the workbook and the index, against the folder that the first release wrote."""

import json
import re
import shutil

import pandas as pd
import pytest

from tests.support.commands import valueadded
from tests.support.examples import read_text
from tests.support.releases import unpack_release
from valueadded.catalog import CATALOG
from valueadded.store.folder import OutputFolder
from valueadded.store.index import write_index

KEY = ["window", "subject", "grade", "school_id", "teacher_id"]


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    run = unpack_release("1", tmp_path_factory.mktemp("release"))
    shutil.rmtree(run.out / ".work")  # An answer needs the year's folder alone.
    return run


def explain(release, *options, status=0):
    return valueadded("explain", "--out", release.out, "--year", 2008, *options, status=status)


@pytest.fixture(scope="module")
def found(release):
    return json.loads(explain(release, "--teacher", "0200004", "--json").out)


def test_the_first_releases_keys_are_all_there(release, found):
    assert {"year", "teacher_id", "results", "no_result", "years", "provenance"} <= found.keys()
    assert {"value_added", "lower", "upper", "calibrated"} <= found["results"][0]["calibrated"].keys()
    keys = {"year", "school_id", "measures", "in_no_cohort", "school_rows", "teachers", "grade_totals", "provenance"}
    for school, filled, empty in (("0000", "teachers", "measures"), ("100001", "measures", "teachers")):
        answer = json.loads(explain(release, "--school", school, "--json").out)
        assert keys <= answer.keys() and answer[filled] and answer[empty] == []


def test_everyone_on_the_roster_is_counted_or_left_out_with_a_reason(release, found):
    roster = read_text(release.data / "rosters.csv").query("teacher_id == @found['teacher_id']")
    for year in found["years"]:
        listed = [row["student_id"] for row in year["counted"] + year["left_out"] if row["subject"] == "math"]
        assert sorted(listed) == sorted(set(roster.loc[roster["year"] == str(year["year"]), "student_id"]))
    reasons = [row["reason"] for year in found["years"] for row in year["left_out"]]
    assert reasons and all(reasons)


def test_each_cited_row_is_that_row_of_the_file(release, found):
    lines = {path.name: path.read_text(encoding="utf-8").splitlines() for path in release.data.glob("*.csv")}
    for student in found["years"][-1]["counted"]:
        assert {source["table"] for source in student["inputs"]} == {"scores", "rosters", "students"}
        for source in student["inputs"]:
            assert lines[source["file"]][source["row"] - 1].startswith(f"{student['student_id']},{source['year']},")


def test_an_appeal_and_a_report_from_the_first_release_agree_with_its_tables(release, found, tmp_path):
    result = found["results"][-1]
    spread = read_text(release.out / "2008" / "proficiency_ratings.csv").set_index(["subject", "grade"])["sd_rating"]
    rating = (result["value_added"] - result["variance"]["mu"]) * float(spread[result["subject"], str(result["grade"])])
    assert explain(release, "--teacher", "0200004", "--html", tmp_path / "appeal.html").out == ""
    valueadded("report", "--out", release.out, "--year", 2008, "--teacher", "0200004", "--to", tmp_path)
    appeal, report = ((tmp_path / name).read_text(encoding="utf-8") for name in ("appeal.html", "0200004.html"))
    student = found["years"][-1]["counted"][0]["student_id"]
    assert f">{rating:+.2f}<" in appeal and student in appeal
    assert f"<strong>{rating:+.2f}</strong>" in report and student not in report and "Calibrated" not in report


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        ("--teacher nobody", 1, "No teacher 'nobody'"),
        ("--school ';--", 1, "no result for school"),
        ("--pupil nobody", 1, "No student or pupil 'nobody'"),
        ("--year 1999 --school 1", 1, "Its years: 2007, 2008"),
        ("--school 0000 --html OUT/2008/reports/index.html", 2, "must lie outside the published years"),
        ("--school 0000 --html OUT/ledger.json", 2, "ends in .html"),
    ],
)
def test_a_wrong_id_year_or_file_is_a_plain_error(release, options, status, said):
    options = [option.replace("OUT", str(release.out)) for option in options.split()]
    assert said in explain(release, *options, status=status).err


def test_the_first_releases_correction_is_found_in_its_own_tables(release):
    out = release.out
    (found,) = json.loads(valueadded("diff", out, "--json").out)["years"]
    assert {"year", "old", "new", "damaged", "inputs", "input_tables", "settings", "code", "tables"} <= found.keys()
    assert [row["name"] for row in found["inputs"]] == ["rosters.csv"] and found["results"]["school_value_added"] == []
    old, new = (
        pd.read_csv(folder / "teacher_value_added.csv", dtype={"school_id": str, "teacher_id": str}).set_index(KEY)
        for folder in (out / "superseded" / "2008" / "0001", out / "2008")
    )
    change = new["value_added"] - old["value_added"]
    moves = {tuple(row[name] for name in KEY): row["change"] for row in found["results"]["teacher_value_added"]}
    assert moves and moves == pytest.approx(change[change.abs() > 1e-9].to_dict())


def sheets(path):
    return pd.read_excel(path, sheet_name=None, dtype={"school_id": str, "teacher_id": str})


def test_the_workbook_keeps_the_first_releases_sheets_and_explains_every_column(site, release):
    old, new = sheets(release.out / "2008" / "reports" / "results.xlsx"), sheets(site.reports / "results.xlsx")
    assert all(list(new[name]) == list(old[name]) for name in old)
    explained = new.pop("Columns").dropna().groupby("sheet")["column"].agg(list)
    assert explained.to_dict() == {name: list(rows) for name, rows in new.items()}


def test_the_index_lists_each_year_and_what_was_withdrawn(tmp_path):
    root = unpack_release("1", tmp_path).out
    out = OutputFolder(root)
    out.write_ledger(out.read_ledger() | {"withdrawn": {"2006": {"at": "2009-01-02T00:00:00"}}})
    write_index(out, CATALOG)
    page = (root / "index.html").read_text(encoding="utf-8")
    links = re.findall(r'<a href="([^"]+)"', page)
    assert [link for link in links if link.endswith("index.html")] == [f"{y}/reports/index.html" for y in (2008, 2007)]
    assert all((root / link).is_file() for link in links)
    assert "Median lines" in page and "Growth model" not in page and "2005–06 were withdrawn on 2009-01-02" in page
