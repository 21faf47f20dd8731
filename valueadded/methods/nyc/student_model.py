"""The student fixed-effects regression: §4.4 of New York City's technical report."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.correlation import correlation
from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.nyc.absorb import ClassGraph
from valueadded.methods.nyc.imputation import completed_cells, student_terms
from valueadded.methods.nyc.regression import REDUNDANT, coefficient_columns, f_test
from valueadded.methods.nyc.settings import TeacherSettings
from valueadded.methods.nyc.tables import CELL, COVARIATES, MODELLED, STUDENT, TABLES, UNIT
from valueadded.methods.nyc.two_way import TwoWayFit, fit_two_way, refit_with_linearmodels

TOO_FEW = "too few students to fit this subject and grade"
COPIED = "scores equal last year's, so there is no growth to measure"
EXACTLY_PREDICTED = "last year's scores and the classes predict every score exactly, so there is no error to measure"
SAME_SCORES = 0.999  # No real test agrees this well with the one a year before.


class StudentModels(NamedTuple):
    """The tables that `fit_student_models` returns."""

    student_models: pd.DataFrame
    student_coefficients: pd.DataFrame
    student_residuals: pd.DataFrame
    skipped_cells: pd.DataFrame


def design_matrix(terms: dict[str, Array], cell: pd.DataFrame) -> Array:
    """The terms and then the outcome, with each student's row contiguous for the sparse products."""
    return np.ascontiguousarray(np.array([*terms.values(), cell["z"].to_numpy()]).T)


@step(
    MODELLED,
    outputs=[TABLES[name] for name in StudentModels._fields],
    config_sections=["teacher"],
    samples=reads([*UNIT, "student_id", "z", "prior", "other", *COVARIATES, "current_class", "prior_class"]),
    imputations=reads("subject grade student_id other"),
)
def fit_student_models(
    samples: pd.DataFrame, imputations: pd.DataFrame, year: int, settings: Settings
) -> StudentModels:
    """The student fixed-effects regression, by least squares with two sets of class effects, in each cell.

        z = β · terms + last year's class effect + this year's class effect + error

    Takes the samples and their imputed scores. Returns each model's summary and coefficients, each student's residual,
    and the cells that leave no error to measure, with the reason.
    """
    fits = [_fit_cell(cell, settings.teacher) for cell in completed_cells(samples, imputations).values()]
    return StudentModels(
        *(stack(TABLES[name], (fit[name] for fit in fits if name in fit), year) for name in StudentModels._fields)
    )


def modelled_cells(
    samples: pd.DataFrame, imputations: pd.DataFrame, *per_student: pd.DataFrame
) -> dict[tuple[str, int], pd.DataFrame]:
    """The completed samples of the fitted cells, with the columns of tables that have the same rows."""
    cells = completed_cells(samples, imputations)
    for table in per_student:
        parts = {key: rows.drop(columns=["year", *CELL]).set_index("student_id") for key, rows in table.groupby(CELL)}
        cells = {key: cell.join(parts[key], on="student_id") for key, cell in cells.items() if key in parts}
    return cells


def _fit_cell(cell: pd.DataFrame, rules: TeacherSettings) -> dict[str, pd.DataFrame]:
    key, terms = cell[CELL].iloc[0], student_terms(cell)
    columns = design_matrix(terms, cell)
    fit = fit_two_way(columns, cell["current_class"].to_numpy(), cell["prior_class"].to_numpy())
    if reason := _reason_to_skip(cell, fit, rules.min_model_dof):
        return {"skipped_cells": pd.DataFrame([{**key, "n_students": len(cell), "reason": reason}])}
    if rules.solver == "linearmodels":
        fit = refit_with_linearmodels(fit, columns)

    model = _statistics(fit, columns) | {"n_imputed": cell["imputed"].sum()}
    errors = model["rmse"] * np.sqrt(np.diag(fit.unscaled_covariance))
    coefficients = coefficient_columns(len(terms), fit.kept, fit.coefficients, errors, fit.dof)
    return {
        "student_models": pd.DataFrame([{**key, **model}]),
        "student_coefficients": pd.DataFrame({**key, "term": list(terms), **coefficients}),
        "student_residuals": cell[STUDENT].assign(
            residual=fit.residual,
            error=fit.error,
            prior_class_effect=fit.prior_class_effect,
            outside_main_group=_outside_main_group(fit.graph),
            alone_in_group=_alone_in_group(cell, fit.graph),
        ),
    }


def _reason_to_skip(cell: pd.DataFrame, fit: TwoWayFit, min_dof: int) -> str | None:
    if fit.dof < min_dof:
        return TOO_FEW
    if np.linalg.norm(fit.error) <= REDUNDANT * np.linalg.norm(cell["z"]):
        return COPIED if correlation(cell["z"], cell["prior"]) > SAME_SCORES else EXACTLY_PREDICTED
    return None


def _statistics(fit: TwoWayFit, columns: Array) -> dict[str, Any]:
    """The foot of the report's Table 5.1. Each F test compares the model with one that lacks what is tested."""
    graph, z, error_squares = fit.graph, columns[:, -1], float(fit.error @ fit.error)
    variance = error_squares / fit.dof
    without_current = graph.prior.demean(columns)
    products = (without_current.T @ without_current)[np.ix_([*fit.kept, -1], [*fit.kept, -1])]
    explained = products[-1, :-1] @ np.linalg.solve(products[:-1, :-1], products[-1, :-1])
    only_current = float(np.sum(graph.current.demean(z[:, None]) ** 2))
    return {
        "n_students": len(z),
        "dof": fit.dof,
        "rmse": np.sqrt(variance),
        "connected_groups": graph.n_groups,
        "largest_group_share": np.bincount(graph.group).max() / len(z),
        "n_current_classes": len(graph.current),
        "n_prior_classes": len(graph.prior),
        "error_sum_squares": error_squares,
        "residual_sum_squares": fit.residual @ fit.residual,
        "adjusted_r2": 1 - variance / z.var(ddof=1),
        **f_test(
            "classroom_f", products[-1, -1] - explained, error_squares, len(graph.current) - graph.n_groups, fit.dof
        ),
        **f_test("model_f", only_current, error_squares, len(fit.kept) + len(graph.prior) - graph.n_groups, fit.dof),
    }


def _outside_main_group(graph: ClassGraph) -> Array:
    """Groups that tie for largest are all outside, because choosing one would depend on how ids sort."""
    size = np.bincount(graph.group)
    largest = size == size.max()
    return np.asarray(~largest[graph.group] | (largest.sum() > 1))


def _alone_in_group(cell: pd.DataFrame, graph: ClassGraph) -> pd.Series:
    """The students of groups that hold one class key, or one teacher's classes and nothing else."""
    teacher = cell.groupby(["school_id", "teacher_id"], dropna=False).ngroup()
    in_group = cell[["current_class"]].assign(teacher=teacher).groupby(graph.group).transform("nunique")
    return (in_group == 1).any(axis=1)
