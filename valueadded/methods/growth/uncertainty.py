"""The posterior variance of any mean of sections' value-added, and how much of its estimate is its own.

docs/growth-derivation.md has these symbols.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve

from valueadded.core.frames import Array
from valueadded.methods.growth.mixed_model import FIXED, SCHOOLS_ALONE, VALUE_ADDED, Fit, from_average

# Up to this many sections the whole model is inverted. Above it, each school is taken in turn.
WHOLE_MODEL_SECTIONS = 1500
LARGEST_SCHOOL_SECTIONS = 4000  # A school with more is taken a teacher at a time.


def uncertainty(fit: Fit, means: sparse.csr_array, of_schools: Array) -> pd.DataFrame:
    """The posterior variance (equation 5) and own weight (6) of each of some results.

    Takes the fit, and `means`, which has the weights of the sections in each result, less those of any that it is set
    against. `of_schools` marks the results of schools and districts.

    Returns a row for each result. `own_weight` is how far its estimate moves when the growth of its own sections rises
    by 1.
    """
    method = _of_whole_model if len(fit.sections) <= WHOLE_MODEL_SECTIONS else _school_by_school
    variance, own_weight = method(fit, means, of_schools)
    return pd.DataFrame({"variance": np.maximum(variance, 0), "own_weight": np.clip(own_weight, 0, 1)})


def covariances(L: sparse.csr_array, L_feeder: sparse.csr_array, m: Array, of_schools: Array | bool) -> Array:
    """Each result's covariance with the sections' growth: k = LL'm, where a school's L has the feeder effects too."""
    return np.asarray(L @ (L.T @ m) + L_feeder @ (L_feeder.T @ (m * of_schools)))


def _posterior(B: sparse.csr_array, N: sparse.csr_array, m: Array, k: Array, own: Array) -> tuple[Array, Array]:
    """Equations 5 and 6. `m`, `k` and `own` have a column for each result."""
    NK = N @ (B @ B.T.toarray(order="C"))
    # K and N are symmetric, so I + KN is the transpose of I + NK.
    factors = lu_factor((np.eye(len(NK)) + NK).T, overwrite_a=True, check_finite=False)
    g = N @ lu_solve(factors, k, check_finite=False)
    return np.einsum("ij,ij->j", m - g, k), np.einsum("ij,ij->j", g, own)


def _of_whole_model(fit: Fit, means: sparse.csr_array, of_schools: Array) -> tuple[Array, Array]:
    L, B = fit.columns([name for name in fit.effects if name in VALUE_ADDED]), fit.columns(list(fit.effects))
    on_scale, scale_mean = from_average(fit.sections)
    weights = means.toarray().T
    m = weights - scale_mean.T @ (on_scale.T @ weights)
    return _posterior(B, fit.N, m, covariances(L, fit.columns(SCHOOLS_ALONE), m, of_schools), weights > 0)


def _school_by_school(fit: Fit, means: sparse.csr_array, of_schools: Array) -> tuple[Array, Array]:
    """In a large district the fixed effects are as good as known, and other schools say next to nothing."""
    L = fit.columns([name for name in fit.effects if name in VALUE_ADDED and name not in FIXED])
    B = fit.columns([name for name in fit.effects if name not in FIXED])
    nears, insides = zip(*_neighbourhoods(fit.sections), strict=True)
    blocks = (rows_of_each(matrix, nears) for matrix in (means.T.tocsr(), L, fit.columns(SCHOOLS_ALONE), B))
    variance, own_weight = np.zeros((2, means.shape[0]))
    for is_inside, N, (results, in_results), (_, L), (_, L_feeder), (_, B) in zip(
        insides, square_of_each(fit.N, nears), *blocks, strict=True
    ):
        signed = in_results.toarray()
        is_here = (signed[is_inside] > 0).any(axis=0)
        results, weights, colleagues = results[is_here], signed[:, is_here].clip(0), (-signed[:, is_here]).clip(0)
        here = weights[is_inside].sum(axis=0)
        # A teacher's result is whole in each of their schools, and takes the mean of what they give.
        # A district's is the sum of its schools' parts, which are independent.
        is_whole = abs(weights.sum(axis=0) - 1) < 1e-9
        weights = np.where(is_whole, weights, weights * is_inside[:, None])
        # In each of their schools, a teacher is set against their colleagues there.
        colleagues = colleagues * is_inside[:, None]
        colleagues /= colleagues.sum(axis=0).clip(1e-12)
        m = weights - colleagues
        found, own = _posterior(B, N, m, covariances(L, L_feeder, m, of_schools[results]), weights > 0)
        variance[results] += np.where(is_whole, here, 1) * found
        own_weight[results] += np.where(is_whole, here, 1) * own
    return variance, own_weight


def _neighbourhoods(sections: pd.DataFrame) -> Iterator[tuple[Array, Array]]:
    """Each school's sections with all that its teachers taught elsewhere, and which of those are the school's own."""
    apart = sections["school_id"].isna() | (
        sections.groupby("school")["school"].transform("size") > LARGEST_SCHOOL_SECTIONS
    )
    by_school = sections.groupby([sections["school"], sections["teacher"].where(apart, -1)])
    teacher, of_teacher = sections["teacher"].to_numpy(), sections.groupby("teacher").indices
    place = by_school.ngroup().to_numpy()
    for inside in by_school.indices.values():
        taught = [of_teacher[each] for each in set(teacher[inside].tolist()) - {-1}]
        near = np.unique(np.concatenate([inside, *taught]))
        yield near, place[near] == place[inside[0]]


def rows_of_each(matrix: sparse.csr_array, blocks: Sequence[Array]) -> Iterator[tuple[Array, sparse.csr_array]]:
    """For each block of rows, the columns in which it has anything, and the block with those columns alone."""
    stacked, block, edges = _stacked(matrix, blocks)
    position, used = pd.factorize(block * matrix.shape[1] + stacked.indices)
    firsts = np.searchsorted(used // matrix.shape[1], np.arange(len(blocks) + 1))
    position = (position - firsts[block]).astype(np.int32)
    for rows, columns in zip(pairwise(edges), pairwise(firsts), strict=True):
        yield used[slice(*columns)] % matrix.shape[1], _block(stacked, position, *rows, columns[1] - columns[0])


def square_of_each(matrix: sparse.csr_array, blocks: Sequence[Array]) -> Iterator[sparse.csr_array]:
    """`matrix[block][:, block]` for each block."""
    stacked, block, edges = _stacked(matrix, blocks)
    members = pd.Index(np.concatenate([at * matrix.shape[1] + rows for at, rows in enumerate(blocks)]))
    position = members.get_indexer(block * matrix.shape[1] + stacked.indices)
    stacked.data[position < 0] = 0
    position = np.maximum(position - edges[block], 0).astype(np.int32)
    for first, end in pairwise(edges):
        yield _block(stacked, position, first, end, end - first)


def _stacked(matrix: sparse.csr_array, blocks: Sequence[Array]) -> tuple[sparse.csr_array, Array, Array]:
    """The blocks of rows one after another, the block of each entry, and the row at which each block begins."""
    stacked, edges = matrix[np.concatenate(blocks)], np.cumsum([0, *map(len, blocks)])
    return stacked, np.repeat(np.arange(len(blocks)), np.diff(stacked.indptr[edges])), edges


def _block(stacked: sparse.csr_array, columns: Array, first: int, end: int, width: int) -> sparse.csr_array:
    starts = stacked.indptr[first : end + 1]
    entries = slice(starts[0], starts[-1])
    return sparse.csr_array((stacked.data[entries], columns[entries], starts - starts[0]), shape=(end - first, width))
