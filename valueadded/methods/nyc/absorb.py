"""Two sets of class effects, absorbed without dummies.

Eliminating this year's effects leaves one sparse system in last year's: the Schur complement, a graph Laplacian.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, cg, splu

from valueadded.core.frames import Array

# Few classes factorise at once. Many, joined by students who move across a city, fill a factorisation in.
DIRECT_CLASSES = 600
RELATIVE_RESIDUAL = 1e-13
MAX_ITERATIONS = 1500


class Classes:
    """One set of classes, numbered from 0 with none empty."""

    def __init__(self, of_student: Array) -> None:
        self.of_student = of_student
        self.size = np.bincount(of_student)
        n = len(of_student)
        self._membership = sparse.csc_array((np.ones(n), of_student, np.arange(n + 1)), shape=(len(self.size), n))

    def __len__(self) -> int:
        return len(self.size)

    def sums(self, columns: Array) -> Array:
        """Each class's column totals, as classes × columns, of an array of students × columns."""
        return np.asarray(self._membership @ columns)

    def demean(self, columns: Array) -> Array:
        """An array of students × columns, less the mean of each student's class."""
        return np.asarray(columns - (self.sums(columns) / self.size[:, None])[self.of_student])


class ClassGraph:
    """This year's classes and last year's, joined by shared students."""

    def __init__(self, current: Array, prior: Array) -> None:
        self.current, self.prior = Classes(current), Classes(prior)
        shape = (len(self.current), len(self.prior))
        shared = sparse.coo_array((np.ones(len(current)), (current, prior)), shape=shape).tocsr()
        absorbed = shared.T @ (sparse.diags_array(1 / self.current.size) @ shared)
        self.laplacian = (sparse.diags_array(self.prior.size.astype(float)) - absorbed).tocsr()
        self.n_groups, self._group_of_prior = csgraph.connected_components(absorbed, directed=False)
        self.group = self._group_of_prior[prior]

    def absorb(self, columns: Array) -> tuple[Array, Array]:
        """Partial both sets of class effects out of each column, by solving the Schur complement.

        Takes an array of students × columns. Returns the residuals, in that shape, and last year's effects, as last
        year's classes × columns, centred in each connected group.
        """
        within = self.current.demean(columns)
        totals = self.prior.sums(within)
        effects = np.zeros_like(totals)
        # Effects are defined up to a constant in each group, so its largest class is held at zero.
        by_size = np.argsort(-self.prior.size, kind="stable")
        free = np.ones(len(self.prior), dtype=bool)
        free[by_size[np.unique(self._group_of_prior[by_size], return_index=True)[1]]] = False
        if free.any():
            effects[free] = solve(self.laplacian[free][:, free], totals[free])
        groups, weights = Classes(self._group_of_prior), self.prior.size[:, None].astype(float)
        effects -= (groups.sums(effects * weights) / groups.sums(weights))[self._group_of_prior]
        within -= self.current.demean(effects[self.prior.of_student])
        return within, effects


def solve(matrix: sparse.csr_array, right: Array) -> Array:
    """Solve a sparse positive definite system, by conjugate gradients or by a sparse LU factorisation.

    Takes a matrix of n × n and right-hand sides of n × columns. Returns the solutions, of n × columns.
    """
    if matrix.shape[0] > DIRECT_CLASSES and (solution := _conjugate_gradients(matrix, right)) is not None:
        return solution
    factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.asarray(factors.solve(right))


def _conjugate_gradients(matrix: sparse.csr_array, right: Array) -> Array | None:
    """All columns at once, as one block-diagonal system with a unit diagonal. None if that does not converge."""
    scale = 1 / np.sqrt(matrix.diagonal())
    scaled = (sparse.diags_array(scale) @ matrix @ sparse.diags_array(scale)).tocsr()
    right = right * scale[:, None]
    lengths = np.linalg.norm(right, axis=0)
    lengths[lengths == 0] = 1
    stacked = LinearOperator((right.size, right.size), lambda v: (scaled @ v.reshape(right.shape)).ravel(), dtype=float)
    solution, failed = cg(stacked, (right / lengths).ravel(), rtol=RELATIVE_RESIDUAL, maxiter=MAX_ITERATIONS)
    return None if failed else np.asarray(solution.reshape(right.shape) * lengths * scale[:, None])
