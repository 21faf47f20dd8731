import pandas as pd
import pytest

from tests.support.checking import Checked
from tests.support.classrooms import YEAR, Typed, plain_district, table, with_scores
from valueadded.records.us.inputs import years_in_district
from valueadded.records.us.two_terms import as_two_terms

ROSTERS = table("""
    student_id,subject,teacher_id,term,start_date,end_date
    1,math,substitute,Q1,,
    1,math,between,Q2,,
    1,math,between,Q3,,
    1,math,last,Q4,,
    2,math,september,,2024-08-25,2024-10-30
    2,math,october,,2024-10-31,2025-03-01
    2,math,left-in-may,,2025-03-02,2025-05-01
    3,math,all-year,,2024-08-25,2025-06-10
    3,science,scientist,,2024-08-25,2025-06-10
    4,math,only-fall,fall,,
    5,homeroom,homeroom,,2024-08-25,2025-06-10
    5,math,winter-help,,2024-12-01,2025-01-31
""")
SCORES = table(
    """
    student_id,subject,test,season,scale_score,level
    1,Maths,state,,500,1
    1,math,state,Fall,450,1
    2,math,state,spring,510,5
    2,math,algebra,spring,4000,2
    3,math,state,,520,3
    4,math,algebra,,4100,2
    4,math,state,,,
    5,math,,,,
    1,Reading,state,,600,4
    1,science,state,,700,1
    """,
    year=YEAR,
    grade=5,
)


@pytest.fixture(scope="module")
def checked():
    tables = with_scores(ROSTERS)
    return Checked(tables | {"scores": pd.concat([tables["scores"].query("year < @YEAR"), SCORES])})


def test_fall_is_31_october_and_spring_is_the_last_roster(checked):
    terms = checked.load("term_rosters", [YEAR]).set_index("teacher_id")["term"].fillna("both")
    assert terms.to_dict() == {
        **dict.fromkeys(["substitute", "october", "only-fall"], "fall"),
        **dict.fromkeys(["last", "left-in-may"], "spring"),
        **dict.fromkeys(["all-year", "homeroom"], "both"),
    }


def test_the_commonest_spring_test_is_kept_and_the_rest_are_listed(checked):
    kept = checked.load("spring_scores", [YEAR]).set_index(["subject", "student_id"])
    expected = {("math", "1"): 500, ("math", "2"): 510, ("math", "3"): 520, ("math", "5"): 0, ("ela", "1"): 600}
    assert kept["scale_score"].fillna(0).to_dict() == expected
    assert checked.load("other_test_scores", [YEAR])["student_id"].tolist() == ["4"]
    assert kept["level"].dropna().to_dict() == {("ela", "1"): 4}, "five levels give no proficiency ratings"
    assert not checked.failures(as_two_terms, YEAR)


@pytest.mark.parametrize(
    "fault",
    [
        {"spring_scores": lambda rows: rows.assign(scale_score=rows["scale_score"].replace(510, 4000))},
        {"spring_scores": lambda rows: rows[1:]},
        {"other_test_scores": lambda rows: rows[:0]},
        {"term_rosters": lambda rows: rows[rows["teacher_id"] != "october"]},
        {"term_rosters": lambda rows: rows.assign(term=rows["term"].map({"fall": "spring", "spring": "fall"}))},
    ],
)
def test_a_wrong_view_fails_its_check(checked, fault):
    assert checked.failures(as_two_terms, YEAR, **fault)


def test_other_subjects_seasons_and_quarters_leave_new_yorks_sample_alone():
    plain = plain_district()
    scores, rosters = plain["scores"], plain["rosters"]
    others = scores.assign(scale_score=scores["scale_score"].to_numpy()[::-1])
    richer = {
        "scores": pd.concat(
            [scores, others.assign(season="fall"), others[::2].assign(subject="art", test=others["subject"])]
        ),
        "rosters": pd.concat([rosters.assign(term=f"q{quarter}") for quarter in (1, 2, 3, 4)]),
    }
    expected, found = (Typed(tables).load("samples", [YEAR]) for tables in (plain, richer))
    assert len(expected) == 480
    pd.testing.assert_frame_equal(found, expected)


def test_experience_may_start_at_0():
    teachers = pd.DataFrame({"teacher_id": list("aabcd"), "experience": [0, 0.8, 0, 1, 10]})
    assert years_in_district(teachers, starts_at=0).tolist() == [1, 1, 2, 11]
    assert years_in_district(teachers, starts_at=1).tolist() == [1, 1, 1, 10]
