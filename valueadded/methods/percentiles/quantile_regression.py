"""Exact linear quantile regression for a run of neighbouring quantiles.

The fit at τ minimises Σ w·(|r|/2 + (τ − ½)·r) over the residuals r. One best fit always passes exactly through as many
rows as there are terms. The simplex method of Barrodale and Roberts finds it by exchanging those rows one at a time.
As Portnoy and Koenker proposed, it looks only at the rows near a guess at the fit. The other rows are then checked to
be on the side that was guessed, so the answer is that of the whole problem.

SciPy's HiGHS gives the same fits, and the tests hold us to it. It is too slow for a state's cohort.
"""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.linalg.lapack import dgesv

from valueadded.core.errors import ValueAddedError

Array = NDArray[Any]

# A term that differs from a mix of the others by less than this part of its length is dropped, as in R.
DEPENDENT = 1e-7
# Whole-number scores put many rows exactly on a fit, where exchanges could go round in circles. So the search runs on
# outcomes nudged by this part of their spread. The coefficients come from the true outcomes.
NUDGE = 1e-9
# Anything smaller than this is rounding error, once the terms and outcomes are scaled to about 1.
ROUNDING = 1e-11
LEAST_PIVOT = 1e-8
MOST_EXCHANGES = 20_000
NEAR_ROWS = 1.5  # The search begins with this many rows, times the root of rows × terms.


@dataclass(frozen=True)
class Problem:
    """A weighted regression: a design of rows × terms, with an outcome and a weight for each row."""

    design: Array
    outcome: Array
    weight: Array


def fit_quantiles(design: Array, outcome: Array, weight: Array, taus: Array) -> Array:
    """Linear quantile regression by the Barrodale–Roberts simplex, with Portnoy and Koenker's preprocessing.

    Takes a design of rows × terms, which must be able to make a constant, an outcome for each row, the number of
    students that each row stands for, and the quantiles.

    Returns coefficients of terms × quantiles. A term that adds nothing gets 0.
    """
    terms = independent_terms(design)
    problem = Problem(np.asfortranarray(qr(design[:, terms], mode="economic")[0]), _nudged(outcome), weight)
    # A guess errs most at rows with unusual terms, so those count as near from further away.
    reach = np.linalg.norm(problem.design, axis=1)
    least_squares = problem.outcome - problem.design @ (problem.outcome @ problem.design)
    through = _spanning_rows(problem.design)
    recent: deque[Array] = deque(maxlen=2)
    coefficients = np.zeros((design.shape[1], len(taus)))
    for column, tau in enumerate(taus):
        # The guess, as residuals, is that the fit moves as it did last time. It affects only the speed.
        guess = 2 * recent[1] - recent[0] if len(recent) == 2 else least_squares - np.quantile(least_squares, tau)
        through, residuals = _best_fit(problem, tau, guess / reach, through)
        recent.append(residuals)
        coefficients[terms, column] = np.linalg.solve(design[through][:, terms], outcome[through])
    return coefficients


def independent_terms(design: Array) -> list[int]:
    """The columns that are not a mix of the columns before them."""
    qr_r = qr(design, mode="raw")[1]  # It has the same lengths and angles, in far fewer rows.
    kept: list[int] = []
    for term in range(design.shape[1]):
        if len(kept) < len(qr_r):
            new_part = qr(qr_r[:, [*kept, term]], mode="raw")[1][-1, -1]
            if abs(new_part) > DEPENDENT * np.linalg.norm(qr_r[:, term]):
                kept.append(term)
    return kept


def _nudged(outcome: Array) -> Array:
    distinct = np.unique(outcome)
    centre = np.median(distinct)
    spread = np.median(abs(distinct - centre)) or 1.0
    return np.asarray((outcome - centre) / spread + NUDGE * np.random.default_rng(0).uniform(-1, 1, len(outcome)))


def _residuals(problem: Problem, through: Array) -> Array:
    coefficients = np.linalg.solve(problem.design[through], problem.outcome[through])
    return np.asarray(problem.outcome - problem.design @ coefficients)


def _spanning_rows(design: Array) -> Array:
    """As many rows as terms, which between them fix a fit. Long rows are preferred."""
    return np.asarray(qr(design.T, mode="raw", pivoting=True, check_finite=False)[2][: design.shape[1]])


def _best_fit(problem: Problem, tau: float, guess: Array, spanning: Array) -> tuple[Array, Array]:
    """The rows that the best fit passes through, and its residuals."""
    distance, below = abs(guess), guess < 0
    is_near = _nearest(distance, int(NEAR_ROWS * np.sqrt(problem.design.size)))
    is_near[spanning] = True
    while True:
        near = np.flatnonzero(is_near)
        part = Problem(np.asfortranarray(problem.design[near]), problem.outcome[near], problem.weight[near])
        # The loss falls this fast as each coefficient rises, leaving aside the |r|/2 of the near rows.
        pulls = problem.weight * (tau - below)
        pulls[near] = part.weight * (tau - 0.5)
        found = _descend(part, _close_rows(part.design, distance[near]), pulls @ problem.design)
        if found is not None:
            through = np.sort(near[found])
            residuals = _residuals(problem, through)
            misjudged = ~is_near & ((residuals < 0) != below) & (abs(residuals) > ROUNDING)
            if not misjudged.any():
                return through, residuals
            if misjudged.sum() < len(near) / 2:
                is_near |= misjudged
                continue
        elif is_near.all():
            raise ValueAddedError(
                f"The quantile regression at {tau:g} found no best fit. Look for scores far outside the test's scale."
            )
        is_near |= _nearest(distance, 2 * len(near))


def _nearest(distance: Array, count: int) -> Array:
    last = min(count, len(distance)) - 1
    return np.asarray(distance <= np.partition(distance, last)[last])


def _close_rows(design: Array, distance: Array) -> Array:
    """Rows that fix a fit close to the guess."""
    return _spanning_rows(design / (distance + distance.mean() / 100 + ROUNDING)[:, None])


def _descend(problem: Problem, start: Array, steady_pull: Array) -> Array | None:
    """Exchange rows until no exchange lowers the loss. None means that these rows are too few to hold the fit."""
    design, weight, through = problem.design, problem.weight, start.copy()
    residual, identity = _residuals(problem, through), np.eye(len(through))
    # A row above the fit pulls it up with half of its weight, one below pulls it down, and one on it does neither.
    half, least_resistance = weight / 2, LEAST_PIVOT * weight
    pull = np.where(residual < 0, -half, half)
    pull[through] = 0
    for _ in range(MOST_EXCHANGES):
        # Column j of `edges` raises the fit by 1 at the j-th row that it passes through, and holds it at the others.
        # This is the inverse of those rows. NumPy's own takes several times as long on so small a matrix.
        edges = dgesv(design[through], identity)[2]
        lengths = np.hypot.reduce(edges)
        gains = (steady_pull + pull @ design) @ edges
        steepness = (abs(gains) - half[through]) / lengths - ROUNDING
        edge = steepness.argmax()
        if steepness[edge] <= 0:
            return through
        direction = 1.0 if gains[edge] > 0 else -1.0
        rise = design @ (direction * edges[:, edge])

        # Each row that the fit passes turns its pull round. The fit stops at the row that ends the descent.
        resistance = pull * rise
        ahead = (resistance > least_resistance).nonzero()[0]
        ahead = ahead[(residual[ahead] / rise[ahead]).argsort()]
        stop = resistance[ahead].cumsum().searchsorted(steepness[edge] * lengths[edge] / 2)
        if stop == len(ahead):
            return None
        entering, leaving = ahead[stop], through[edge]
        residual -= rise * (residual[entering] / rise[entering])
        pull[ahead[:stop]] *= -1
        pull[entering], pull[leaving], through[edge] = 0, -direction * half[leaving], entering
    return None
