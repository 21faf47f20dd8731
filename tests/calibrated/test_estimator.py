"""A small, seeded version of the simulation study."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.study import CITY, summary, trial
from tests.support.districts import inputs_of, small_district, small_results
from valueadded import compute, load_settings, simulate_district
from valueadded.calibrated.panel import Panel, Posterior, generalised_least_squares, lasting_effects

TOWN = replace(CITY, students=8000)


def figures(district, seeds):
    return pd.concat(trial(district, seed) for seed in seeds).groupby(["estimator", "window"]).apply(summary).loc


def test_intervals_hold_the_truth_and_error_is_well_below_the_published_methods():
    found = figures(TOWN, (1, 2))
    for window in (1, 3):
        assert 0.93 <= found["calibrated", window]["held"] <= 0.97
        assert found["calibrated", window]["rms"] <= 0.75 * found["published", window]["rms"]
    assert found["published", 3]["held"] < 0.85


def test_with_no_true_effects_few_teachers_are_called_significant():
    found = figures(replace(TOWN, teacher_sd=0, novice_penalty=0), (1,))
    assert found["calibrated", 3]["significant"] <= 0.05 < found["published", 3]["significant"]


def test_drift_is_found_only_where_there_is_some():
    district = replace(TOWN, students=20_000, teacher_sd=0.3, turnover=0.05)
    tables = [inputs_of(simulate_district(replace(district, drift=drift))) for drift in (0, 0.3)]
    steady, drifting = (compute(each, years=[2008])["calibrated_components"]["persistence"] for each in tables)
    assert steady.tolist() == [1, 1]
    assert drifting.tolist() == pytest.approx([0.7, 0.7], abs=0.1)


def test_a_first_year_is_not_passed_off_as_calibrated():
    by_year = small_results()["teacher_calibrated"].groupby("year")
    assert by_year["calibrated"].all().to_dict() == {2006: False, 2007: True, 2008: True}
    assert not by_year["significant"].any()[2006]


def test_the_estimator_leaves_the_published_tables_alone():
    other = compute(
        small_district(), load_settings({"calibrated": {"prior_reliability": 0.85, "class_context": False}})
    )
    pd.testing.assert_frame_equal(other["teacher_value_added"], small_results()["teacher_value_added"])
    assert not other["teacher_calibrated"].equals(small_results()["teacher_calibrated"])


def test_the_panel_formulas_match_dense_matrices():
    random, lasting, shock = np.random.default_rng(1), 0.02, 0.006
    unit, noise = np.repeat(np.arange(20), [1, 2, 3, 2] * 5), random.uniform(0.01, 0.05, 40)
    panel = Panel(unit, np.zeros(40, dtype=int), np.ones(40), noise, np.ones(40), 0.0)
    design, effect, member = random.standard_normal((40, 2)), random.standard_normal(40), np.eye(20)[unit]
    inverse = np.linalg.inv(lasting * member @ member.T + np.diag(noise + shock))

    coefficients, _ = generalised_least_squares(panel, design, effect, np.zeros(2), lasting, shock)
    np.testing.assert_allclose(coefficients, np.linalg.solve(design.T @ inverse @ design, design.T @ inverse @ effect))
    found = lasting_effects(
        panel, effect, np.ones(40), Posterior(np.array([shock]), np.array([lasting]), np.ones((1, 1)))
    )
    np.testing.assert_allclose(found.mean, lasting * member.T @ inverse @ effect)
    np.testing.assert_allclose(found.variance, lasting - lasting**2 * np.diag(member.T @ inverse @ member))
