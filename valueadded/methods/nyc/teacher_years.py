"""From students to teachers, a year at a time: §3.3.4, §4.5 and §4.6 of New York City's technical report.

Windows of several years then need not read the students again.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.frames import of_year
from valueadded.core.settings import Settings
from valueadded.core.step import ALL_SO_FAR, reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.nyc.links import has_teacher
from valueadded.methods.nyc.student_model import modelled_cells
from valueadded.methods.nyc.tables import (
    DIMENSIONS,
    MOBILE,
    MODELLED,
    STUDENT_MEAN_TERMS,
    SUBGROUP_MEANS,
    TABLES,
    TEACHER_TERMS,
    THIRDS,
    UNIT,
    UNKNOWN,
)
from valueadded.records.us.inputs import years_in_district

SEVERAL_CLASSES = "had different teachers in several classes at once (MOBILE)"
NOT_COUNTED = {MOBILE: "changed school or teacher (MOBILE)", UNKNOWN: "school, class or teacher missing (UNKNOWN)"}
POST = ["subject", "roster_grade", "teacher_id"]


class TeacherYears(NamedTuple):
    """The tables that `summarise_teachers` returns."""

    teacher_years: pd.DataFrame
    subgroup_years: pd.DataFrame
    uncounted_students: pd.DataFrame


@step(
    MODELLED,
    outputs=[TABLES[name] for name in TeacherYears._fields],
    config_sections=["district"],
    samples=reads(["student_id", "roster_grade", "z", "class_size", *UNIT, *STUDENT_MEAN_TERMS]),
    imputations=reads("subject grade student_id other"),
    student_residuals=reads("subject grade student_id residual outside_main_group alone_in_group"),
    skipped_cells=reads("subject grade reason"),
    links=reads("subject student_id several_classes"),
    school_spans=reads("school_id min_grade max_grade"),
    teachers=reads("teacher_id experience"),
    teaching_assignments=reads("subject roster_grade teacher_id member_id", ALL_SO_FAR),
)
def summarise_teachers(
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    student_residuals: pd.DataFrame,
    skipped_cells: pd.DataFrame,
    links: pd.DataFrame,
    school_spans: pd.DataFrame,
    teachers: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    year: int,
    settings: Settings,
) -> TeacherYears:
    """The means of each teacher's students in one year: their residuals, and the terms of the teacher regression.

    Takes this year's students, residuals, links, schools and teachers, and every year's teaching assignments so far.

    Returns a row for each unit and for each of its subgroups, and the students who count toward no teacher.
    """
    experience = teacher_experience(teachers, teaching_assignments, year, settings.district.experience_starts_at)
    units, subgroups = [], []
    for cell in modelled_cells(samples, imputations, student_residuals).values():
        in_school = cell.groupby("school_id", dropna=False)["prior"]
        school_students = in_school.transform("size")
        cell = cell.assign(
            other=cell["other"].fillna(0),  # It is blank only where the other subject was not tested.
            raw_effect=cell["residual"],
            actual_gain=cell["z"] - cell["prior"],
            school_students=school_students,
            city_third=_third(cell["prior"].rank(), len(cell)),
            school_third=_third(in_school.rank(), school_students),
        )
        taught = cell[has_teacher(cell)].reset_index(drop=True)
        taught = taught.assign(**_setting_terms(taught, school_spans), **experience_terms(taught, experience))
        students = taught.groupby(UNIT)
        counts = students.agg(
            n_students=("z", "size"), n_outside=("outside_main_group", "sum"), alone_in_group=("alone_in_group", "any")
        )
        units.append(counts.join(students[["raw_effect", "actual_gain", *TEACHER_TERMS]].mean()).reset_index())
        subgroups.append(_subgroup_means(taught, students.ngroup()).join(units[-1][UNIT], on="unit"))
    return TeacherYears(
        stack(TABLES["teacher_years"], units, year),
        stack(TABLES["subgroup_years"], subgroups, year),
        _uncounted(samples, skipped_cells, links),
    )


def _uncounted(samples: pd.DataFrame, skipped_cells: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """The students of cells that were skipped, and those who have no one teacher."""
    rows = samples[["year", "student_id", *UNIT]].merge(skipped_cells, how="left")
    rows = rows[rows["reason"].notna() | ~has_teacher(rows)].merge(links, how="left")
    unlinked = rows["teacher_id"].map(NOT_COUNTED).mask(rows["several_classes"].fillna(False), SEVERAL_CLASSES)
    part = np.where(rows["reason"].isna(), "teacher effects", "student model")
    return rows.assign(left_out_of=part, reason=rows["reason"].fillna(unlinked))


def _third(rank: pd.Series, n: Any) -> pd.Series:
    """0 for the bottom third, 1 for the middle and 2 for the top."""
    return (3 * rank > n).astype(int) + (3 * rank > 2 * n)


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


def _subgroup_means(taught: pd.DataFrame, unit: pd.Series) -> pd.DataFrame:
    values, parts = taught[list(SUBGROUP_MEANS)], []
    for dimension, labels in DIMENSIONS.items():
        place = taught[dimension] if labels == THIRDS else 1 - taught[dimension].astype(int)
        groups = values.groupby([unit.rename("unit"), place.rename("group")])
        means = groups.mean().assign(n_students=groups.size(), dimension=dimension).reset_index()
        parts.append(means.assign(group=pd.Index(labels).take(means["group"])))
    return pd.concat(parts).sort_values("unit", kind="stable")


def teacher_experience(
    teachers: pd.DataFrame, teaching_assignments: pd.DataFrame, year: int, starts_at: int
) -> pd.DataFrame:
    """The years of each of this year's teachers in each subject and roster grade. A team has its members' largest."""
    taught = ["subject", "roster_grade", "member_id"]
    in_grade = teaching_assignments.groupby(taught, dropna=False)["year"].nunique().reset_index(name="grade_years")
    members = of_year(teaching_assignments, year).merge(in_grade, on=taught)
    members["district_years"] = years_in_district(teachers, starts_at).reindex(members["member_id"]).to_numpy()
    return members.groupby(POST, dropna=False)[["district_years", "grade_years"]].max().reset_index()


def experience_terms(students: pd.DataFrame, experience: pd.DataFrame) -> dict[str, pd.Series]:
    """Each student's teacher's terms. The bases are 6 to 10 years in the district, and a first in the grade."""
    years = students[POST].merge(experience, on=POST, how="left").set_axis(students.index)
    in_district, in_grade = years["district_years"], years["grade_years"]
    return {
        **{f"district_years_{count}": in_district == count for count in (1, 2, 3, 4, 5)},
        "district_years_over_10": in_district > 10,
        "district_years_unknown": in_district.isna(),
        **{f"grade_years_{count}": in_grade == count for count in (2, 3, 4)},
        "grade_years_5_plus": in_grade >= 5,
    }
