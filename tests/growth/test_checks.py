"""Each step's blocking check passes on sound tables, and fails when the step's arithmetic is broken."""

import pytest

from checks.growth import mixed_model
from tests.support.checking import steps_of
from tests.support.growth import YEAR, small_run
from valueadded.methods.growth import student_model, uncertainty
from valueadded.methods.growth.estimates import estimate_growth
from valueadded.methods.growth.expected import expect_scores
from valueadded.methods.growth.forecast import Forecast

STEPS = {step.name: step for method in ("growth", "calibrated") for step in steps_of(method)}


def times(column, factor):
    return lambda rows: rows.assign(**{column: rows[column] * factor})


def plus(column, amount):
    return lambda rows: rows.assign(**{column: rows[column] + amount})


BREAKS = [
    ("growth_scores", "growth_scores", times("z", 1.01)),
    ("growth_scores", "growth_scores", times("z", -1)),
    ("student_growth", "student_growth", times("for_record", 2)),
    ("student_growth", "student_growth", lambda rows: rows[1:]),
    ("student_growth", "student_growth", times("headroom", 0.99)),
    ("growth_sections", "student_growth", times("headroom", 0.99)),
    ("student_growth", "forecast_weights", times("coefficient", 1.01)),
    ("growth_sections", "growth_sections", times("raw_growth", 1.01)),
    ("growth_sections", "growth_groups", times("share", 0.99)),
    ("growth_sections", "growth_subgroup_years", plus("n_students", 1)),
    ("growth_variances", "growth_variances", times("sd", 3)),
    ("growth_estimates", "section_effects", times("from_subject", 1.01)),
    ("growth_estimates", "growth_estimates", plus("value_added", 0.001)),
    ("growth_estimates", "growth_estimates", times("se", 0.99)),
    ("growth_estimates", "growth_estimates", lambda rows: rows.assign(unshrunken=0.0)),
    ("growth_sections", "growth_of_groups_by_subject", times("difference_se", 0.99)),
    ("growth_estimates", "growth_variances", times("sd", 1.01)),
    ("teacher_growth", "teacher_growth", lambda rows: rows[1:]),
    ("teacher_growth", "teacher_composite", times("percentile", 0.99)),
    ("teacher_growth", "school_growth", plus("level", 1)),
    ("teacher_growth", "teacher_growth", lambda rows: rows.assign(verdict="average")),
    ("teacher_growth", "school_growth", lambda rows: rows.assign(among_similar=0.01)),
    ("growth_fairness", "growth_fairness", plus("mean_value_added", 0.001)),
    ("growth_subgroups", "growth_subgroups", plus("value_added", 0.01)),
    ("growth_validity", "growth_validity", times("value", 1.01)),
    ("student_expectations", "gain_years", times("gain_effect", 1.01)),
    ("placebo_years", "placebo_years", plus("gain_effect", 0.001)),
    ("teacher_calibrated", "teacher_calibrated", times("value_added", 1.01)),
    ("teacher_validity", "teacher_validity", times("value", 1.01)),
]


def test_every_step_is_broken_below():
    assert {step for step, *_ in BREAKS} == STEPS.keys()


@pytest.mark.parametrize("name", STEPS)
def test_sound_tables_pass(name):
    assert not small_run().failures(STEPS[name], YEAR)


@pytest.mark.parametrize(("name", "table", "change"), BREAKS)
def test_broken_arithmetic_is_caught(name, table, change):
    assert small_run().failures(STEPS[name], YEAR, **{table: change})


@pytest.mark.parametrize("whole_model_sections", [10_000, 100])
def test_errors_that_agree_with_each_other_but_not_with_the_model_are_caught(monkeypatch, whole_model_sections):
    run = small_run()
    run.load("growth_estimates", [YEAR])
    for module in (uncertainty, mixed_model):
        monkeypatch.setattr(module, "WHOLE_MODEL_SECTIONS", whole_model_sections)
    sound = estimate_growth.run(run.load, YEAR, run.settings)["growth_estimates"]
    narrow = sound.assign(
        se=(sound["se"] ** 2 - 0.36 * sound["model_se"] ** 2) ** 0.5, model_se=0.8 * sound["model_se"]
    )
    assert not run.failures(estimate_growth, YEAR, growth_estimates=lambda _: sound)
    assert run.failures(estimate_growth, YEAR, growth_estimates=lambda _: narrow)


def test_a_forecast_that_adds_up_but_predicts_badly_is_caught(monkeypatch):
    fit = student_model.fit_forecast

    def weak(*scores):
        fitted = fit(*scores)
        return Forecast(**vars(fitted) | {"weights": fitted.weights / 4})

    run = small_run()
    run.load("student_growth", [YEAR])
    monkeypatch.setattr(student_model, "fit_forecast", weak)
    made = expect_scores.run(run.load, YEAR, run.settings)
    assert run.failures(expect_scores, YEAR, **{name: lambda _, rows=rows: rows for name, rows in made.items()})
