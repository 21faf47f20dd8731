"""A school is judged against its line's yardstick, and not against whoever else is in the data."""

import numpy as np
import pandas as pd
import pytest

from checks.median_lines import CHECKS
from tests.support.districts import inputs_of
from tests.support.published_methods import Results
from valueadded import UsageError, load_settings, simulate_england
from valueadded.methods.median_lines.scores import national_figures, score_schools

LEVEL_4_MEDIAN = 311  # Table A, for an input of 27.
NATIONAL = {"year": 2008, "measure": "ks2", "school_type": "mainstream", "score": 1010.0}


def schools(*scores, year=2004, supplied=False, national=()):
    """Schools of 150 pupils at level 4, with these scores on Table A and bounds about 6.4 either side."""
    gain = np.repeat(scores, 150) - 1000 + np.tile([-40, 40], 75 * len(scores))
    ids = pd.DataFrame({"pupil_id": np.arange(len(gain))})
    tables = {
        "pupils": ids.assign(year=year, school_id=ids.index // 150, date_of_birth=f"{year - 16}-03-01"),
        "qualifications": ids.assign(
            year=year, qualification="other", grade="x", volume=8, points=(LEVEL_4_MEDIAN + gain).round(1)
        ),
        "key_stage_results": ids.assign(key_stage=2, subject="maths", outcome=4),
    }
    if supplied:
        line = {"year": year, "measure": "ks2", "school_type": "mainstream", "input_from": 0, "median": LEVEL_4_MEDIAN}
        tables["median_lines"] = pd.DataFrame([line])
    results = Results(tables, {"school": {"national_scores": list(national)}})
    assert not results.failures(score_schools, year) and not results.failures(national_figures, year)
    return results


def verdicts(results):
    """The yardstick, its kind, and each school's verdict."""
    rows = results["school_value_added"].query("measure == 'ks2'")
    words = [
        None
        if pd.isna(row.significant)
        else "average"
        if not row.significant
        else "above"
        if row.score > row.yardstick
        else "below"
        for row in rows.itertuples()
    ]
    return round(rows["yardstick"].iloc[0], 6), rows["yardstick_kind"].iloc[0], words


@pytest.mark.parametrize(
    ("scores", "expected"),
    [
        ([1062.6], ["above"]),
        ([1022.6, 1044.6, 1061.5], ["above"] * 3),
        ([975, 990, 1000], ["below", "average", "above"]),
    ],
    ids=["a lone school", "three good schools", "the base is not the average"],
)
def test_the_published_mainstream_line_has_the_national_score(scores, expected):
    results = schools(*scores)
    assert results["school_value_added"].query("measure == 'ks2'")["score"].tolist() == scores
    assert verdicts(results) == (988.1, "national", expected)


def test_a_supplied_line_is_its_own_yardstick_even_in_2004():
    assert verdicts(schools(990, 1000, 1030, supplied=True)) == (1000, "line", ["below", "average", "above"])


def test_a_setting_gives_a_lines_national_score_for_one_year():
    given = [NATIONAL, NATIONAL | {"year": 2007, "score": 900.0}]
    found = verdicts(schools(1000, 1012, year=2008, supplied=True, national=given))
    assert found == (1010, "national", ["below", "average"])


def test_a_fitted_line_compares_the_schools_in_the_data_and_warns_of_an_unused_national_score():
    results = schools(1020, 1040, 1090, year=2008, national=[NATIONAL])
    # The median of 980, 1000, 1050, 1060, 1080 and 1130 is 1055, and their mean is 1050.
    assert verdicts(results) == (995, "these_schools", ["below", "below", "above"])
    (rule,) = (rule for rule in CHECKS if rule.name == "national_scores_are_used")
    assert "1 score is not used" in results.result(rule, 2008)["detail"]


def test_one_school_on_its_own_fitted_line_has_no_verdict():
    assert verdicts(schools(1062.6, year=2008)) == (1000, "these_schools", [None])


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ([NATIONAL | {"score": -11.9}], "lies near 1000"),
        ([NATIONAL | {"school_type": "all"}], "mainstream or special"),
        ([NATIONAL, NATIONAL], "two scores"),
    ],
)
def test_a_national_score_that_cannot_be_meant_is_refused(given, said):
    with pytest.raises(UsageError, match=said):
        load_settings({"school": {"national_scores": given}})


def test_the_middle_half_is_of_all_post16_institutions():
    rows = Results(inputs_of(simulate_england(1200, (2008, 2008))))["school_value_added"]
    post16 = rows.query("measure == 'post16'")
    quartiles = np.nanpercentile(post16["score"], [25, 75])
    np.testing.assert_allclose(post16[["middle_half_lower", "middle_half_upper"]].drop_duplicates(), [quartiles])
    assert rows.query("measure != 'post16'")["middle_half_lower"].isna().all()
