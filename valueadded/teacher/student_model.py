"""A5. The student model."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, first_rows, group_numbers, split
from valueadded.common.parallel import map_cells
from valueadded.settings import Settings
from valueadded.steps.step import reads, step
from valueadded.tables.frames import stack
from valueadded.teacher.absorb import ClassGraph
from valueadded.teacher.imputation import completed_cells, student_terms
from valueadded.teacher.regression import REDUNDANT, coefficient_columns, column_lengths, f_test, least_squares
from valueadded.teacher.tables import (
    CELL,
    COVARIATES,
    TABLES,
)
from valueadded.teacher.years import MODELLED


class StudentModels(NamedTuple):
    student_models: pd.DataFrame
    student_coefficients: pd.DataFrame
    student_residuals: pd.DataFrame


@dataclass(frozen=True)
class TwoWayFit:
    graph: ClassGraph
    kept: list[int]
    coefficients: Array
    unscaled_covariance: Array
    prior_class_effect: Array
    residual: Array
    error: Array
    dof: int


def fit_two_way(columns: Array, current: Array, prior: Array) -> TwoWayFit:
    """Regress the last column on the others and on both sets of class effects."""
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


def design_matrix(terms: dict[str, Array], cell: pd.DataFrame) -> Array:
    """The terms and then the outcome, with each student's row contiguous for the sparse products."""
    return np.ascontiguousarray(np.array([*terms.values(), cell["z"].to_numpy()]).T)


@step(
    MODELLED,
    makes=[TABLES["student_models"], TABLES["student_coefficients"], TABLES["student_residuals"]],
    obeys=["teacher"],
    samples=reads(
        [
            "student_id",
            "school_id",
            "teacher_id",
            "z",
            "prior",
            "other",
            "current_class",
            "prior_class",
            *CELL,
            *COVARIATES,
        ]
    ),
    imputations=reads("subject grade student_id other"),
)
def fit_student_models(
    samples: pd.DataFrame, imputations: pd.DataFrame, year: int, settings: Settings
) -> StudentModels:
    """Fit every cell. One that leaves no error to measure is skipped, and has no rows."""
    fit = partial(_fit_cell, min_dof=settings.teacher.min_model_dof)
    fits = [tables for tables in map_cells(fit, completed_cells(samples, imputations).values()) if tables]
    return StudentModels(
        *(stack(TABLES[name], (tables[at] for tables in fits), year) for at, name in enumerate(StudentModels._fields))
    )


def modelled_cells(
    samples: pd.DataFrame, imputations: pd.DataFrame, *per_student: pd.DataFrame
) -> dict[tuple[str, int], pd.DataFrame]:
    """The completed samples of the fitted cells, with the columns of tables that have the same rows."""
    cells = completed_cells(samples, imputations)
    for table in per_student:
        parts = split(table, CELL)
        cells = {key: _beside(cell, parts[key]) for key, cell in cells.items() if key in parts}
    return cells


def _beside(cell: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    if not cell["student_id"].equals(more["student_id"]):
        more = cell[["student_id"]].merge(more, on="student_id", how="left", validate="1:1")
    return pd.concat([cell, more[more.columns.difference(cell.columns)]], axis=1)


def _fit_cell(cell: pd.DataFrame, min_dof: int) -> StudentModels | None:
    terms = student_terms(cell)
    columns = design_matrix(terms, cell)
    fit = fit_two_way(columns, cell["current_class"].to_numpy(), cell["prior_class"].to_numpy())
    graph, z, error_squares = fit.graph, columns[:, -1], float(fit.error @ fit.error)
    if fit.dof < min_dof or error_squares <= REDUNDANT**2 * (z @ z):
        return None

    variance = error_squares / fit.dof
    without_current = graph.prior.demean(columns)
    products = (without_current.T @ without_current)[np.ix_([*fit.kept, -1], [*fit.kept, -1])]
    explained = products[-1, :-1] @ np.linalg.solve(products[:-1, :-1], products[-1, :-1])
    only_current = float(np.sum(graph.current.demean(z[:, None]) ** 2))
    group_size = np.bincount(graph.group)
    model = {
        "n_students": len(cell),
        "n_imputed": cell["imputed"].sum(),
        "dof": fit.dof,
        "rmse": np.sqrt(variance),
        "connected_groups": graph.n_groups,
        "largest_group_share": group_size.max() / len(cell),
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
    errors = np.sqrt(variance * np.diag(fit.unscaled_covariance))
    coefficients = {"term": list(terms), **coefficient_columns(len(terms), fit.kept, fit.coefficients, errors, fit.dof)}
    residuals = cell[[*CELL, "student_id"]].assign(
        residual=fit.residual,
        error=fit.error,
        prior_class_effect=fit.prior_class_effect,
        outside_main_group=_outside_main_group(group_size)[graph.group],
        alone_in_group=_alone_in_group(cell, graph)[graph.group],
    )
    key = cell[CELL].iloc[0]
    return StudentModels(pd.DataFrame([model]).assign(**key), pd.DataFrame(coefficients).assign(**key), residuals)


def _outside_main_group(group_size: Array) -> Array:
    """Groups that tie for largest are all outside: choosing one would depend on how ids sort."""
    largest = group_size == group_size.max()
    return np.asarray(~largest | (largest.sum() > 1))


def _alone_in_group(cell: pd.DataFrame, graph: ClassGraph) -> Array:
    """Groups that hold one class key, or one teacher's classes and nothing else."""
    alone = np.zeros(graph.n_groups, dtype=bool)
    for member in (graph.current.of_student, group_numbers(cell["school_id"], cell["teacher_id"])):
        alone |= np.bincount(graph.group[first_rows(group_numbers(graph.group, member))]) == 1
    return alone
