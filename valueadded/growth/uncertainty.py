"""C5. The posterior variance of any mean of sections' value-added, and how much of its estimate is its own.

With K the prior covariance of sections' growth, k its covariance with the mean, and N = A'WA, the estimate weighs the
sections by g = N(I + KN)⁻¹k, and the variance falls by g'k. No inverse of N is needed: co-teachers make it singular.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.common.frames import Array
from valueadded.growth.mixed_model import FIXED, VALUE_ADDED, Fit, from_average

# Up to this many sections the whole model is inverted. Above it, each school is taken in turn.
WHOLE_MODEL_SECTIONS = 1500
LARGEST_SCHOOL_SECTIONS = 4000  # A school with more is taken a teacher at a time.


def uncertainty(fit: Fit, means: sparse.csr_array) -> pd.DataFrame:
    """`means` has the weights of the sections in each result. `own_weight` is how far a result's estimate moves when
    the growth of those sections rises by 1.
    """
    whole = len(fit.sections) <= WHOLE_MODEL_SECTIONS
    variance, own_weight = _of_whole_model(fit, means) if whole else _school_by_school(fit, means)
    return pd.DataFrame({"variance": np.maximum(variance, 0), "own_weight": np.clip(own_weight, 0, 1)})


def _posterior(
    lasting: Array, passing: Array, precision: sparse.csr_array, weights: Array, own: Array
) -> tuple[Array, Array]:
    """`lasting` and `passing` are the two parts of K, and `weights` has a column for each result."""
    covariance = lasting @ weights
    # K and N are symmetric, so KN is the transpose of NK.
    gain = precision @ np.linalg.solve(np.eye(len(lasting)) + (precision @ (lasting + passing)).T, covariance)
    return ((weights - gain) * covariance).sum(axis=0), (gain * own).sum(axis=0)


def _of_whole_model(fit: Fit, means: sparse.csr_array) -> tuple[Array, Array]:
    lasting = fit.columns([name for name in fit.effects if name in VALUE_ADDED])
    passing = fit.columns([name for name in fit.effects if name not in VALUE_ADDED])
    on_scale, scale_mean = from_average(fit.sections)
    weights = means.toarray().T
    from_the_average = weights - scale_mean.T @ (on_scale.T @ weights)
    return _posterior(_outer(lasting), _outer(passing), fit.precision, from_the_average, weights > 0)


def _school_by_school(fit: Fit, means: sparse.csr_array) -> tuple[Array, Array]:
    """In a large district the fixed effects are as good as known, and other schools say next to nothing."""
    lasting = fit.columns([name for name in fit.effects if name in VALUE_ADDED and name not in FIXED])
    passing = fit.columns([name for name in fit.effects if name not in VALUE_ADDED and name not in FIXED])
    results_of = means.T.tocsr()
    variance, own_weight = np.zeros((2, means.shape[0]))
    for near, is_inside in _neighbourhoods(fit.sections):
        results, in_results = _used_columns(results_of[near])
        weights = in_results.toarray()
        here = weights[is_inside].sum(axis=0)
        # A teacher's result is whole in each of their schools, and takes the mean of what they give.
        # A district's is the sum of its schools' parts, which are independent.
        is_whole = np.isclose(weights.sum(axis=0), 1, rtol=0, atol=1e-9)
        weights = np.where(is_whole, weights, weights * is_inside[:, None])
        columns, links = _used_columns(fit.precision[near])
        precision = links[:, np.searchsorted(columns, near)]
        found, own = _posterior(_outer(lasting[near]), _outer(passing[near]), precision, weights, weights > 0)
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


def _used_columns(rows: sparse.csr_array) -> tuple[Array, sparse.csr_array]:
    """The columns in which some rows have anything, and the rows with those columns alone."""
    position, columns = pd.factorize(rows.indices, sort=True)
    return columns, sparse.csr_array((rows.data, position, rows.indptr), shape=(rows.shape[0], len(columns)))


def _outer(design: sparse.csr_array) -> Array:
    _, narrow = _used_columns(design)
    return np.asarray(narrow @ narrow.T.toarray(order="C"))
