"""Our solver and splines, against SciPy's HiGHS and against R."""

import numpy as np
import pytest
from scipy.linalg import orth
from scipy.optimize import linprog

from checks.percentiles.fits import b_splines
from valueadded.methods.percentiles.curves import TAUS, design_matrix, fit_curves, place_knots, spline_terms

SCALES = {
    "whole numbers": lambda z: np.round(500 + 50 * z),
    "decimals": lambda z: z.round(4),
    "a ceiling": lambda z: np.round(500 + 50 * z.clip(max=0.8)),
    "a floor that holds a knot": lambda z: np.round(500 + 50 * z.clip(min=-0.5)),
    "knots that coincide": lambda z: np.where(abs(z) < 0.9, 500, np.round(500 + 50 * z)),
    "five scores": lambda z: np.round(3 + z).clip(1, 5),
    "one score": lambda z: 0 * z + 7,
    "a wild score": lambda z: np.where(z == z.max(axis=0), 99_999, np.round(500 + 50 * z)),
}


def cohort(scale, n_students=700, seed=1):
    random = np.random.default_rng(seed)
    scores = SCALES[scale](0.9 * random.normal(size=(n_students, 1)) + 0.45 * random.normal(size=(n_students, 3)))
    return scores[:, 1:], scores[:, 0]


def highs(design, scores, tau):
    """The least loss and its coefficients, from the dual problem."""
    found = linprog(-scores, A_eq=design.T, b_eq=np.zeros(design.shape[1]), bounds=(tau - 1, tau), method="highs")
    assert found.success
    return -found.fun, -found.eqlin.marginals


@pytest.mark.parametrize(
    ("scale", "order"), [("whole numbers", 1), ("five scores", 1), *((name, 2) for name in SCALES)]
)
def test_no_fit_has_a_smaller_loss(scale, order):
    priors, scores = cohort(scale)
    knots = [place_knots(prior) for prior in priors.T[:order]]
    design = design_matrix(priors[:, :order], knots)
    residuals = scores[:, None] - design @ fit_curves(priors[:, :order], scores, knots).coefficients
    losses = (residuals * (TAUS - (residuals < 0))).sum(axis=0)
    # HiGHS takes tiny terms for zero, so it is given orthonormal ones that span the same curves.
    least = [highs(orth(design), scores, tau)[0] for tau in TAUS[::33]]
    np.testing.assert_allclose(losses[::33], least, rtol=1e-7, atol=1e-7)


def test_fitted_values_equal_those_of_highs_where_most_rows_are_never_searched():
    priors, scores = cohort("whole numbers", 3_000)
    knots = [place_knots(prior) for prior in priors.T]
    design, ours = design_matrix(priors, knots), fit_curves(priors, scores, knots).coefficients
    for column in (0, 2, 49, 99):
        np.testing.assert_allclose(design @ ours[:, column], design @ highs(design, scores, TAUS[column])[1], atol=1e-6)


def test_the_order_of_students_does_not_choose_between_equally_good_fits():
    priors, scores = cohort("five scores", 600)
    knots = [place_knots(prior) for prior in priors.T]
    forwards, backwards = fit_curves(priors, scores, knots), fit_curves(priors[::-1], scores[::-1], knots)
    assert (forwards.coefficients == backwards.coefficients).all()


def test_knots_are_quintiles_and_boundaries_lie_a_tenth_of_the_range_outside():
    assert place_knots(np.array([100.0, 110, 130, 200])).tolist() == [90, 106, 114, 126, 158, 210]


def test_halves_in_knots_are_rounded_as_r_rounds_them():
    rounded = [place_knots(np.array([value]))[1] for value in (0.0125, 0.1235, 1.0005, -0.4445, 0.5015, 2.6745)]
    assert rounded == [0.013, 0.124, 1, -0.444, 0.501, 2.675]


@pytest.mark.parametrize("terms", [spline_terms, lambda x, knots: b_splines(x, knots)[:, 1:]])
def test_splines_equal_those_of_r_at_a_double_knot_and_past_the_boundaries(terms):
    # From bs(c(-1, 4, 6, 11), knots = c(2, 4, 4, 7), Boundary.knots = c(0, 10)).
    from_r = [
        [-2.84375, 0.5, -0.03125, 0, 0, 0, 0],
        [0, 0, 0.6, 0.4, 0, 0, 0],
        [0, 0, 0.022222, 0.533333, 0.37037, 0.074074, 0],
        [0, 0, 0, -0.009259, 0.203704, -1.564815, 2.37037],
    ]
    np.testing.assert_allclose(terms(np.array([-1.0, 4, 6, 11]), np.array([0.0, 2, 4, 4, 7, 10])), from_r, atol=1e-6)
