"""C5. The mixed model's equations, solved for all effects at once.

With effects u ~ N(0, I), sections' growth Bu, shares A and weights W, the best estimate of u solves

    (I + B'NB) u = B'r,   where N = A'WA and r = A'W × residuals.

The few effects that reach every school, with columns X, are taken out first. That leaves the same equations for the
rest, with N − NX(I + X'NX)⁻¹X'N in place of N and r cleared likewise, and these converge in a third of the steps.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from valueadded.core.errors import ValueAddedError
from valueadded.core.frames import Array
from valueadded.methods.growth.design import LASTING, Panel

SOLVER_TOLERANCE = 1e-10
MOST_ITERATIONS = 20_000
VALUE_ADDED = ("experience", *LASTING, *(f"{name}_shared" for name in LASTING))
FIXED = ("experience", "average", "intake")


@dataclass(frozen=True)
class Fit:
    sections: pd.DataFrame
    effects: dict[str, sparse.csr_array]  # B, by component.
    precision: sparse.csr_array  # A'WA.
    parts: pd.DataFrame  # The estimate of each component of each section's growth.

    def columns(self, names: tuple[str, ...] | list[str]) -> sparse.csr_array:
        return sparse.hstack([self.effects[name] for name in names], format="csr")


def fit_mixed_model(panel: Panel, effects: dict[str, sparse.csr_array]) -> Fit:
    weighted = panel.shares.T @ sparse.diags_array(panel.weight)
    precision = (weighted @ panel.shares).tocsr()
    return Fit(panel.sections, effects, precision, solve_for_parts(effects, precision, weighted @ panel.residual))


def solve_for_parts(effects: dict[str, sparse.csr_array], precision: sparse.csr_array, evidence: Array) -> pd.DataFrame:
    """Bu, by component, where (I + B'NB) u = B'r."""
    wide = {name: part for name, part in effects.items() if name in FIXED}
    local = {name: part for name, part in effects.items() if name not in FIXED}
    fixed, design = (sparse.hstack(list(parts.values()), format="csr") for parts in (wide, local))
    fixed_covariance = np.linalg.inv(np.eye(fixed.shape[1]) + (fixed.T @ precision @ fixed).toarray())

    def solved_for_fixed(totals: Array) -> Array:
        return np.asarray(fixed_covariance @ (fixed.T @ totals))

    def cleared(totals: Array) -> Array:
        return np.asarray(totals - precision @ (fixed @ solved_for_fixed(totals)))

    solution = _solve(design, precision, cleared, evidence)
    parts = _parts(wide, solved_for_fixed(evidence - precision @ (design @ solution))) | _parts(local, solution)
    return pd.DataFrame(parts)


def _parts(effects: dict[str, sparse.csr_array], solution: Array) -> dict[str, Array]:
    ends = np.cumsum([part.shape[1] for part in effects.values()])
    return {name: effects[name] @ own for name, own in zip(effects, np.split(solution, ends[:-1]), strict=True)}


def _solve(
    design: sparse.csr_array, precision: sparse.csr_array, cleared: Callable[[Array], Array], evidence: Array
) -> Array:
    """Conjugate gradients. Students who change school tie all schools together, which a factorisation cannot afford."""
    transposed, size = design.T.tocsr(), design.shape[1]
    equations = LinearOperator((size, size), lambda u: u + transposed @ cleared(precision @ (design @ u)), dtype=float)
    # Nested effects overlap, so the whole diagonal would scale the larger ones down too far.
    scale = sparse.diags_array((1 + transposed.power(2) @ precision.diagonal()) ** -0.5)
    right = transposed @ cleared(evidence)
    solution, unfinished = cg(equations, right, rtol=SOLVER_TOLERANCE, maxiter=MOST_ITERATIONS, M=scale)
    if unfinished:
        raise ValueAddedError(
            "The growth model's equations did not converge. Look for scores that are far out of range."
        )
    return np.asarray(solution)


def from_average(sections: pd.DataFrame) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Two matrices whose product gives each section the mean, by share, of all the sections on its scale."""
    by_scale = sections.groupby(["year", "scale"])
    scale, rows = by_scale.ngroup().to_numpy(), np.arange(len(sections))
    part = (sections["n_effective"] / by_scale["n_effective"].transform("sum")).to_numpy()
    return sparse.csr_array((np.ones(len(rows)), (rows, scale))), sparse.csr_array((part, (scale, rows)))
