"""The mixed model's equations, solved for all effects at once. docs/growth-derivation.md has these symbols."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from valueadded.core.errors import ValueAddedError
from valueadded.core.frames import Array
from valueadded.methods.growth.design import PERSISTENT_COMPONENTS, Panel

SOLVER_TOLERANCE = 1e-10
MOST_ITERATIONS = 20_000
VALUE_ADDED = ("experience", *PERSISTENT_COMPONENTS, *(f"{name}_shared" for name in PERSISTENT_COMPONENTS))
# What a grade gains every year is not shown to be any one teacher's, but it is the school's, as it is with no rosters.
SCHOOLS_ALONE = ("feeder", "feeder_shared")
FIXED = ("experience", "average", "intake")


@dataclass(frozen=True)
class Fit:
    """A fitted mixed model: its sections, design and normal matrix, and the estimates."""

    sections: pd.DataFrame
    effects: dict[str, sparse.csr_array]  # B, by component.
    N: sparse.csr_array
    parts: pd.DataFrame  # The estimate of each component of each section's growth.

    def columns(self, names: tuple[str, ...] | list[str]) -> sparse.csr_array:
        """The columns of B that belong to some components."""
        return sparse.hstack([self.effects[name] for name in names], format="csr")


def fit_mixed_model(panel: Panel, effects: dict[str, sparse.csr_array]) -> Fit:
    """Best linear unbiased prediction of every effect, from Henderson's mixed model equations (equation 1).

    Takes the panel, whose shares are groups × sections, and each component's matrix of sections × effects, scaled by
    its prior standard deviation. Returns the fit, with each component's part of each section's growth.
    """
    A, W, y = panel.shares, sparse.diags_array(panel.weight), panel.residual
    N, r = (A.T @ W @ A).tocsr(), A.T @ W @ y
    return Fit(panel.sections, effects, N, solve_for_parts(effects, N, r))


def solve_for_parts(effects: dict[str, sparse.csr_array], N: sparse.csr_array, r: Array) -> pd.DataFrame:
    """Solve equation 3 by preconditioned conjugate gradients, with the fixed effects partialled out, and then 2.

    Takes each component's matrix of sections × effects, `N` of sections × sections, and `r` with a value for each
    section. Returns Xβ + Zu, with a row for each section and a column for each component.
    """
    fixed = {name: part for name, part in effects.items() if name in FIXED}
    random = {name: part for name, part in effects.items() if name not in FIXED}
    X, Z = (sparse.hstack(list(parts.values()), format="csr") for parts in (fixed, random))
    C = np.linalg.inv(np.eye(X.shape[1]) + (X.T @ N @ X).toarray())

    def partial_out(v: Array) -> Array:
        """Pv, where P = I − NXCX'."""
        return np.asarray(v - N @ (X @ (C @ (X.T @ v))))

    u = _solve(Z, N, partial_out, r)
    beta = C @ (X.T @ (r - N @ (Z @ u)))
    return pd.DataFrame(_parts(fixed, beta) | _parts(random, u))


def _parts(effects: dict[str, sparse.csr_array], solution: Array) -> dict[str, Array]:
    ends = np.cumsum([part.shape[1] for part in effects.values()])
    return {name: effects[name] @ own for name, own in zip(effects, np.split(solution, ends[:-1]), strict=True)}


def _solve(Z: sparse.csr_array, N: sparse.csr_array, partial_out: Callable[[Array], Array], r: Array) -> Array:
    """(I + Z'PNZ) u = Z'Pr, by conjugate gradients."""
    Zt, size = Z.T.tocsr(), Z.shape[1]
    left = LinearOperator((size, size), lambda u: u + Zt @ partial_out(N @ (Z @ u)), dtype=float)
    # Nested effects overlap, so the whole diagonal would scale the larger ones down too far.
    preconditioner = sparse.diags_array((1 + Zt.power(2) @ N.diagonal()) ** -0.5)
    u, unfinished = cg(left, Zt @ partial_out(r), rtol=SOLVER_TOLERANCE, maxiter=MOST_ITERATIONS, M=preconditioner)
    if unfinished:
        raise ValueAddedError(
            "The growth model's equations did not converge. Look for scores that are far out of range."
        )
    return np.asarray(u)


def from_average(sections: pd.DataFrame) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Two matrices whose product gives each section the mean, by share, of all the sections on its scale."""
    by_scale = sections.groupby(["year", "scale"])
    scale, rows = by_scale.ngroup().to_numpy(), np.arange(len(sections))
    part = (sections["n_effective"] / by_scale["n_effective"].transform("sum")).to_numpy()
    return sparse.csr_array((np.ones(len(rows)), (rows, scale))), sparse.csr_array((part, (scale, rows)))
