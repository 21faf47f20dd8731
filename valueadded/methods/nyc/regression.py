"""Least-squares pieces that the imputation and both models share."""

from typing import Any

import numpy as np
from scipy import linalg, special

from valueadded.core.frames import Array

# A term with this little of its length left is redundant. Rounding leaves 1e-13; one student in a million, 1e-3.
REDUNDANT = 1e-7


def qr_r(columns: Array) -> Array:
    """R of a QR factorisation: a few rows that have the same inner products as the columns."""
    return np.asarray(np.linalg.qr(columns, mode="r"))


def independent_terms(compressed: Array, lengths: Array) -> list[int]:
    """The columns that earlier ones do not explain, judged against their lengths before anything was absorbed."""
    kept: list[int] = []
    basis = np.empty((len(compressed), 0))
    for position, length in enumerate(lengths):
        left = compressed[:, position]
        for _ in range(2):  # A second pass removes what rounding left of the first.
            left = left - basis @ (basis.T @ left)
        if (norm := np.linalg.norm(left)) > REDUNDANT * length:
            kept.append(position)
            basis = np.column_stack([basis, left / norm])
    return kept


def least_squares(columns: Array, lengths: Array) -> tuple[list[int], Array, Array]:
    """Ordinary least squares of the last column on the others, by a QR factorisation that drops collinear terms.

    Takes an array of rows × (terms + 1), and each column's length before anything was absorbed. Returns the positions
    of the terms kept, their coefficients, and the inverse of X'X.
    """
    compressed = qr_r(columns)
    kept = independent_terms(compressed, lengths[:-1])
    if not kept:
        return kept, np.empty(0), np.empty((0, 0))
    q, r = np.linalg.qr(compressed[:, kept])
    inverse = linalg.solve_triangular(r, np.eye(len(kept)))
    return kept, inverse @ (q.T @ compressed[:, -1]), inverse @ inverse.T


def column_lengths(columns: Array) -> Array:
    """The Euclidean norm of each column."""
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", columns, columns)))


def f_test(name: str, restricted: float, unrestricted: float, tested: int, dof: int) -> dict[str, Any]:
    """An F test from two sums of squares, as the columns `name`, `name_dof` and `name_p`."""
    statistic = np.nan
    if tested > 0 and dof > 0 and unrestricted > 0:
        statistic = max(restricted - unrestricted, 0) / tested / (unrestricted / dof)
    return {name: statistic, f"{name}_dof": tested, f"{name}_p": special.fdtrc(tested, dof, statistic)}


def coefficient_columns(n_terms: int, kept: list[int], estimates: Array, errors: Array, dof: int) -> dict[str, Array]:
    """Estimates, standard errors and p-values, blank for dropped terms."""
    estimate, se = np.full(n_terms, np.nan), np.full(n_terms, np.nan)
    estimate[kept], se[kept] = estimates, errors
    return {
        "estimate": estimate,
        "se": se,
        "p_value": 2 * special.stdtr(dof, -abs(estimate) / np.where(se > 0, se, np.nan)),
    }
