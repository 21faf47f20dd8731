import numpy as np
import pandas as pd
import pytest

from checks.us import CHECKS
from tests.support.checking import Checked
from tests.support.classrooms import YEAR, Typed, table, with_scores
from valueadded import DataRefused
from valueadded.records.us.school_year import TERMS
from valueadded.records.us.shares import share_out
from valueadded.records.us.two_terms import as_two_terms

(BY_HAND,) = (rule for rule in CHECKS if rule.name == "shares_follow_the_rosters")


def shares_of(tables, subject="math", settings=None):
    """Each share by student and teacher. The check that works them out by hand must agree."""
    checked = Checked(tables, settings)
    assert checked.result(BY_HAND, YEAR)["passed"]
    shares = checked.load("shares", [YEAR]).query("subject == @subject")
    return shares.groupby(shares["student_id"] + ":" + shares["teacher_id"])["share"].sum().to_dict()


def test_terms_and_given_shares():
    rosters = table("""
        student_id,teacher_id,term,weight
        whole,a,,
        quarters,a,Q1,
        quarters,b,Quarter 2,
        quarters,b,3rd quarter,
        thirds,a,T1,
        thirds,b,tri 3,
        halves,a,Autumn,
        halves,b,Semester 2,
        given,a,fall,0.3
        given,b,spring,70%
        together,a,,
        together,b,Full Year,
        over,a,,1
        over,b,,0.25
        under,a,,0.4
        nobody,,fall,
        nobody,a,spring,
        none,a,,0
    """)
    assert shares_of(with_scores(rosters)) == pytest.approx(
        {"whole:a": 1, "quarters:a": 1 / 4, "quarters:b": 1 / 2, "thirds:a": 1 / 3, "thirds:b": 1 / 3}
        | {"halves:a": 0.5, "halves:b": 0.5, "given:a": 0.3, "given:b": 0.7, "together:a": 0.5, "together:b": 0.5}
        | {"over:a": 0.8, "over:b": 0.2, "under:a": 0.4, "nobody:a": 0.5}
    )


def test_a_column_of_percentages():
    rosters = table("student_id,teacher_id,Dosage\n1,a,100\n2,a,75\n2,b,25\n3,b,1")
    assert shares_of(with_scores(rosters)) == pytest.approx({"1:a": 1, "2:a": 0.75, "2:b": 0.25, "3:b": 0.01})


def test_fall_and_spring_are_thirds_in_a_school_with_a_winter_term():
    rosters = table("student_id,teacher_id,term,school_id\n1,a,fall,x\n1,b,winter,x\n1,b,spring,x\n2,c,fall,y")
    assert shares_of(with_scores(rosters)) == pytest.approx({"1:a": 1 / 3, "1:b": 2 / 3, "2:c": 1 / 2})


def test_dates_give_the_part_of_each_schools_own_year():
    # 25 August to 20 June is 300 days, and 22 January is the 151st. The other school has 280.
    rosters = table("""
        student_id,teacher_id,school_id,start_date,end_date
        1,a,x,2024-08-25,2025-06-20
        2,a,x,2024-08-25,2025-01-21
        2,b,x,2025-01-22,2025-06-20
        3,a,x,2025-05-22,
        4,a,x,2024-07-01,2099-12-31
        5,a,x,2023-08-25,2024-06-20
        6,c,y,2024-09-02,2025-06-08
        7,c,y,,2024-11-10
    """)
    expected = {"1:a": 1, "2:a": 0.5, "2:b": 0.5, "3:a": 0.1, "4:a": 1, "6:c": 1, "7:c": 0.25}
    assert shares_of(with_scores(rosters)) == pytest.approx(expected)


def test_the_holiday_between_two_semesters_costs_no_share():
    # Each semester has 120 days.
    rosters = table("""
        student_id,teacher_id,start_date,end_date
        1,a,2024-08-23,2024-12-20
        1,b,2025-01-21,2025-05-20
    """)
    assert shares_of(with_scores(rosters)) == pytest.approx({"1:a": 0.5, "1:b": 0.5})


def test_a_school_year_may_be_set():
    rosters = table("student_id,teacher_id,start_date,end_date\n1,a,2025-02-01,2025-11-27\n2,a,2025-02-01,2025-03-02")
    settings = {"district": {"first_day": "02-01", "last_day": "11-27"}}
    assert shares_of(with_scores(rosters), settings=settings) == pytest.approx({"1:a": 1, "2:a": 0.1})


def test_an_end_before_the_start_is_refused():
    rosters = table("student_id,teacher_id,start_date,end_date\n1,a,2025-02-01,2024-11-27")
    with pytest.raises(DataRefused, match="the end is before the start"):
        Checked(with_scores(rosters))


HOMEROOMS = table("""
    student_id,subject,teacher_id,term,share
    plain,homeroom,h,,
    set,homeroom,h,,
    set,math,m,,
    later,homeroom,h,fall,
    later,homeroom,g,spring,
    later,Mathematics,m,spring,
    pulled,homeroom,h,,
    pulled,math,m,,0.2
    plain,Art,painter,,
""")


@pytest.fixture(scope="module")
def homerooms():
    return Checked(with_scores(HOMEROOMS))


def test_a_homeroom_has_what_a_subjects_own_classes_leave():
    tables = with_scores(HOMEROOMS, ["ela", "math", "Science"])
    in_math = {"plain:h": 1, "set:m": 1, "later:h": 0.5, "later:m": 0.5, "pulled:h": 0.8, "pulled:m": 0.2}
    assert shares_of(tables) == pytest.approx(in_math)
    in_science = {"plain:h": 1, "set:h": 1, "later:h": 0.5, "later:g": 0.5, "pulled:h": 1}
    assert shares_of(tables, "science") == pytest.approx(in_science)


def test_teachers_with_no_share_are_listed_with_the_reason():
    rosters = pd.concat([HOMEROOMS, table("student_id,subject,teacher_id,term,share\nplain,ela,idle,,0")])
    reasons = Checked(with_scores(rosters, grade=7)).left_out("district", YEAR).set_index("teacher_id")["reason"]
    assert set(reasons.index) == {"h", "g", "painter", "idle"}
    assert "elementary" in reasons["h"]
    assert "nobody was tested in this subject" in reasons["painter"]
    assert "share of 0" in reasons["idle"]


def test_school_and_grade_come_from_the_score():
    tables = with_scores(table("student_id,subject,teacher_id\n1,homeroom,a"), school_id="x")
    tables["rosters"] = tables["rosters"].drop(columns=["grade", "school_id"])
    checked = Checked(tables)
    for name, rows in (("shares", 2), ("term_rosters", 1)):
        assert checked.load(name, [YEAR])[["school_id", "grade"]].to_numpy().tolist() == [["x", 5]] * rows


def test_scores_need_no_rosters():
    scores = with_scores(HOMEROOMS, school_id="x")["scores"]
    checked = Checked({"scores": scores})
    assert checked.load("shares", [YEAR]).empty
    assert not checked.failures(share_out, YEAR)


def test_the_order_of_rows_changes_no_digit():
    rosters = table("student_id,teacher_id,share\n1,a,0.1\n1,b,0.7\n1,c,0.3\n1,d,0.6\n1,e,0.11")
    assert shares_of(with_scores(rosters)) == shares_of(with_scores(rosters[::-1]))


@pytest.mark.parametrize(
    "fault",
    [
        lambda rows: rows.assign(share=rows["share"] * 0.99),
        lambda rows: rows.assign(share=1.0),
        lambda rows: rows[1:],
        lambda rows: rows.assign(teacher_id=rows["teacher_id"].replace("m", "h")),
    ],
)
def test_wrong_shares_fail_their_check(homerooms, fault):
    assert not homerooms.result(BY_HAND, YEAR, shares=fault)["passed"]


def odd_district(seed):
    """A handful of rows with every optional value present, blank or strange at random."""
    random = np.random.default_rng(seed)

    def drawn(n, **choices):
        some = {
            name: random.choice(np.array(values, object), random.integers(1, 5)) for name, values in choices.items()
        }
        return pd.DataFrame({name: random.choice(values, n) for name, values in some.items()}).assign(year=YEAR)

    both = {"student_id": list("1234"), "school_id": [None, "x", "y"]}
    days = [
        None,
        None,
        "2023-05-05",
        "2024-08-20",
        "2024-10-31",
        "2024-12-20",
        "2025-01-10",
        "2025-06-05",
        "2026-01-01",
    ]
    rosters = drawn(
        random.integers(0, 12),
        **both,
        subject=["math", "homeroom", "art"],
        grade=[None, 5, 6, 7],
        class_id=[None, "c", "d"],
        teacher_id=[None, "a", "b", "c"],
        term=[None, None, *TERMS],
        share=[None, None, None, 0, 0.3, 1],
        start_date=days,
        end_date=days,
    ).astype({"start_date": "datetime64[us]", "end_date": "datetime64[us]"})
    scores = drawn(
        random.integers(1, 12),
        **both,
        subject=["math", "ela", "science"],
        grade=[5, 6],
        test=[None, "p", "q"],
        season=["fall", "spring", "spring"],
        scale_score=[None, 1, 2, 3],
    )
    return {
        "rosters": rosters[~(rosters["start_date"] > rosters["end_date"])].drop_duplicates(),
        "scores": scores.drop_duplicates(["student_id", "subject", "test", "season"]),
    }


@pytest.mark.parametrize("seed", range(6))
def test_no_step_or_check_fails_on_odd_but_valid_rows(seed):
    checked = Typed(odd_district(seed))
    assert not checked.failures(as_two_terms, YEAR)
    assert "shares_follow_the_rosters" not in checked.failures(share_out, YEAR)
