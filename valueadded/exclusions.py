"""One list of everyone whom either method left out."""

import pandas as pd

from valueadded.frames import rows_where, split, stack
from valueadded.tables.teacher import CELL, MOBILE, UNKNOWN
from valueadded.teacher.links import has_teacher

NOT_FITTED = "too few students to fit this subject and grade"
NOT_COUNTED = {MOBILE: "changed school or teacher (MOBILE)", UNKNOWN: "school, class or teacher missing (UNKNOWN)"}


def list_exclusions(
    student_exclusions: pd.DataFrame,
    samples: pd.DataFrame,
    student_models: pd.DataFrame,
    teacher_exclusions: pd.DataFrame,
    ineligible_pupils: pd.DataFrame,
    cohorts: pd.DataFrame,
    input_scores: pd.DataFrame,
    year: int,
) -> pd.DataFrame:
    parts = [student_exclusions.assign(kind="student", left_out_of="student model")]
    fitted = split(student_models, CELL)
    for key, cell in split(samples[[*CELL, "student_id", "school_id", "teacher_id"]], CELL).items():
        if key in fitted:
            cell = rows_where(cell, ~has_teacher(cell))
            why = cell["teacher_id"].map(NOT_COUNTED)
            parts.append(cell.assign(kind="student", left_out_of="teacher effects", reason=why))
        else:
            parts.append(cell.assign(kind="student", left_out_of="student model", reason=NOT_FITTED))
    unscored = cohorts.drop(columns="school_type").assign(reason=input_scores["reason"]).dropna(subset="reason")
    parts += [
        teacher_exclusions.assign(kind="teacher", left_out_of="results"),
        ineligible_pupils.assign(kind="pupil", left_out_of="cohort"),
        unscored.assign(kind="pupil", left_out_of="school score"),
    ]
    return stack("exclusions", parts, year)
