"""How noisy each student's growth is. On real tests it is several times noisier at the ends of the scale.

log(variance) = a line through the expected score that bends at each knot + the forecast's doubts + the record
"""

import numpy as np

from valueadded.core.frames import Array
from valueadded.methods.growth.memberships import Groups

KNOTS = (-2.0, -1.0, 0.0, 1.0, 2.0)  # Expected z-scores.
LINE_ENDS = 3.0  # The line is flat beyond this expected z-score, where there are few students.
SLOPE_SD = 0.3  # Prior standard deviation of each coefficient. It keeps a small grade's variances nearly even.
OUTLYING = 3.0  # Standard deviations from the class, beyond which a score counts for less.
ROUNDS = 8


def inverse_variance_weights(
    residual: Array, expected: Array, other_terms: Array, classes: Groups, n_terms: int
) -> tuple[Array, float]:
    """Model each residual's variance by a gamma regression of its square, with a log link.

    Takes a residual and an expected score for each student, `other_terms` of students × terms, and their classes.
    Returns the weight of each residual, and their average variance within a class.

    A score's own `sem` is not used: it is larger at the ends of a scale, so it would discount just the surprises.
    """
    error = residual - classes.mean_of_own(residual)
    dof = len(error) - classes.n_means - n_terms / 2  # The priors keep each term from using a whole degree.
    if dof < len(error) / 4:  # Classes of one or two say too little, so their differences count as noise.
        error, dof = residual, max(len(error) - n_terms / 2, len(error) / 4)
    squares = np.maximum(error**2, 1e-12) * len(error) / dof

    level = np.clip(expected, -LINE_ENDS, LINE_ENDS)
    bends = [np.maximum(level - knot, 0) if knot >= 0 else np.maximum(knot - level, 0) for knot in KNOTS]
    variance = _fitted_variances(squares, np.column_stack([level, *bends, other_terms]))
    weight = np.minimum(1, OUTLYING**2 * variance / squares) / variance
    # Scaled so that the variance of a weighted mean is 1 / the sum of its weights.
    return weight * weight.sum() / (weight**2 @ squares), float(squares.mean())


def _fitted_variances(squares: Array, terms: Array) -> Array:
    """A gamma regression with a log link, by Fisher scoring. A square's ratio to its variance has a variance of 2."""
    X = np.column_stack([np.ones(len(terms)), terms - terms.mean(axis=0)])
    penalty = np.diag([0, *[2 / SLOPE_SD**2] * terms.shape[1]])
    information = X.T @ X + penalty
    coefficients = np.r_[np.log(squares.mean()), np.zeros(terms.shape[1])]
    for _ in range(ROUNDS):
        ratio = np.minimum(squares / np.exp(X @ coefficients), OUTLYING**2)
        coefficients += np.linalg.solve(information, X.T @ (ratio - 1) - penalty @ coefficients)
    return np.asarray(np.exp(X @ coefficients))
