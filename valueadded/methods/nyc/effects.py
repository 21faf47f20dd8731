"""Raw teacher effects in each window: §4.5 and §4.13 of New York City's technical report."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.frames import of_year
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.nyc.tables import CELL, MODELLED, TABLES, TEACHER_TERMS, UNIT

WINDOWS = (1, 3)
ADJUSTMENT_WINDOW = 2


class TeacherEffects(NamedTuple):
    """The tables that `teacher_effects` returns."""

    teacher_effects: pd.DataFrame
    teacher_exclusions: pd.DataFrame


def in_window(rows: pd.DataFrame, year: int, window: int) -> pd.DataFrame:
    """The rows of the `window` years that end with `year`."""
    return rows[rows["year"].between(year - window + 1, year)].reset_index(drop=True)


def pool(years: pd.DataFrame, key: list[str], means: Sequence[str]) -> pd.DataFrame:
    """Pool each year's means into means over all the students."""
    sums = years[list(means)].mul(years["n_students"], axis=0).join(years[[*key, "n_students"]]).groupby(key).sum()
    return sums.assign(**sums[list(means)].div(sums["n_students"], axis=0)).reset_index()


@step(
    MODELLED,
    outputs=[TABLES["teacher_effects"], TABLES["teacher_exclusions"]],
    config_sections=["teacher"],
    teacher_years=reads(
        ["n_students", "raw_effect", "actual_gain", "n_outside", "alone_in_group", *UNIT, *TEACHER_TERMS], THREE_YEARS
    ),
    student_models=reads("subject grade dof error_sum_squares residual_sum_squares", THREE_YEARS),
    samples=reads(["student_id", *UNIT], THREE_YEARS),
)
def teacher_effects(
    teacher_years: pd.DataFrame,
    student_models: pd.DataFrame,
    samples: pd.DataFrame,
    year: int,
    settings: Settings,
    windows: Sequence[int] = (1, ADJUSTMENT_WINDOW, 3),
) -> TeacherEffects:
    """Each teacher's raw effect: the mean residual of their students over a window of years.

        noise_variance = the student models' pooled error variance / the number of students

    Takes the teacher-years, student models and samples of this year and the two before. Only cells modelled this year
    are reported. Returns a row for each unit and window, and the units with too few distinct students or colleagues.
    """
    rules = settings.teacher
    squares = "error_sum_squares" if rules.noise_from == "error" else "residual_sum_squares"
    current = of_year(student_models, year)[CELL]
    retained = samples[samples.duplicated([*CELL, "student_id"], keep=False)].merge(teacher_years[["year", *UNIT]])
    effects, excluded = [], []
    for window in windows:
        models = in_window(student_models, year, window).merge(current, on=CELL)
        cells = models.groupby(CELL).agg(squares=(squares, "sum"), dof=("dof", "sum"), years_in_window=("year", "size"))
        if window == ADJUSTMENT_WINDOW:
            cells = cells[cells["years_in_window"] == window]
        years = in_window(teacher_years, year, window)
        counts = years.groupby(UNIT).agg(
            years_taught=("year", "size"), n_outside=("n_outside", "sum"), alone_in_group=("alone_in_group", "any")
        )
        units = pool(years, UNIT, ["raw_effect", "actual_gain", *TEACHER_TERMS]).join(counts, on=UNIT)
        units = units.assign(window=window, outside_main_group=2 * units["n_outside"] > units["n_students"])
        units = units.merge(cells.reset_index(), on=CELL)
        units["noise_variance"] = units["squares"] / units["dof"] / units["n_students"]
        units["n_distinct_students"] = units["n_students"] - _repeats(in_window(retained, year, window), units)

        large = units["n_distinct_students"] >= rules.min_teacher_students
        enough = large.groupby([units[column] for column in CELL]).transform("sum") >= rules.min_teachers
        effects.append(units[large & enough])
        if window in WINDOWS:
            few_students = f"fewer than {rules.min_teacher_students} students count"
            few_teachers = f"fewer than {rules.min_teachers} teachers in this subject and grade can be compared"
            excluded.append(units.assign(reason=np.where(large, few_teachers, few_students))[~(large & enough)])
    return TeacherEffects(
        stack(TABLES["teacher_effects"], effects, year), stack(TABLES["teacher_exclusions"], excluded, year)
    )


def _repeats(students: pd.DataFrame, units: pd.DataFrame) -> pd.Series:
    """For each unit, how many times it counts a student again who stayed in its grade for another year."""
    again = students[students.duplicated([*UNIT, "student_id"])].groupby(UNIT).size().reset_index(name="n")
    return units[UNIT].merge(again, how="left")["n"].fillna(0).astype("int64")
