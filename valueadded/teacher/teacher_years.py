"""A6, A7, A11. From students to teachers, one year at a time, so that windows need not reread students."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, first_rows, group_means, group_numbers, pick, positions, rows_where
from valueadded.settings import Settings
from valueadded.steps.step import ALL_SO_FAR, reads, step
from valueadded.tables.frames import stack
from valueadded.teacher.experience import experience_terms, teacher_experience
from valueadded.teacher.links import has_teacher
from valueadded.teacher.student_model import modelled_cells
from valueadded.teacher.tables import (
    DIMENSIONS,
    STUDENT_MEAN_TERMS,
    TABLES,
    UNIT,
)
from valueadded.teacher.years import MODELLED


class TeacherYears(NamedTuple):
    teacher_years: pd.DataFrame
    subgroup_years: pd.DataFrame


@step(
    MODELLED,
    makes=[TABLES["teacher_years"], TABLES["subgroup_years"]],
    obeys=["district"],
    samples=reads(["student_id", "roster_grade", "z", "class_size", *UNIT, *STUDENT_MEAN_TERMS]),
    imputations=reads("subject grade student_id other"),
    student_residuals=reads("subject grade student_id residual outside_main_group alone_in_group"),
    school_spans=reads("school_id min_grade max_grade"),
    teachers=reads("teacher_id experience"),
    teaching_assignments=reads("subject roster_grade teacher_id member_id", ALL_SO_FAR),
)
def summarise_teachers(
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    student_residuals: pd.DataFrame,
    school_spans: pd.DataFrame,
    teachers: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    year: int,
    settings: Settings,
) -> TeacherYears:
    """`teaching_assignments` covers every year so far; the other tables, this year."""
    experience = teacher_experience(teachers, teaching_assignments, year, settings.district.experience_starts_at)
    units, subgroups = [], []
    for cell in modelled_cells(samples, imputations, student_residuals).values():
        school = group_numbers(cell["school_id"])
        cell = cell.assign(
            school_students=np.bincount(school)[school],
            city_third=_third(np.zeros_like(school), cell["prior"]),
            school_third=_third(school, cell["prior"]),
        )
        taught, unit = taught_students(cell)
        if len(taught):
            values = (
                student_values(taught) | _setting_terms(taught, school_spans) | _experience(taught, unit, experience)
            )
            means = unit_means(taught, unit, values)
            units.append(
                means.assign(
                    n_outside=np.bincount(unit, taught["outside_main_group"]),
                    alone_in_group=np.bincount(unit, taught["alone_in_group"]) > 0,
                )
            )
            subgroups.append(_subgroups(taught, unit, means[UNIT], values))
    return TeacherYears(stack(TABLES["teacher_years"], units, year), stack(TABLES["subgroup_years"], subgroups, year))


def taught_students(cell: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """The students who count toward a teacher, and the number of each one's (school, teacher)."""
    taught = rows_where(cell, has_teacher(cell))
    return taught, group_numbers(taught["school_id"], taught["teacher_id"])


def student_values(taught: pd.DataFrame) -> dict[str, Array]:
    values = {name: taught[name].to_numpy(dtype=float, na_value=0.0) for name in STUDENT_MEAN_TERMS}
    return values | {
        "raw_effect": taught["residual"].to_numpy(),
        "actual_gain": taught["z"].to_numpy() - values["prior"],
    }


def unit_means(taught: pd.DataFrame, unit: Array, values: dict[str, Array]) -> pd.DataFrame:
    count = np.bincount(unit)
    means = pd.DataFrame(
        {"n_students": count} | {name: np.bincount(unit, value) / count for name, value in values.items()}
    )
    return pd.concat([taught[UNIT].take(first_rows(unit)).reset_index(drop=True), means], axis=1)


def _third(group: Array, prior: pd.Series) -> Array:
    rank, size = prior.groupby(group).rank().to_numpy(), np.bincount(group)[group]
    return np.asarray((3 * rank > size).astype(int) + (3 * rank > 2 * size))


def _setting_terms(taught: pd.DataFrame, school_spans: pd.DataFrame) -> dict[str, Array]:
    school, size = group_numbers(taught["school_id"]), taught["class_size"].to_numpy()
    span = positions(taught["school_id"], school_spans["school_id"])
    grade = taught["grade"].to_numpy()
    lowest, top = (pick(school_spans[name].astype(float), span).to_numpy() for name in ("min_grade", "max_grade"))
    # Weighting students by 1 / class size counts each class once.
    return {
        "log_class_size": np.log(size),
        "log_school_class_size": np.log(group_means(school, size, weights=1 / size))[school],
        "log_school_students": np.log(taught["school_students"].to_numpy()),
        "transition_grade": (grade == lowest) | (grade == top),
    }


def _experience(taught: pd.DataFrame, unit: Array, experience: pd.DataFrame) -> dict[str, Array]:
    key, post = ["subject", "roster_grade", "teacher_id"], group_numbers(unit, taught["roster_grade"])
    years = taught[key].take(first_rows(post)).merge(experience, on=key, how="left")
    return experience_terms(*(years[name].to_numpy(dtype=float)[post] for name in ("district_years", "grade_years")))


def _subgroups(taught: pd.DataFrame, unit: Array, units: pd.DataFrame, values: dict[str, Array]) -> pd.DataFrame:
    labels = pd.DataFrame(
        [(name, group) for name, groups in DIMENSIONS.items() for group in groups], columns=["dimension", "group"]
    )
    slots, offset = [], 0
    for name, groups in DIMENSIONS.items():
        member = taught[name].to_numpy()
        slots.append(unit * len(labels) + offset + (~member if member.dtype == bool else member))
        offset += len(groups)
    slot = np.concatenate(slots)
    count = np.bincount(slot)
    held = np.flatnonzero(count)
    means = {
        name: np.bincount(slot, np.tile(values[name], len(DIMENSIONS)))[held] / count[held]
        for name in ("raw_effect", "actual_gain", "prior")
    }
    keys = [units.take(held // len(labels)), labels.take(held % len(labels))]
    return pd.concat([part.reset_index(drop=True) for part in keys], axis=1).assign(n_students=count[held], **means)
