"""The figures that the two English publications work out."""

import pytest

from tests.support.examples import example
from tests.support.published_methods import Results


@pytest.fixture(scope="module")
def results():
    return Results(example("england"))


@pytest.fixture(scope="module")
def pupil(results):
    return results["pupil_value_added"].set_index(["measure", "pupil_id"]).loc


@pytest.fixture(scope="module")
def school(results):
    return results["school_value_added"].set_index(["measure", "school_id"]).loc


def test_levels_3_3_and_4_give_an_input_of_23(pupil):
    assert pupil["ks2", "CAP"].input_score == 23


def test_the_best_eight_come_to_335(pupil):
    assert pupil["ks2", "CAP"].output_score == 335


def test_four_pupils_give_a_score_of_1006_3(school):
    assert (school["ks2", "four-pupils"].value_added, school["ks2", "four-pupils"].score) == (6.25, 1006.3)


def test_six_pupils_of_ten_give_coverage_of_60_percent(school):
    assert school["ks2", "coverage-60"].coverage == 60


def test_ten_pupils_average_8_2_qualifications(school):
    assert school["ks2", "volumes"].average_qualifications == 8.2


def test_57_points_in_9_attempts_give_an_input_of_6_3(pupil):
    assert pupil["post16", "T2"].input_score == 6.3


def test_two_a_levels_and_an_as_level_give_19(pupil):
    assert pupil["post16", "U-19"].output_score == 19


def test_an_a_level_and_an_advanced_gnvq_give_20(pupil):
    assert pupil["post16", "U-20"].output_score == 20


def test_eleven_students_give_a_score_of_99_5(school):
    assert school["post16", "eleven-students"].score == 99.5


def test_a_withheld_score_carries_its_reason(results):
    reasons = results["school_value_added"].query("measure == 'ks2'").set_index("school_id")["withheld_reason"]
    assert reasons.dropna().to_dict() == {"coverage-40": "coverage is below 50%"}


def test_each_pupil_left_out_has_a_reason(results):
    left_out = results["exclusions"].query("school_id == 'special' and measure != 'ks3'")
    assert left_out.set_index("pupil_id")["reason"].to_dict() == {
        "S-left": "not on roll",
        "S-too-old": "aged neither 15 nor 17",
        "S-too-young": "aged neither 15 nor 17",
        "S-absent": "all key stage 2 results are disregarded",
        "S-no-award": "disapplied at key stage 2, and gained no points",
    }
