"""The growth model's expected scores for the students of New York's model, and their means by teacher."""

from typing import NamedTuple

import pandas as pd

from valueadded.core.step import reads, step
from valueadded.methods.calibrated.tables import TABLES
from valueadded.methods.nyc.links import has_teacher
from valueadded.methods.nyc.tables import CELL, EXPERIENCE_TERMS, MODELLED, UNIT


class Gains(NamedTuple):
    """The tables that `fit_gains` returns."""

    student_expectations: pd.DataFrame
    gain_models: pd.DataFrame
    gain_years: pd.DataFrame


@step(
    MODELLED,
    outputs=[TABLES[name] for name in Gains._fields],
    samples=reads(["student_id", "class_id", "z", "current_class", *UNIT]),
    student_models=reads(CELL),
    student_growth=reads("subject student_id residual for_last_class"),
    teacher_years=reads(["n_students", "prior", "other", *UNIT, *EXPERIENCE_TERMS]),
)
def fit_gains(
    samples: pd.DataFrame, student_models: pd.DataFrame, student_growth: pd.DataFrame, teacher_years: pd.DataFrame
) -> Gains:
    """Adjusted gains: each student's z-score less the growth model's expected score, averaged by teacher.

    Takes New York's samples, fitted cells and teacher-years, and the growth model's residuals. In a grade that is too
    small for the growth model, every student is expected to have the grade's mean.

    Returns each student's expected score, each cell's variances, and each teacher's mean gain.
    """
    students = samples.merge(student_models).merge(student_growth, how="left")
    gain = students["residual"].fillna(students["z"] - students.groupby(CELL)["z"].transform("mean"))
    students = students.assign(expected=students["z"] - gain, gain=gain)

    error = gain - students.groupby([*CELL, "current_class"])["gain"].transform("mean")
    by_cell = students.assign(square=error**2).groupby(CELL)
    dof = (by_cell.size() - by_cell["current_class"].nunique()).clip(lower=1)
    models = pd.DataFrame(
        {
            "student_variance": by_cell["square"].sum() / dof,
            "prior_class_variance": by_cell["for_last_class"].var().fillna(0),
        }
    ).reset_index()
    return Gains(students, models, unit_gains(students[has_teacher(students)], models).merge(teacher_years))


def unit_gains(taught: pd.DataFrame, models: pd.DataFrame) -> pd.DataFrame:
    """A row for each subject, grade, school and teacher."""
    by_class = taught.assign(gain=taught["z"] - taught["expected"]).groupby([*UNIT, "class_id"], dropna=False)
    classes = by_class.agg(size=("gain", "size"), gain=("gain", "sum"), expected=("expected", "sum"))
    size = classes["size"]
    units = classes.assign(classes=1, size_squared=size**2, square=classes["gain"] ** 2 / size).groupby(UNIT).sum()
    units = units.reset_index().merge(models[[*CELL, "student_variance"]])
    concentration = units["size_squared"] / units["size"] ** 2

    # One-way analysis of variance of a teacher's classes about the teacher's own mean.
    excess = units["square"] - units["gain"] ** 2 / units["size"] - (units["classes"] - 1) * units["student_variance"]
    cell = [units[name] for name in CELL]
    information = (units["size"] * (1 - concentration)).groupby(cell).transform("sum")
    return units[[*UNIT, "student_variance"]].assign(
        gain_effect=units["gain"] / units["size"],
        expected=units["expected"] / units["size"],
        class_concentration=concentration,
        class_variance=(excess.groupby(cell).transform("sum") / information).where(information > 0, 0).clip(lower=0),
    )
