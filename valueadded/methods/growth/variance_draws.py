"""Seeded Gibbs draws from the posterior of some variances, given their moment equations and that none is negative."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from valueadded.core.frames import Array

PRIOR_WIDTH, LOOSE_WIDTH = 0.7, 2.0  # Prior standard deviations of a variance, as multiples of its size.
CHAINS, SWEEPS = 500, 20


def posterior_draws(H: Array, q: Array, sizes: Array, prior: Array) -> Array:
    """A row for each draw. `sizes` is each component's total weight, and `prior` its typical variance.

    For the effects that happen to be in the data, q ~ N(H × their variances, 2 × H).
    """
    # A component that the data show to be larger than is typical gets a wider prior.
    loose = 1 / (LOOSE_WIDTH * prior) ** 2
    scale = np.maximum(prior, np.linalg.solve(H / 2 + np.diag(loose), q / 2 + loose * prior))
    # A few teachers or schools say little of the variance of all, however many students they have.
    S = 2 * scale**2 * np.diag(H).clip(0) / sizes**2 + 4 * scale / sizes
    T = np.linalg.inv(np.eye(len(prior)) + H / 2 * S)
    prior_precision = 1 / (PRIOR_WIDTH * scale) ** 2
    precision = T @ H / 2 + np.diag(prior_precision)
    mean = np.linalg.solve(precision, T @ q / 2 + prior_precision * prior)

    # Steps along the columns of this factor are independent, so chains mix even where two variances are confounded.
    directions = np.linalg.cholesky(np.linalg.inv(precision))
    draws = np.tile(np.maximum(mean, prior / 100), (CHAINS, 1))
    position = np.linalg.solve(directions, (draws - mean).T).T
    random = np.random.default_rng(0)
    for _ in range(SWEEPS):
        for axis, direction in enumerate(directions.T):
            rest = draws - np.outer(position[:, axis], direction)
            lowest = np.max(-rest[:, direction > 0] / direction[direction > 0], axis=1, initial=-np.inf)
            highest = np.min(-rest[:, direction < 0] / direction[direction < 0], axis=1, initial=np.inf)
            position[:, axis] = _truncated_normal(lowest, highest, random.random(CHAINS))
            draws = np.maximum(rest + np.outer(position[:, axis], direction), 0)
    return draws


def _truncated_normal(lowest: Array, highest: Array, uniform: Array) -> Array:
    """Quantiles of a standard normal between two limits. Logs of the lower tail keep distant limits exact."""
    upper = lowest > 0
    low, high = np.where(upper, -highest, lowest), np.where(upper, -lowest, highest)
    uniform = np.where(upper, 1 - uniform, uniform)
    found = ndtri_exp(np.logaddexp(log_ndtr(low) + np.log1p(-uniform), log_ndtr(high) + np.log(uniform)))
    return np.asarray(np.where(upper, -found, found))
