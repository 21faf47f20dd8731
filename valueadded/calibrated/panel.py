"""The model behind the calibrated estimate.

    a teacher's effect in a year = terms × coefficients + lasting effect + shock + noise

The lasting effect is what repeats between years. Its variance and the shock's are never known exactly, least of all
in a small district, so estimates are averaged over their posterior distribution on a grid.
"""

from dataclasses import dataclass

import numpy as np

from valueadded.common.frames import Array

GRID_POINTS = 17
ZOOMS = 3
NEGLIGIBLE_LOG_POSTERIOR = 9.0
# With no repeats, the lasting share of the variance is given a Beta(4, 2) prior. Its mean, 2/3, is near the shares
# that the New York report's Table 4.13 implies (0.51 to 0.78).
LASTING_SHARE_PRIOR = (4, 2)


@dataclass(frozen=True)
class Panel:
    """One row per teacher and year."""

    unit: Array
    lag: Array  # Years before the latest.
    students: Array
    noise: Array
    concentration: Array
    class_variance: float

    def error_variance(self, shock: float) -> Array:
        """Several classes average out the part of the shock that differs between a teacher's classes."""
        return np.asarray(self.noise + shock - min(shock, self.class_variance) * (1 - self.concentration))

    def sums(self, values: Array) -> Array:
        return np.bincount(self.unit, values)


@dataclass(frozen=True)
class Posterior:
    """Weights of (shock variance, lasting variance) on a grid."""

    shock: Array
    lasting: Array
    weights: Array

    @property
    def mean_shock(self) -> float:
        return float(self.weights.sum(axis=1) @ self.shock)

    @property
    def mean_lasting(self) -> float:
        return float(self.weights.sum(axis=0) @ self.lasting)


@dataclass(frozen=True)
class Lasting:
    """Each unit's lasting effect, given some of its years."""

    mean: Array
    variance: Array
    reliability: Array


def generalised_least_squares(
    panel: Panel, design: Array, effect: Array, prior_precision: Array, lasting: float, shock: float
) -> tuple[Array, Array]:
    """Coefficients and their covariance, allowing for a teacher's years being alike."""
    precision = 1 / panel.error_variance(shock)
    columns = np.column_stack([design, effect])
    weighted = columns * precision[:, None]
    totals = np.column_stack([panel.sums(column) for column in weighted.T])
    shared = lasting / (1 + lasting * panel.sums(precision))
    products = columns.T @ weighted - totals.T @ (totals * shared[:, None])
    covariance = np.linalg.inv(products[:-1, :-1] + np.diag(prior_precision))
    return covariance @ products[:-1, -1], covariance


def variance_posterior(panel: Panel, residual: Array, n_terms: int, separable: bool) -> Posterior:
    """Flat priors on both standard deviations, on a grid that closes in on where the posterior lies."""
    widest = 2.5 * np.sqrt(np.average(residual**2, weights=panel.students) + panel.noise.min())
    ranges = [(0.0, widest), (0.0, widest)]
    for _ in range(ZOOMS):
        edges = [np.linspace(low, high, GRID_POINTS + 1) for low, high in ranges]
        shock, lasting = (((edge[:-1] + edge[1:]) / 2) ** 2 for edge in edges)
        log_posterior = np.array([_log_likelihood(panel, residual, lasting, value, n_terms) for value in shock])
        if not separable:
            share = lasting / (lasting + shock[:, None])
            # Flat priors on the deviations already put a Beta(1/2, 1/2) on the share.
            log_posterior += (LASTING_SHARE_PRIOR[0] - 0.5) * np.log(share)
            log_posterior += (LASTING_SHARE_PRIOR[1] - 0.5) * np.log1p(-share)
        log_posterior -= log_posterior.max()
        held = np.nonzero(log_posterior > -NEGLIGIBLE_LOG_POSTERIOR)
        if min(np.ptp(at) for at in held) >= GRID_POINTS // 3:
            break
        ranges = [
            (edge[max(at.min() - 1, 0)], edge[min(at.max() + 2, GRID_POINTS)])
            for edge, at in zip(edges, held, strict=True)
        ]
    weights = np.exp(log_posterior) * (log_posterior > -NEGLIGIBLE_LOG_POSTERIOR)
    return Posterior(shock, lasting, weights / weights.sum())


def _log_likelihood(panel: Panel, residual: Array, lasting: Array, shock: float, n_terms: int) -> Array:
    variance = panel.error_variance(shock)
    precision, total = panel.sums(1 / variance), panel.sums(residual / variance)
    spread = 1 + lasting[:, None] * precision
    alone = np.log(variance).sum() + (residual**2 / variance).sum()
    together = np.log(spread).sum(axis=1) - lasting * (total**2 / spread).sum(axis=1)
    # Fitting the terms used up degrees of freedom; this approximates restricted likelihood's allowance for them.
    fitted = n_terms * np.log(lasting + 1 / precision.mean())
    return np.asarray((fitted - alone - together) / 2)


def lasting_effects(panel: Panel, residual: Array, used: Array, posterior: Posterior) -> Lasting:
    """Shrink each unit's precision-weighted mean over the years `used`."""
    mean, square, reliability = np.zeros((3, panel.unit.max() + 1))
    for shock, weights in zip(posterior.shock, posterior.weights, strict=True):
        if not weights.any():
            continue
        lasting, weights = posterior.lasting[weights > 0, None], weights[weights > 0]
        each = used / panel.error_variance(shock)
        precision, total = panel.sums(each), panel.sums(each * residual)
        variance = lasting / (1 + lasting * precision)
        mean_variance = weights @ variance
        mean += mean_variance * total
        square += mean_variance + (weights @ variance**2) * total**2
        reliability += mean_variance * precision
    return Lasting(mean, square - mean**2, reliability)
