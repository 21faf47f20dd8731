"""Imputation of the other subject's prior score, and the student model's terms: §4.3 of New York City's report."""

import numpy as np
import pandas as pd

from valueadded.core.frames import Array, split
from valueadded.core.step import reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.nyc.regression import column_lengths, least_squares
from valueadded.methods.nyc.tables import CELL, COVARIATES, MODELLED, TABLES


@step(
    MODELLED,
    outputs=[TABLES["imputations"]],
    samples=reads(["student_id", "prior", "other", *CELL, *COVARIATES]),
)
def impute(samples: pd.DataFrame, year: int) -> pd.DataFrame:
    """Regression imputation of last year's z-score in the other subject, by ordinary least squares in each cell.

    Takes the year's samples. The predictors are a constant, the three `prior` terms and the ten covariates.

    Returns a row for each student who lacked the score, with its fitted value.
    """
    return stack(TABLES["imputations"], map(_impute_cell, split(samples, CELL).values()), year)


def _impute_cell(cell: pd.DataFrame) -> pd.DataFrame:
    missing = cell["other"].isna().to_numpy()
    if missing.all() or not missing.any():
        return cell[:0]
    terms = {"constant": np.ones(len(cell)), **_powers(cell, "prior"), **_covariates(cell)}
    design = np.array([*terms.values(), cell["other"].to_numpy()]).T
    known = design[~missing]
    kept, coefficients, _ = least_squares(known, column_lengths(known))
    return cell.loc[missing, [*CELL, "student_id"]].assign(other=design[missing][:, kept] @ coefficients)


def completed_cells(samples: pd.DataFrame, imputations: pd.DataFrame) -> dict[tuple[str, int], pd.DataFrame]:
    """Each cell's sample with its gaps in `other` filled, and marked in `imputed`."""
    filled, cells = split(imputations, CELL), {}
    for (subject, grade), cell in split(samples, CELL).items():
        fitted = filled.get((subject, grade), imputations[:0]).set_index("student_id")["other"]
        imputed = cell.loc[cell["other"].isna(), "student_id"].map(fitted).reindex(cell.index)
        cells[subject, grade] = cell.assign(other=cell["other"].fillna(imputed), imputed=imputed.notna())
    return cells


def student_terms(cell: pd.DataFrame) -> dict[str, Array]:
    """The terms of a completed cell, in the method's order."""
    other = _powers(cell, "other") if cell["other"].notna().any() else {}
    return {**_powers(cell, "prior"), **other, **_covariates(cell)}


def _powers(cell: pd.DataFrame, name: str) -> dict[str, Array]:
    z = cell[name].to_numpy()
    return {name: z, f"{name}_sq": z * z, f"{name}_cu": z * z * z}


def _covariates(cell: pd.DataFrame) -> dict[str, Array]:
    return {name: cell[name].to_numpy(dtype=float) for name in COVARIATES}
