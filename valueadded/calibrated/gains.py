"""The calibrated estimator's first stage: what each student's own record predicts, and each teacher's yearly effect."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.calibrated.settings import CalibratedSettings
from valueadded.calibrated.tables import TABLES
from valueadded.common.errors import UsageError
from valueadded.common.frames import Array, first_rows, group_means, group_numbers, split
from valueadded.common.parallel import map_cells
from valueadded.settings import Settings
from valueadded.steps.step import reads, step
from valueadded.tables.frames import stack
from valueadded.teacher.absorb import ClassGraph, solve
from valueadded.teacher.imputation import completed_cells, student_terms
from valueadded.teacher.regression import column_lengths, least_squares
from valueadded.teacher.student_model import design_matrix
from valueadded.teacher.tables import (
    CELL,
    EXPERIENCE_TERMS,
    STUDENT_MEAN_TERMS,
    UNIT,
)
from valueadded.teacher.teacher_years import taught_students
from valueadded.teacher.years import MODELLED


class Gains(NamedTuple):
    student_expectations: pd.DataFrame
    gain_models: pd.DataFrame
    gain_years: pd.DataFrame


@step(
    MODELLED,
    makes=[TABLES["student_expectations"], TABLES["gain_models"], TABLES["gain_years"]],
    obeys=["calibrated"],
    samples=reads(["student_id", "class_id", "z", "current_class", "prior_class", *UNIT, *STUDENT_MEAN_TERMS]),
    imputations=reads("subject grade student_id other"),
    student_models=reads("subject grade"),
    teacher_years=reads(["n_students", "prior", "other", *UNIT, *EXPERIENCE_TERMS]),
)
def fit_gains(
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    student_models: pd.DataFrame,
    teacher_years: pd.DataFrame,
    year: int,
    settings: Settings,
) -> Gains:
    cells = completed_cells(samples, imputations)
    fit = partial(_fit_cell, rules=settings.calibrated)
    fits = map_cells(fit, (cells[key] for key in split(student_models, CELL)))
    effects = [fit.gain_years.merge(teacher_years, on=UNIT) for fit in fits if len(fit.gain_years)]
    return Gains(
        stack(TABLES["student_expectations"], (fit.student_expectations for fit in fits), year),
        stack(TABLES["gain_models"], (fit.gain_models for fit in fits), year),
        stack(TABLES["gain_years"], effects, year),
    )


def _fit_cell(cell: pd.DataFrame, rules: CalibratedSettings) -> Gains:
    terms = student_terms(cell)
    if rules.prior_reliability < 1:  # The correction for test error holds for linear terms only.
        terms = {name: values for name, values in terms.items() if not name.endswith(("_sq", "_cu"))}
    columns = design_matrix(terms, cell)
    graph = ClassGraph(cell["current_class"].to_numpy(), cell["prior_class"].to_numpy())
    within = graph.current.demean(columns)
    kept, coefficients, _ = least_squares(within, column_lengths(columns))
    dof = len(cell) - len(graph.current) - len(kept)
    if rules.prior_reliability < 1:
        noisy = np.isin(list(terms), ["prior", "other"])[kept]
        coefficients = _corrected(within[:, kept], within[:, -1], noisy * (1 - rules.prior_reliability) * dof)
    slopes = np.zeros(columns.shape[1])
    slopes[kept] = coefficients
    expected, error = columns @ slopes, within[:, -1] - within @ slopes

    student_variance, prior_variance = float(error @ error / dof), 0.0
    if rules.prior_class_effects:
        student_variance, prior_variance, effects = _prior_classes(graph, error, dof)
        expected = expected + effects[graph.prior.of_student]
    cell = cell.assign(expected=expected + (columns[:, -1] - expected).mean())
    model = cell[CELL][:1].assign(student_variance=student_variance, prior_class_variance=prior_variance)
    return Gains(cell[[*CELL, "student_id", "expected"]], model, unit_gains(*taught_students(cell), student_variance))


def _corrected(terms: Array, outcome: Array, error_squares: Array) -> Array:
    """Errors-in-variables: take the test error's share out of the terms' sums of squares."""
    products = terms.T @ terms - np.diag(error_squares)
    if len(products) and np.linalg.eigvalsh(products)[0] <= 0:
        raise UsageError("calibrated.prior_reliability is too low: it implies more test error than the scores hold.")
    return np.asarray(np.linalg.solve(products, terms.T @ outcome))


def _prior_classes(graph: ClassGraph, error: Array, dof: int) -> tuple[float, float, Array]:
    """Student and prior-class variances by moments, and the best linear prediction of each prior class's effect."""
    totals = graph.prior.sums(error)
    trace, trace_of_square = graph.laplacian.trace(), float(np.sum(graph.laplacian.data**2))
    determinant = dof * trace_of_square - trace**2
    if trace > 1e-6 and determinant > 0:
        student = (trace_of_square * (error @ error) - trace * (totals @ totals)) / determinant
        prior = (dof * (totals @ totals) - trace * (error @ error)) / determinant
        if student > 0 and prior > 0:
            ridge = graph.laplacian + sparse.eye_array(len(totals)) * (student / prior)
            return float(student), float(prior), solve(ridge.tocsr(), totals[:, None])[:, 0]
    return float(error @ error / dof), 0.0, np.zeros(len(totals))


def unit_gains(taught: pd.DataFrame, unit: Array, student_variance: float) -> pd.DataFrame:
    gain = (taught["z"] - taught["expected"]).to_numpy()
    classroom = group_numbers(unit, taught["class_id"])
    size, owner, students = np.bincount(classroom), unit[first_rows(classroom)], np.bincount(unit)
    effect = group_means(unit, gain)
    concentration = np.bincount(owner, size**2.0) / students**2

    # One-way analysis of variance of a teacher's classes about the teacher's own mean.
    between = size @ (group_means(classroom, gain) - effect[owner]) ** 2
    information = students @ (1 - concentration)
    excess = between - (len(size) - len(students)) * student_variance
    return (
        taught[UNIT]
        .take(first_rows(unit))
        .assign(
            gain_effect=effect,
            expected=group_means(unit, taught["expected"]),
            class_concentration=concentration,
            student_variance=student_variance,
            class_variance=max(0.0, excess / information) if information > 0 else 0.0,
        )
    )
