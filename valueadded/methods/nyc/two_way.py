"""Least squares with two sets of class effects, by our own solver or by linearmodels' AbsorbingLS."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.methods.nyc.absorb import ClassGraph
from valueadded.methods.nyc.regression import column_lengths, least_squares

# AbsorbingLS iterates, and by default stops long before it has the digits that are published.
CONVERGED = {"atol": 1e-14, "btol": 1e-14, "conlim": 0, "maxiter": 100_000}


@dataclass(frozen=True)
class TwoWayFit:
    """A two-way fixed-effects fit. `residual` still holds this year's class effect, and `error` does not."""

    graph: ClassGraph
    kept: list[int]
    coefficients: Array
    unscaled_covariance: Array
    prior_class_effect: Array
    residual: Array
    error: Array
    dof: int


def fit_two_way(columns: Array, current: Array, prior: Array) -> TwoWayFit:
    """Two-way fixed-effects least squares, by the Frisch–Waugh–Lovell theorem: absorb the classes, and then regress.

    Takes an array of students × (terms + 1) whose last column is the outcome, and each student's class this year and
    last year, numbered from 0. Returns the fit.
    """
    graph = ClassGraph(current, prior)
    within, effects = graph.absorb(columns)
    kept, coefficients, covariance = least_squares(within, column_lengths(columns))
    outcome_less_terms = np.zeros(columns.shape[1])
    outcome_less_terms[kept], outcome_less_terms[-1] = -coefficients, 1
    prior_effect = (effects @ outcome_less_terms)[prior]
    residual = columns @ outcome_less_terms - prior_effect
    dof = len(columns) - len(kept) - len(graph.current) - len(graph.prior) + graph.n_groups
    error = within @ outcome_less_terms
    return TwoWayFit(graph, kept, coefficients, covariance, prior_effect, residual - residual.mean(), error, dof)


def absorbing_least_squares(z: Array, terms: Array, current: Array, prior: Array) -> tuple[Array, Array, Array]:
    """The coefficients, the errors and the inverse of X'X, as linearmodels finds them. No term may be redundant."""
    from linearmodels.iv import AbsorbingLS  # Slow to import.

    classes = pd.DataFrame({"current": current, "prior": prior}).astype("category")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of statistics that we do not use, such as R² where nothing varies.
        model = AbsorbingLS(z, terms if terms.size else None, absorb=classes)
        fit = model.fit(cov_type="unadjusted", method="lsmr", absorb_options=dict(CONVERGED), use_cache=False)
    within = np.asarray(model.absorbed_exog).reshape(len(z), -1)
    return fit.params.to_numpy(), fit.resids.to_numpy(), np.linalg.inv(within.T @ within)


def refit_with_linearmodels(ours: TwoWayFit, columns: Array) -> TwoWayFit:
    """The same model by AbsorbingLS. The terms kept, and how the effects are centred, remain the method's own."""
    z, terms, graph = columns[:, -1], columns[:, ours.kept], ours.graph
    coefficients, error, covariance = absorbing_least_squares(
        z, terms, graph.current.of_student, graph.prior.of_student
    )
    unexplained = z - terms @ coefficients
    # AbsorbingLS gives only the sum of the two effects.
    prior_effect = graph.absorb((unexplained - error)[:, None])[1][graph.prior.of_student, 0]
    residual = unexplained - prior_effect
    return replace(
        ours,
        coefficients=coefficients,
        unscaled_covariance=covariance,
        prior_class_effect=prior_effect,
        residual=residual - residual.mean(),
        error=error,
    )
