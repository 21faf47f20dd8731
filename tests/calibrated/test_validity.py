import numpy as np
import pandas as pd
import pytest

from tests.support.growth import YEAR, small_run, table
from valueadded.methods.calibrated.placebo import shuffle_students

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


def test_the_placebo_keeps_class_sizes_and_leaves_only_chance_differences_within_schools():
    """Means of n students dealt at random from a school vary by its students' variance over n."""
    run, real, school = small_run(), table("teacher_years"), ["subject", "grade", "school_id"]
    assert table("placebo_years")["n_students"].tolist() == real["n_students"].tolist()
    students = table("samples").merge(table("student_residuals")).merge(real[[*school, "teacher_id"]])
    real = real.join(students.groupby(school)["residual"].var(), on=school)
    real = real[real.duplicated(school, keep=False)]
    chance = (real["residual"] / real["n_students"]).groupby([real[name] for name in school]).mean().mean()

    def spread(units):
        return units.groupby(school)["raw_effect"].var().mean()

    def placebo(seed):
        calibrated = run.settings.calibrated.model_copy(update={"placebo_seed": seed})
        settings = run.settings.model_copy(update={"calibrated": calibrated})
        return shuffle_students.run(run.load, YEAR, settings)["placebo_years"]

    spreads = pd.Series([spread(placebo(seed)) for seed in range(20)])
    assert spreads.mean() == pytest.approx(chance, abs=3 * spreads.sem())
    assert spreads.mean() + 3 * spreads.sem() < spread(real)
