"""A placebo: the same students and scores, dealt at random among their school's classes."""

import numpy as np
import pandas as pd

from valueadded.calibrated.gains import unit_gains
from valueadded.calibrated.tables import TABLES
from valueadded.common.frames import group_numbers
from valueadded.settings import Settings
from valueadded.steps.step import reads, step
from valueadded.tables.frames import stack
from valueadded.teacher.student_model import modelled_cells
from valueadded.teacher.tables import (
    CELL,
    STUDENT_MEAN_TERMS,
    TEACHER_TERMS,
    UNIT,
)
from valueadded.teacher.teacher_years import student_values, taught_students, unit_means
from valueadded.teacher.years import MODELLED

OF_STUDENT = ["z", "residual", "expected", *STUDENT_MEAN_TERMS]


@step(
    MODELLED,
    makes=[TABLES["placebo_years"]],
    obeys=["calibrated"],
    samples=reads(["student_id", "class_id", "z", *UNIT, *STUDENT_MEAN_TERMS]),
    imputations=reads("subject grade student_id other"),
    student_residuals=reads("subject grade student_id residual"),
    student_expectations=reads("subject grade student_id expected"),
    gain_models=reads("subject grade student_variance"),
    teacher_years=reads(
        ["n_students", "raw_effect", "actual_gain", "n_outside", "alone_in_group", *UNIT, *TEACHER_TERMS]
    ),
)
def shuffle_students(
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    student_residuals: pd.DataFrame,
    student_expectations: pd.DataFrame,
    gain_models: pd.DataFrame,
    teacher_years: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    """Students take their residuals with them; classes keep their sizes and teachers."""
    variances = gain_models.set_index(CELL)["student_variance"]
    parts = []
    for (subject, grade), cell in modelled_cells(samples, imputations, student_residuals, student_expectations).items():
        taught, unit = taught_students(cell)
        if taught.empty:
            continue
        school = group_numbers(taught["school_id"])
        # Tickets go out in order of scores, not ids, so relabelling changes nothing. Rounding settles near-ties.
        by_score = np.lexsort([taught[name].to_numpy().round(7) for name in ("expected", "residual")])
        ticket = np.empty(len(taught), dtype=int)
        ticket[by_score] = np.random.default_rng([settings.calibrated.placebo_seed, year]).permutation(len(taught))
        seats = by_score[np.argsort(school[by_score], kind="stable")]
        sitter = np.empty(len(taught), dtype=int)
        sitter[seats] = np.argsort(school * len(taught) + ticket)
        dealt = taught.assign(**{name: taught[name].to_numpy()[sitter] for name in OF_STUDENT})
        gains = unit_gains(dealt, unit, variances[subject, grade]).drop(columns=UNIT).reset_index(drop=True)
        parts.append(pd.concat([unit_means(dealt, unit, student_values(dealt)), gains], axis=1))
    if not parts:
        return stack(TABLES["placebo_years"], [], year)
    shuffled = pd.concat(parts)
    kept = teacher_years[[*UNIT, *teacher_years.columns.difference(shuffled.columns)]]
    return stack(TABLES["placebo_years"], [shuffled.merge(kept, on=UNIT)], year)
