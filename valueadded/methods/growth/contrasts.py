"""One subject's growth, split as in an analysis of variance: differences within each school's grade, and its mean.

Whatever a whole grade shares cancels in the differences, so they show how much teachers and classes vary and nothing
else. The symbols are those of "The variances" in docs/growth-derivation.md.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.methods.growth.design import Panel, fixed_effects, indicators

MOST_STUDENTS = 0.7  # The largest groups that hold this share of students are used. Lone movers add only time.
SHARED_IN_A_GRADE = 0.25  # The least share of the variance between classes that a grade's are taken to have in common.
LARGEST_GRADE_SECTIONS = 200  # More are no one school's grade, and their differences would fill a dense matrix.


@dataclass(frozen=True)
class Contrasts:
    """One subject's differences and means, each scaled by D so that their covariance is near I."""

    sections: pd.DataFrame
    DA: sparse.csr_array
    e: Array  # MDy.
    R: Array  # The variance of each scaled row's noise.
    F: Array  # M = I − FF' partials out the fixed effects.
    between_classes: float  # A rough total of all the variances.
    within_grades: float  # Roughly how much the classes of one grade differ. Infinite if no grade has two.


def grade_contrasts(panel: Panel, at: Array, settings: Settings) -> Contrasts:
    """The contrasts among the groups of students in the sections `at`, which are those of one subject."""
    sections, used = panel.sections.iloc[at], _largest_groups(panel, at)
    A, y, weight = panel.shares[:, at][used], panel.residual[used], panel.weight[used]
    grade = _school_grades(A, sections)
    total = np.bincount(grade, weight)
    mean = sparse.csr_array((weight / total[grade], (grade, np.arange(len(y)))))
    A_mean, y_mean = mean @ A, mean @ y
    several = np.flatnonzero(np.bincount(grade)[grade] > 1)
    A_apart, y_apart = (A - A_mean[grade])[several], (y - y_mean[grade])[several]

    between_classes = _rough_variance(weight @ y**2, len(y), weight.sum())
    within_grades = _rough_variance(
        weight[several] @ y_apart**2, len(y) - len(total), weight[several] @ A_apart.power(2).sum(axis=1)
    )
    unshared = min(within_grades, (1 - SHARED_IN_A_GRADE) * between_classes)
    # One factor serves all of a grade's differences, so that their noise stays even.
    R_apart = 1 / (1 + unshared * (mean @ weight)[grade[several]])
    D_apart = np.sqrt(weight[several] * R_apart)
    D_mean = 1 / np.sqrt(1 / total + between_classes - unshared + unshared * A_mean.power(2).sum(axis=1))

    D = np.r_[D_apart, D_mean]
    DA, Dy = sparse.diags_array(D) @ sparse.vstack([A_apart, A_mean], format="csr"), D * np.r_[y_apart, y_mean]
    DAX = (DA @ sparse.hstack(list(fixed_effects(sections, settings).values()))).toarray()
    F = DAX @ np.linalg.inv(np.linalg.cholesky(DAX.T @ DAX + np.eye(DAX.shape[1]))).T
    R = np.r_[R_apart, D_mean**2 / total]
    return Contrasts(sections, DA, Dy - F @ (F.T @ Dy), R, F, between_classes, within_grades)


def _largest_groups(panel: Panel, at: Array) -> Array:
    in_subject = np.flatnonzero(panel.shares[:, at].sum(axis=1))
    sizes = np.sort(panel.n_students[in_subject])[::-1]
    least = sizes[np.searchsorted(sizes.cumsum(), MOST_STUDENTS * sizes.sum())]
    return np.asarray(in_subject[panel.n_students[in_subject] >= min(least, 3)])


def _school_grades(A: sparse.csr_array, sections: pd.DataFrame) -> Array:
    """A number for each group's school, grade and year. A group that was in several, or in none, has its own."""
    key = ["school", "grade", "year"]
    is_a_grade = sections["school_id"].notna() & (
        sections.groupby(key)["section"].transform("size") <= LARGEST_GRADE_SECTIONS
    )
    was_in = (A @ indicators(sections, key, is_a_grade)).sign()
    number = was_in @ np.arange(was_in.shape[1])
    return np.asarray(pd.factorize(np.where(was_in.sum(axis=1) == 1, number, -1 - np.arange(len(number))))[0])


def _rough_variance(sum_of_squares: float, dof: int, exposure: float) -> float:
    """The variance that a weighted sum of squares shows beyond its noise, plus its standard error were it 0."""
    return float((max(sum_of_squares - dof, 0) + np.sqrt(2 * dof)) / exposure) if exposure > 1e-9 else np.inf
