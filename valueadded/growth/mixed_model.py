"""C5. The mixed model's equations, solved for all effects at once.

With effects u ~ N(0, I), sections' growth Bu, shares A and weights W, the best estimate of u solves

    (I + B'A'WAB) u = B'A'W × residuals.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from valueadded.common.errors import ValueAddedError
from valueadded.common.frames import Array
from valueadded.growth.design import LASTING, Panel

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
    design = sparse.hstack(list(effects.values()), format="csr")
    weighted = panel.shares.T @ sparse.diags_array(panel.weight)
    precision = (weighted @ panel.shares).tocsr()
    solution = _solve(design, precision, design.T @ (weighted @ panel.residual))
    ends = np.cumsum([part.shape[1] for part in effects.values()])
    parts = {name: effects[name] @ own for name, own in zip(effects, np.split(solution, ends[:-1]), strict=True)}
    return Fit(panel.sections, effects, precision, pd.DataFrame(parts))


def _solve(design: sparse.csr_array, precision: sparse.csr_array, right: Array) -> Array:
    """Conjugate gradients. Students who change school tie all schools together, which a factorisation cannot afford."""
    transposed, size = design.T.tocsr(), design.shape[1]
    equations = LinearOperator((size, size), lambda u: u + transposed @ (precision @ (design @ u)), dtype=float)
    diagonal = 1 + transposed.power(2) @ precision.diagonal()
    solution, unfinished = cg(
        equations, right, rtol=SOLVER_TOLERANCE, maxiter=MOST_ITERATIONS, M=sparse.diags_array(1 / diagonal)
    )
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
