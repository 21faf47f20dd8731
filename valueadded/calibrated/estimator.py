"""The calibrated estimate of each teacher's lasting effect."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.calibrated.drift import drifting_effects, find_drift
from valueadded.calibrated.panel import Panel, generalised_least_squares, lasting_effects, variance_posterior
from valueadded.calibrated.tables import CONTEXT_TERMS, TABLES
from valueadded.common.frames import Array, first_rows, group_numbers, split
from valueadded.settings import Settings
from valueadded.steps.step import THREE_YEARS, reads, step
from valueadded.tables.frames import stack
from valueadded.teacher.effects import WINDOWS, in_window
from valueadded.teacher.percentiles import standing
from valueadded.teacher.tables import (
    CELL,
    EXPERIENCE_TERMS,
    UNIT,
    UNIT_WINDOW,
)
from valueadded.teacher.years import MODELLED

# Wide enough to say nothing, yet it keeps the equations solvable when a term is constant.
VAGUE_SD = 1.0


class Calibrated(NamedTuple):
    teacher_calibrated: pd.DataFrame
    calibrated_components: pd.DataFrame


@step(
    MODELLED,
    makes=[TABLES["teacher_calibrated"], TABLES["calibrated_components"]],
    obeys=["teacher", "calibrated"],
    gain_years=reads([*TABLES["gain_years"].names], THREE_YEARS),
    teacher_effects=reads([*UNIT_WINDOW]),
)
def calibrate(gain_years: pd.DataFrame, teacher_effects: pd.DataFrame, year: int, settings: Settings) -> Calibrated:
    """Estimates for the teachers and windows of `teacher_effects`. `gain_years` covers this year and the two before."""
    histories = split(in_window(gain_years, year, max(WINDOWS)), CELL)
    reported = teacher_effects.loc[teacher_effects["window"].isin(WINDOWS), UNIT_WINDOW]
    cells = [_calibrate_cell(histories[cell], keys, year, settings) for cell, keys in split(reported, CELL).items()]
    results = stack(TABLES["teacher_calibrated"], (cell.teacher_calibrated for cell in cells), year)
    components = stack(TABLES["calibrated_components"], (cell.calibrated_components for cell in cells), year)
    return Calibrated(results.sort_values("window", kind="stable", ignore_index=True), components)


def _calibrate_cell(rows: pd.DataFrame, reported: pd.DataFrame, year: int, settings: Settings) -> Calibrated:
    rules = settings.calibrated
    students = rows["n_students"].to_numpy()
    panel = Panel(
        unit=group_numbers(rows["school_id"], rows["teacher_id"]),
        lag=year - rows["year"].to_numpy(),
        students=students,
        noise=rows["student_variance"].to_numpy() / students,
        concentration=rows["class_concentration"].to_numpy(),
        class_variance=float(np.average(rows["class_variance"], weights=students)),
    )
    repeats = int((np.bincount(panel.unit) > 1).sum())
    separable = repeats >= rules.min_repeat_teachers

    constants = panel.lag[:, None] == np.unique(panel.lag)
    context = rows[list(CONTEXT_TERMS) if rules.class_context else []].to_numpy(dtype=float)
    design = np.column_stack([rows[list(EXPERIENCE_TERMS)].to_numpy(), context, constants])
    is_experience = np.arange(design.shape[1]) < len(EXPERIENCE_TERMS)
    is_context = ~is_experience & (np.arange(design.shape[1]) < len(EXPERIENCE_TERMS) + context.shape[1])
    prior_precision = np.where(is_experience, rules.experience_sd, VAGUE_SD) ** -2.0
    effect = rows["gain_effect"].to_numpy()

    lasting = shock = float(np.average(effect**2, weights=students)) / 4
    for _ in range(2):  # The coefficients hardly depend on the variances, so a rough start settles in two rounds.
        coefficients, covariance = generalised_least_squares(panel, design, effect, prior_precision, lasting, shock)
        residual = effect - design @ coefficients
        posterior = variance_posterior(panel, residual, int((~is_experience).sum()), separable)
        lasting, shock = posterior.mean_lasting, posterior.mean_shock
    drift = find_drift(panel, residual, lasting, shock, rules.drift_z) if rules.drift else None
    if drift:
        lasting, shock = drift.lasting, drift.shock

    units = rows[UNIT].take(first_rows(panel.unit)).assign(unit=np.arange(panel.unit.max() + 1))
    results = []
    for (window,), keys in split(reported, ["window"]).items():
        used = panel.lag < window
        keys = keys.merge(units, on=UNIT)
        at = keys["unit"].to_numpy()
        count = panel.sums(students * used)[at]
        means = np.column_stack([panel.sums(column * students * used)[at] / count for column in (*design.T, residual)])
        terms, unshrunken = _centred(means[:, :-1], count), means[:, -1]
        found = (
            drifting_effects(panel, residual, used, drift)
            if drift
            else lasting_effects(panel, residual, used, posterior)
        )

        experience = terms @ (coefficients * is_experience)
        value = _centred(found.mean[at] + experience, count)
        exposure = terms * (is_experience - found.reliability[at, None])
        doubt = rules.context_doubt * terms @ (coefficients * is_context)
        se = np.sqrt(found.variance[at] + ((exposure @ covariance) * exposure).sum(axis=1) + doubt**2)
        sigma = np.sqrt(lasting + np.average(experience**2, weights=count))
        stands = standing(value, se, 0.0, sigma, settings.teacher)
        results.append(
            keys.assign(
                **stands | {"significant": stands["significant"] & separable},
                n_students=count,
                adjusted_effect=_centred(unshrunken + experience, count),
                value_added=value,
                se=se,
                lower=value - settings.teacher.interval_z * se,
                upper=value + settings.teacher.interval_z * se,
                calibrated=separable,
            )
        )
    components = rows[CELL][:1].assign(
        years_in_window=constants.shape[1],
        n_teachers=len(units),
        n_repeat_teachers=repeats,
        lasting_sd=np.sqrt(lasting),
        shock_sd=np.sqrt(shock),
        persistence=drift.persistence if drift else 1.0,
        calibrated=separable,
    )
    return Calibrated(pd.concat(results), components)


def _centred(values: Array, weights: Array) -> Array:
    return np.asarray(values - np.average(values, weights=weights, axis=0))
