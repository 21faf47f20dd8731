"""A4. Imputation of the other subject's prior score, and the student model's terms."""

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, pick, positions, split
from valueadded.steps.step import reads, step
from valueadded.tables.frames import stack
from valueadded.teacher.regression import column_lengths, least_squares
from valueadded.teacher.tables import (
    CELL,
    COVARIATES,
    TABLES,
)
from valueadded.teacher.years import MODELLED


@step(
    MODELLED,
    makes=[TABLES["imputations"]],
    samples=reads(["student_id", "prior", "other", *CELL, *COVARIATES]),
)
def impute(samples: pd.DataFrame, year: int) -> pd.DataFrame:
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
        values = filled.get((subject, grade), imputations[:0])
        at = positions(cell["student_id"], values["student_id"])
        cells[subject, grade] = cell.assign(other=cell["other"].fillna(pick(values["other"], at)), imputed=at >= 0)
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
