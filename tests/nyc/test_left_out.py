"""Whoever has no result is listed, with the true reason."""

import pandas as pd
import pytest

from checks.nyc import CHECKS
from tests.support.districts import small_district
from tests.support.published_methods import Results

NOW = "year == '2008' and grade == '5'"


@pytest.fixture(scope="module")
def case():
    """The small district, with one of each way of being left out. Each concerns the students of its own class."""
    tables = small_district()
    rosters, scores = tables["rosters"], tables["scores"].assign(test="state")
    rows = rosters.query(f"{NOW} and teacher_id != '' and class_id != ''").drop_duplicates("student_id", keep=False)
    rows = rows if len(rows) > 100 else rosters.query(f"{NOW} and term == 'spring' and teacher_id != ''")
    rows = rows.drop_duplicates("student_id").assign(subject="math", term="")
    supported, covered, algebra, moved = (rows[at : at + 8] for at in range(0, 32, 8))
    rosters = pd.concat(
        [
            rosters[~(rosters["student_id"].isin(rows["student_id"][:32]) & (rosters["year"] == "2008"))],
            rows[:24],
            supported.assign(class_id="support", teacher_id="helper"),
            covered.assign(term="q2", teacher_id="substitute"),
            covered.assign(subject="ela", teacher_id="specialist"),
            covered.assign(subject="homeroom", teacher_id="tutor"),
            moved.assign(term="fall", teacher_id="leaver"),
            moved.assign(term="spring"),
        ]
    )
    sat_algebra = scores["student_id"].isin(algebra["student_id"]) & scores.eval(f"{NOW} and subject == 'math'")
    scores.loc[sat_algebra, "test"] = "algebra"
    results = Results(tables | {"rosters": rosters, "scores": scores})
    return results, results["exclusions"], {"supported": supported, "algebra": algebra, "moved": moved}


@pytest.mark.parametrize(
    ("who", "reason"),
    [
        ("supported", "several classes at once"),
        ("algebra", "took a test other than"),
        ("moved", "changed school or teacher"),
    ],
)
def test_a_students_reason(case, who, reason):
    _, left_out, students = case
    own = left_out[left_out["student_id"].isin(students[who]["student_id"]) & (left_out["subject"] == "math")]
    own = own[~own["reason"].str.contains("not tested|last year")]
    assert len(own) >= 5 and own["reason"].str.contains(reason).all()


@pytest.mark.parametrize(
    ("teacher", "reason"),
    [
        ("helper", "several classes at once"),
        ("substitute", "on 31 October or at the end of the year"),
        ("leaver", "changed school or teacher"),
        ("tutor", "homeroom counts only"),
    ],
)
def test_a_teachers_reason(case, teacher, reason):
    assert reason in case[1].query("kind == 'teacher' and teacher_id == @teacher")["reason"].item()


def test_every_rostered_teacher_has_a_result_or_a_reason_for_this_year(case):
    results, left_out, _ = case

    def members(rows):
        return set(rows["teacher_id"].str.removeprefix("CO:").str.split("+").explode())

    reported = members(results["teacher_value_added"].query("year == 2008 and window == 1"))
    listed = left_out[(left_out["kind"] == "teacher") & (left_out["window"].fillna(1) == 1)]
    assert reported | members(listed) == set(results.load("rosters", [2008])["teacher_id"].dropna())
    assert not reported & members(listed[listed["reason"].str.startswith("none of") & listed["subject"].isna()])


def test_scores_copied_from_last_year_are_not_called_too_few():
    tables = small_district()
    scores = tables["scores"]
    last = scores.query("year == '2007' and grade == '4'")
    last = last[last["student_id"].isin(scores.query(NOW)["student_id"])]
    tables["scores"] = pd.concat([scores.drop(scores.query(NOW).index), last.assign(year="2008", grade="5")])
    results = Results(tables)
    (rule,) = (rule for rule in CHECKS if rule.name == "every_cell_is_fitted")
    assert set(results.load("skipped_cells", [2008])["reason"]) == {
        "scores equal last year's, so there is no growth to measure"
    }
    assert "exported again" in results.result(rule, 2008)["detail"]
    assert "too few" not in " ".join(results["exclusions"]["reason"])
