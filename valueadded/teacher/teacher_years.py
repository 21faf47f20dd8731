"""From students to teachers (A6, A7, A11), one year at a time, so that windows need not reread students."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from valueadded.common.frames import Array
from valueadded.settings import Settings
from valueadded.steps.step import ALL_SO_FAR, reads, step
from valueadded.tables.frames import stack
from valueadded.teacher.experience import experience_terms, teacher_experience
from valueadded.teacher.links import has_teacher
from valueadded.teacher.student_model import modelled_cells
from valueadded.teacher.tables import DIMENSIONS, STUDENT_MEAN_TERMS, SUBGROUP_MEANS, TABLES, THIRDS, UNIT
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
    """`teaching_assignments` covers every year so far, and the other tables this year."""
    experience = teacher_experience(teachers, teaching_assignments, year, settings.district.experience_starts_at)
    units, subgroups = [], []
    for cell in modelled_cells(samples, imputations, student_residuals).values():
        in_school = cell.groupby("school_id", dropna=False)["prior"]
        school_students = in_school.transform("size")
        taught, unit = taught_students(
            cell.assign(
                school_students=school_students,
                city_third=_third(cell["prior"].rank(), len(cell)),
                school_third=_third(in_school.rank(), school_students),
            )
        )
        values = student_values(taught)
        terms = _setting_terms(taught, school_spans) | experience_terms(taught, experience)
        means = unit_means(taught, unit, values | terms)
        flagged = taught.groupby(unit).agg(
            n_outside=("outside_main_group", "sum"), alone_in_group=("alone_in_group", "any")
        )
        units.append(means.join(flagged))
        subgroups.append(_subgroup_means(taught.assign(unit=unit, **values)).join(means[UNIT], on="unit"))
    return TeacherYears(stack(TABLES["teacher_years"], units, year), stack(TABLES["subgroup_years"], subgroups, year))


def taught_students(cell: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """The students who count toward a teacher, and the number of each one's school and teacher."""
    taught = cell[has_teacher(cell)].reset_index(drop=True)
    return taught, taught.groupby(["school_id", "teacher_id"]).ngroup().to_numpy()


def student_values(taught: pd.DataFrame) -> dict[str, pd.Series]:
    """What is averaged over a teacher's students. Where no other subject was tested, `other` is 0."""
    values = {name: taught[name].astype(float).fillna(0) for name in STUDENT_MEAN_TERMS}
    return values | {"raw_effect": taught["residual"], "actual_gain": taught["z"] - taught["prior"]}


def unit_means(taught: pd.DataFrame, unit: Array, values: Mapping[str, Any]) -> pd.DataFrame:
    students = pd.DataFrame(values, dtype=float).groupby(unit)
    return taught[UNIT].groupby(unit).first().assign(n_students=students.size()).join(students.mean())


def _third(rank: pd.Series, n: Any) -> pd.Categorical:
    return pd.Categorical.from_codes((3 * rank > n).astype(int) + (3 * rank > 2 * n), THIRDS)


def _setting_terms(taught: pd.DataFrame, school_spans: pd.DataFrame) -> dict[str, pd.Series]:
    span = taught[["school_id"]].merge(school_spans, on="school_id", how="left")
    at_an_end = span[["min_grade", "max_grade"]].astype(float).eq(taught["grade"], axis=0).any(axis=1)
    # A student is 1 / size of a class, so the mean of that is the school's classes for each student.
    classes_per_student = (1 / taught["class_size"]).groupby(taught["school_id"]).transform("mean")
    return {
        "log_class_size": np.log(taught["class_size"]),
        "log_school_class_size": np.log(1 / classes_per_student),
        "log_school_students": np.log(taught["school_students"]),
        "transition_grade": at_an_end,
    }


def _subgroup_means(taught: pd.DataFrame) -> pd.DataFrame:
    parts = []
    for dimension, labels in DIMENSIONS.items():
        member = (
            taught[dimension]
            if labels == THIRDS
            else pd.Categorical.from_codes(1 - taught[dimension].astype(int), labels)
        )
        groups = taught[["unit", *SUBGROUP_MEANS]].assign(group=member).groupby(["unit", "group"])
        parts.append(groups.mean().assign(n_students=groups.size(), dimension=dimension).reset_index())
    return pd.concat(parts).sort_values("unit", kind="stable")
