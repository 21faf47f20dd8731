"""A small, seeded version of the simulation study."""

from dataclasses import replace

import pytest

from benchmarks.study import SCENARIOS, summary, trial


def figures(name, students):
    rows = trial(replace(SCENARIOS[name], students=students, grades=(4, 5)), seed=1)
    return rows["counted"].mean(), rows[rows["window"] == 3].groupby("results").apply(summary).loc


def test_nearly_everyone_counts_and_intervals_hold_the_truth():
    counted, found = figures("town", 4000)
    assert counted > 0.97
    assert 0.92 <= found["teachers", "held"] <= 0.975
    assert found["schools by subject", "held"] >= 0.9
    assert 0.85 < found["teachers", "slope"] < 1.15


def test_a_ceiling_neither_flattens_results_nor_narrows_intervals():
    _, found = figures("test-ceiling", 4000)
    assert found["teachers", "held"] >= 0.93
    assert 0.9 < found["teachers", "slope"] < 1.1


def test_the_manuals_figure_for_large_school_effects_still_holds():
    """Their ranges are too narrow, as docs/uncertainty.md says. This is the study's own town and seed."""
    rows = trial(SCENARIOS["large-school-effects"], seed=201).query("window == 3 and results == 'teachers'")
    assert summary(rows)["held"] == pytest.approx(0.920, abs=0.005)


def test_with_no_true_effects_few_are_called_different():
    _, found = figures("no-effects", 1200)
    assert found["teachers", "different"] <= 0.05
    assert found["schools", "different"] <= 0.05
