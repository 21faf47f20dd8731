"""The best linear forecast of a score from whichever earlier scores a student has.

The scores of one test's students are taken as jointly normal. Their means and covariances are estimated by the EM
algorithm, which uses every student however incomplete. Each pattern of earlier scores then has its own regression:

    forecast = mean of the outcome + Σ weight × (earlier score − its mean),   weights = Σ_xx⁻¹ Σ_xy
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valueadded.core.frames import Array

# The estimates start from, and are pulled toward, this many imagined students whose scores all correlate alike.
# That keeps the weights sensible for a small grade or a rare test, and is lost among a few hundred real students.
PRIOR_SAMPLE_SIZE = 20
PRIOR_CORRELATION = 0.7
SETTLED = 2e-3
MOST_ROUNDS = 60


@dataclass(frozen=True)
class Forecast:
    """A regression of the outcome on the earlier scores, for each pattern of scores that students have."""

    pattern: Array  # Of each student.
    has: Array  # For each pattern and earlier test, whether it is there.
    weights: Array  # For each pattern and earlier test.
    means: Array  # Of each earlier test.
    outcome_mean: float
    unexplained: Array  # For each pattern, the variance of the outcome about its forecast.

    def contributions(self, earlier: Array) -> Array:
        """Weight × (earlier score − its mean), as students × earlier tests. A missing score contributes 0."""
        return np.asarray(self.weights[self.pattern] * np.nan_to_num(earlier - self.means))


def fit_forecast(outcome: Array, earlier: Array) -> Forecast:
    """Estimate a multivariate normal by the EM algorithm, and derive each pattern's regression from it.

    Takes `outcome`, with a value for each student, and `earlier`, of students × earlier tests, with NaN for a missing
    score. Returns each student's pattern, and each pattern's weights and unexplained variance.
    """
    scores = np.column_stack([outcome, earlier])
    present = pd.DataFrame(~np.isnan(scores))
    by_pattern = present.groupby(list(present.columns))
    pattern = by_pattern.ngroup().to_numpy()
    members = list(pd.Series(pattern).groupby(pattern).indices.values())
    has = present.to_numpy()[[rows[0] for rows in members]]
    mean, covariance = _normal_moments(scores, members, has)

    predictors = has & (np.arange(has.shape[1]) > 0)
    weights = _regressions(covariance, predictors)[:, 0]
    unexplained = covariance[0, 0] - weights @ covariance[0]
    return Forecast(pattern, has[:, 1:], weights[:, 1:], mean[1:], float(mean[0]), unexplained)


def _regressions(covariance: Array, has: Array) -> Array:
    """For each pattern, the coefficients of every score (rows) on the scores that the pattern has (columns)."""
    both = has[:, :, None] & has[:, None, :]
    inverse = np.linalg.inv(np.where(both, covariance, np.eye(len(covariance)))) * both
    return np.asarray(covariance @ inverse)


def _normal_moments(scores: Array, members: list[Array], has: Array) -> tuple[Array, Array]:
    n, tests = scores.shape
    start = np.nansum(scores, axis=0) / (np.isfinite(scores).sum(axis=0) + 1)
    centred = np.nan_to_num(scores - start)
    spread = (centred**2).sum() / np.isfinite(scores).sum()
    prior_covariance = spread * (PRIOR_CORRELATION + (1 - PRIOR_CORRELATION) * np.eye(tests))
    # Each pattern's count, mean and scatter are all that the rounds need.
    counts = np.array([len(rows) for rows in members])
    means = np.array([centred[rows].mean(axis=0) for rows in members])
    scatters = np.array([centred[rows].T @ centred[rows] for rows in members])
    scatters -= counts[:, None, None] * means[:, :, None] * means[:, None, :]

    mean, covariance = np.zeros(tests), prior_covariance
    for _ in range(MOST_ROUNDS):
        fill = _regressions(covariance, has)
        filled_means = mean + np.einsum("pij,pj->pi", fill, means - mean)
        new_mean = counts @ filled_means / n
        between = (filled_means - new_mean).T * counts @ (filled_means - new_mean)
        within = (fill @ scatters @ fill.transpose(0, 2, 1)).sum(axis=0)
        unknown = n * covariance - np.tensordot(counts, fill, 1) @ covariance
        new_covariance = (between + within + unknown + PRIOR_SAMPLE_SIZE * prior_covariance) / (n + PRIOR_SAMPLE_SIZE)
        change = max(abs(new_covariance - covariance).max(), abs(new_mean - mean).max())
        mean, covariance = new_mean, (new_covariance + new_covariance.T) / 2
        if change < SETTLED:
            break
    return start + mean, covariance
