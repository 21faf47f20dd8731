"""The terms of a growth model: a constant, and a cubic B-spline of each earlier score (D2)."""

import math
from collections.abc import Sequence

import numpy as np

from valueadded.methods.percentiles.quantile_regression import Array

DEGREE = 3
KNOT_QUANTILES = (0.2, 0.4, 0.6, 0.8)
BOUNDARY_MARGIN = 0.1
TERMS_PER_PRIOR = len(KNOT_QUANTILES) + DEGREE


def place_knots(scores: Array) -> Array:
    """The lower boundary, four knots and the upper boundary, from all the scores on one scale."""
    # Where every score is the same there is no range, and any margin gives the same fit.
    margin = max(BOUNDARY_MARGIN * np.ptp(scores), 0.001)
    knots = [scores.min() - margin, *np.quantile(scores, KNOT_QUANTILES), scores.max() + margin]
    return np.array([_to_thousandths(knot) for knot in knots])


def _to_thousandths(value: float) -> float:
    """Round as R does, which NumPy does not at a half: to the nearer in floating point, and only then to the even."""
    down, up = math.floor(value * 1000), math.ceil(value * 1000)
    return min((value - down / 1000, down % 2, down), (up / 1000 - value, up % 2, up))[2] / 1000


def spline_terms(scores: Array, knots: Array) -> Array:
    """The basis less its first column. Knots that coincide all count, and the end pieces run on past the boundaries."""
    from scipy.interpolate import BSpline  # Slow to import.

    padded = np.pad(knots, DEGREE, mode="edge")
    return np.asarray(BSpline(padded, np.eye(TERMS_PER_PRIOR + 1)[:, 1:], DEGREE)(scores))


def design_matrix(priors: Array, knots: Sequence[Array]) -> Array:
    """`priors` has a column for each earlier score, the latest first, and `knots` an entry for each."""
    splines = (spline_terms(scores, its_knots) for scores, its_knots in zip(priors.T, knots, strict=True))
    return np.column_stack([np.ones(len(priors)), *splines])
