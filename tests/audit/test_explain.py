import json
import shutil
from statistics import NormalDist, fmean

import pytest

from tests.support.commands import valueadded
from tests.support.examples import published, read_text


def explain(out, year, *whose):
    return json.loads(valueadded("explain", "--out", out, "--year", year, *whose, "--json").out)


@pytest.fixture(scope="module")
def results(shared_run):
    return published(shared_run.out, "teacher_value_added").query("year == '2008'")


@pytest.fixture(scope="module")
def found(shared_run, results):
    return explain(shared_run.out, 2008, "--teacher", results.query("years_taught == '3'")["teacher_id"].iloc[0])


def test_a_teachers_arithmetic_adds_up_from_students_to_the_published_percentile(found, results):
    assert len(found["results"]) == 4
    for result in found["results"]:
        years = found["years"][-result["window"] :]
        students = [student for year in years for student in year["counted"] if student["subject"] == result["subject"]]
        for student in students:
            assert student["predicted"] == pytest.approx(
                sum(student["terms"].values()) + student["prior_class_effect"] + student["constant"]
            )
        parts = {
            part: sum(term["contribution"] for term in result["terms"] if term["part"] == part)
            for part in ("context", "experience")
        }
        variance = result["variance"]
        reliability = variance["signal"] / (variance["signal"] + variance["adjustment"] + result["noise_variance"])
        raw = fmean(student["actual"] - student["predicted"] for student in students)
        value = (raw - parts["context"] - parts["experience"]) * reliability + parts["experience"]
        row = (
            results.query("teacher_id == @found['teacher_id'] and subject == @result['subject']")
            .set_index("window")
            .loc[str(result["window"])]
        )
        assert len(students) == int(row["n_students"])
        assert value == pytest.approx(float(row["value_added"]))
        assert 100 * NormalDist(variance["mu"], variance["sigma"]).cdf(value) == pytest.approx(float(row["percentile"]))


def test_everyone_on_the_roster_is_counted_or_left_out_with_a_reason(found, shared_run):
    roster = read_text(shared_run.data / "rosters.csv").query("teacher_id == @found['teacher_id']")
    for year in found["years"]:
        listed = [
            student["student_id"] for student in year["counted"] + year["left_out"] if student["subject"] == "math"
        ]
        assert sorted(listed) == sorted(set(roster.loc[roster["year"] == str(year["year"]), "student_id"]))
    assert "no score in this subject last year" in {
        student["reason"] for year in found["years"] for student in year["left_out"]
    }


def test_each_cited_row_is_that_row_of_the_file(found, shared_run):
    lines = {path.name: path.read_text().splitlines() for path in shared_run.data.glob("*.csv")}
    for student in found["years"][-1]["counted"]:
        assert {source["table"] for source in student["inputs"]} == {"scores", "rosters", "students"}
        for source in student["inputs"]:
            assert lines[source["file"]][source["row"] - 1].startswith(f"{student['student_id']},{source['year']},")


def test_a_members_id_finds_their_team(shared_run, results):
    team = results.loc[results["teacher_id"].str.startswith("CO:"), "teacher_id"].iloc[0]
    member = team.split("+")[-1]
    assert team in {result["teacher_id"] for result in explain(shared_run.out, 2008, "--teacher", member)["results"]}
    text = valueadded("explain", "--out", shared_run.out, "--year", 2008, "--teacher", member).out
    assert all(
        step in text for step in (team, "raw effect", "context adjustment", "× reliability", "Citywide percentile")
    )


def test_a_school_is_traced_from_awards_to_score_with_the_years_folder_alone(england):
    for folder in (england.data, england.out / ".work", england.out / ".dagster"):
        shutil.rmtree(folder)
    measure = explain(england.out, 2004, "--school", "capping")["measures"][0]
    (pupil,) = measure["pupils"]
    assert [(award["row"], award["counted_points"]) for award in pupil["awards"]] == [
        (6, 58),
        (7, 0),
        (8, 40),
        (9, 26),
        (10, 92),
        (11, 119),
    ]
    assert fmean(test["points"] for test in pupil["key_stage_results"]) == pupil["input_score"] == 23
    text = valueadded("explain", "--out", england.out, "--year", 2004, "--school", "four-pupils").out
    assert "Value added: 25 / 4 = 6.25" in text and "rounded half up = 1006.3" in text


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("2008 --teacher nobody", "No teacher 'nobody'"),
        ("2008 --school ';--", "no result for school"),
        ("1999 --school 1", "Its years: 2006, 2007, 2008"),
    ],
)
def test_an_unknown_id_or_year_is_a_plain_error(shared_run, arguments, said):
    assert said in valueadded("explain", "--out", shared_run.out, "--year", *arguments.split(), status=1).err
