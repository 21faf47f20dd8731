import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from tests.support.examples import table
from tests.support.published_methods import Results
from valueadded import DataRefused

AWARD = "year,qualification,grade,volume,points,registered,units_certified\n"
GCSE = "2002,gcse,B,,,, "


def one_pupil(awards, born="1988-03-01", **settings):
    pupils = table(f"pupil_id,year,school_id,date_of_birth\np,2004,s,{born}")
    qualifications = table(AWARD + awards.replace(" ", "\n")).assign(pupil_id="p")
    return Results({"pupils": pupils, "qualifications": qualifications}, settings)


def sixth_former(awards):
    return one_pupil(awards, born="1986-03-01")


@pytest.mark.parametrize(
    ("awards", "points"),
    [
        ("2004,gcse_double,AB,,,,", 52 + 46),
        ("2004,gcse_double,A*A,,,,", 58 + 52),
        ("2004,gcse_double,**,,,,", 58 + 58),
        ("2004,gcse_double,BB,,,,", 92),
        ("2004,gcse_double,B,,,,", 92),
        ("2004,gcse_short,*,,,,", 29),
        ("2004,gcse,A,2,70,,", 70),
        ("2003,gcse,G,,,, 2005,gcse,A,,,,", 16),
        ("2004,other,pass,7,385,, 2004,gcse_double,AB,,,,", 385 + 49),
    ],
)
def test_capped_points(awards, points):
    assert one_pupil(awards)["output_scores"]["output_score"].tolist() == [points, points]


def test_a_users_scale_replaces_the_published_one():
    nine_to_one = {"capped": {"gcse": {"volume": 1, "points": {str(grade): grade for grade in range(1, 10)}}}}
    results = one_pupil("2004,gcse,9,,,, 2004,gcse,4,,,,", school={"scales": nine_to_one})
    assert results["output_scores"]["output_score"][0] == 13


@pytest.mark.parametrize(
    ("year", "registered", "units", "counts"),
    [
        (2004, "", "", True),
        (2004, "2002-09-01", 1, True),
        (2004, "2002-12-31", 3, True),
        (2004, "2002-08-31", 1, False),
        (2004, "2003-01-01", 1, False),
        (2004, "2002-10-01", 0, False),
    ],
)
def test_a_gnvq_with_no_award_is_an_entry_only_while_on_course(year, registered, units, counts):
    results = sixth_former(f"{GCSE}{year},advanced_gnvq,no_award,,,{registered},{units}")
    assert results["pupil_value_added"]["output_score"].tolist() == [0] * counts


@pytest.mark.parametrize(
    ("awards", "reason"),
    [
        (f"{GCSE}2004,a_level,A,,,, 2004,as_level,A,,,,", "advanced entries come to less than 2 A levels"),
        (f"{GCSE}2003,a_level,A,,,, 2003,a_level,B,,,,", "no advanced entry this year"),
        ("2003,gcse,A,,,, 2004,advanced_gnvq,pass,,,,", "no GCSE or GNVQ attempt"),
    ],
)
def test_post16_exclusions(awards, reason):
    assert sixth_former(awards)["exclusions"]["reason"].tolist() == [reason]


def test_post16_input_uses_its_own_scale_and_rounds_half_up():
    awards = (
        "2002,gcse_double,AB,,,, 2002,gcse,B,9,900,, 2001,gcse,B,,,, 2002,other,pass,1,50,, 2004,advanced_gnvq,pass,,,,"
    )
    assert sixth_former(awards)["pupil_value_added"]["input_score"].item() == 6.3  # 25 / 4


def tenths(value):
    return math.floor(value * 10 + Fraction(1, 2)) / 10


def test_every_tie_in_a_large_cohort_rounds_as_exact_fractions_do():
    random, size, n = np.random.default_rng(5), 4, 6000
    pupils = pd.DataFrame(
        {"pupil_id": np.arange(n), "year": 2004, "school_id": np.arange(n) // size, "date_of_birth": "1988-03-01"}
    )
    awards = pd.DataFrame({"pupil_id": np.arange(3 * n) % n, "year": 2004, "qualification": "other", "grade": "pass"})
    awards = awards.assign(
        volume=random.choice(["1.1", "3", "4", "6"], 3 * n), points=(random.integers(300, 2000, 3 * n) / 10).astype(str)
    )
    levels = pupils[["pupil_id"]].assign(key_stage=2, subject="maths", outcome=4)
    results = Results({"pupils": pupils, "qualifications": awards, "key_stage_results": levels})
    schools = results["school_value_added"]
    assert not results.blocked("school")

    points, volumes = ([Fraction(0)] * (n // size) for _ in "ab")
    for pupil, own in awards.groupby("pupil_id"):
        room = Fraction(8)
        for volume, worth in sorted(
            zip(map(Fraction, own["volume"]), map(Fraction, own["points"]), strict=True), key=lambda a: -a[1] / a[0]
        ):
            points[pupil // size] += min(room, volume) * worth / volume
            volumes[pupil // size] += volume
            room -= min(room, volume)
    scores = [1000 + total / size - 311 for total in points]
    assert sum(score * 20 % 2 == 1 for score in scores) > 10
    found = schools.query("measure == 'ks2'").astype({"school_id": int}).sort_values("school_id")
    assert found["score"].tolist() == [tenths(score) for score in scores]
    assert found["average_qualifications"].tolist() == [tenths(volume / size) for volume in volumes]


@pytest.mark.parametrize("second_row", ["p,2004,t,1988-03-01", ",2004,s,1988-03-01", "q,2004,s,someday"])
def test_a_faulty_row_of_pupils_is_refused_in_words(second_row):
    pupils = table(f"pupil_id,year,school_id,date_of_birth\np,2004,s,1988-03-01\n{second_row}")
    qualifications = table("pupil_id,year,qualification,grade\np,2004,gcse,A\nq,2004,gcse,B")
    with pytest.raises(DataRefused, match="pupils"):
        Results({"pupils": pupils, "qualifications": qualifications})
