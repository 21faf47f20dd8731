"""Drift in a teacher's effect between years, after Chetty, Friedman and Rockoff."""

from dataclasses import dataclass

import numpy as np

from valueadded.calibrated.panel import Lasting, Panel
from valueadded.common.frames import Array

YEARS = 3
MIN_TEACHERS = 100
MIN_PERSISTENCE = 0.5


@dataclass(frozen=True)
class Drift:
    lasting: float
    shock: float
    persistence: float


def _by_year(panel: Panel, values: Array) -> Array:
    wide = np.zeros((panel.unit.max() + 1, YEARS))
    wide[panel.unit, panel.lag] = values
    return wide


def find_drift(panel: Panel, residual: Array, lasting: float, shock: float, z: float) -> Drift | None:
    """The drift, if effects two years apart covary less than adjacent ones by `z` standard errors."""
    students = _by_year(panel, panel.students)
    throughout = (students > 0).all(axis=1)
    if throughout.sum() < MIN_TEACHERS:
        return None
    now, last, before = _by_year(panel, residual)[throughout].T
    weights = 1 / _by_year(panel, lasting + panel.error_variance(shock))[throughout].mean(axis=1) ** 2
    weights /= weights.sum()
    adjacent = (now + before) * last / 2
    gap = adjacent - now * before
    if weights @ adjacent <= 0 or weights @ gap <= z * np.sqrt(weights**2 @ (gap - weights @ gap) ** 2):
        return None
    persistence = max(MIN_PERSISTENCE, 1 - (weights @ gap) / (weights @ adjacent))
    variance = min((weights @ adjacent) / persistence, lasting + shock)
    return Drift(float(variance), float(lasting + shock - variance), float(persistence))


def drifting_effects(panel: Panel, residual: Array, used: Array, drift: Drift) -> Lasting:
    """The best linear prediction of each unit's mean effect over the years `used`, weighted by students."""
    years = np.arange(YEARS)
    covariance = drift.lasting * drift.persistence ** abs(years[:, None] - years)
    students = _by_year(panel, panel.students * used)
    seen = students > 0
    share = students / np.maximum(students.sum(axis=1, keepdims=True), 1)
    # A year not seen gets a unit variance and no covariance, and so no weight.
    errors = np.where(seen, _by_year(panel, panel.error_variance(drift.shock)), 1.0)
    observed = covariance * (seen[:, :, None] & seen[:, None, :]) + errors[:, :, None] * np.eye(YEARS)
    with_target = share @ covariance * seen
    weights = np.linalg.solve(observed, with_target[:, :, None])[:, :, 0]
    return Lasting(
        mean=(weights * _by_year(panel, residual)).sum(axis=1),
        variance=((share - weights) * with_target).sum(axis=1),
        reliability=weights.sum(axis=1),
    )
