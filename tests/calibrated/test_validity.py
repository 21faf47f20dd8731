import numpy as np
import pandas as pd
import pytest

from tests.support.growth import YEAR, table

UNIT = ["school_id", "teacher_id"]
TABLES = {"published": "teacher_value_added", "calibrated": "teacher_calibrated"}


def rows(name, year=YEAR, window=None):
    found = table(name, year).query("subject == 'math'")
    return found if window is None else found[found["window"] == window]


def statistic(estimator, name, window):
    return rows("teacher_validity", window=window).set_index(["estimator", "statistic"])["value"][estimator, name]


@pytest.mark.parametrize("estimator", TABLES)
def test_statistics_by_hand(estimator):
    now = rows(TABLES[estimator], window=1)
    pairs = now.merge(rows(TABLES[estimator], YEAR - 1, 1), on=UNIT, suffixes=("", "_last"))
    lunch = now[[*UNIT, "value_added"]].merge(rows("teacher_effects", window=1))
    assert statistic(estimator, "year_to_year_correlation", 1) == pytest.approx(
        pairs["value_added"].corr(pairs["value_added_last"])
    )
    assert statistic(estimator, "correlation_with_free_lunch", 1) == pytest.approx(
        lunch["value_added"].corr(lunch["free_lunch"])
    )
    assert statistic(estimator, "share_significant", 1) == now["significant"].mean()
    moves = rows("category_transitions").query("estimator == @estimator and n_teachers > 0")
    assert (
        moves.set_index(["last_category", "category"])["n_teachers"].to_dict()
        == pairs.groupby(["category_last", "category"]).size().to_dict()
    )


def test_the_forecast_slope_regresses_this_years_effect_on_the_earlier_estimate():
    pairs = rows("teacher_calibrated", window=1).merge(rows("teacher_calibrated", YEAR - 1, 3), on=UNIT)
    assert statistic("calibrated", "forecast_slope", 3) == pytest.approx(
        np.polyfit(pairs["value_added_y"], pairs["adjusted_effect_x"], 1)[0]
    )


def test_disagreement_counts_teachers_in_different_categories():
    both = pd.merge(*(rows(name, window=3) for name in TABLES.values()), on=UNIT)
    assert 0 < statistic("both", "category_disagreement", 3) == (both["category_x"] != both["category_y"]).mean()


def test_the_placebo_keeps_class_sizes_and_removes_differences_within_schools():
    real, placebo = (table(name).query("n_students > 10") for name in ("teacher_years", "placebo_years"))
    assert placebo["n_students"].tolist() == real["n_students"].tolist()
    dealt_among = ["subject", "grade", "school_id"]  # Differences between a school's grades survive the placebo.
    real, placebo = (units.groupby(dealt_among)["raw_effect"].var().mean() for units in (real, placebo))
    assert placebo < 0.6 * real
