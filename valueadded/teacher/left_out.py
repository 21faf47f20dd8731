"""The students and teachers whom the teacher model leaves out."""

import pandas as pd

from valueadded.common.frames import rows_where, split
from valueadded.steps.method import left_out
from valueadded.steps.step import reads
from valueadded.teacher.links import has_teacher
from valueadded.teacher.tables import CELL, MOBILE, UNKNOWN
from valueadded.teacher.years import MODELLED

NOT_FITTED = "too few students to fit this subject and grade"
NOT_COUNTED = {MOBILE: "changed school or teacher (MOBILE)", UNKNOWN: "school, class or teacher missing (UNKNOWN)"}


@left_out(
    MODELLED,
    student_exclusions=reads("subject grade student_id school_id teacher_id reason"),
    samples=reads("subject grade student_id school_id teacher_id"),
    student_models=reads("subject grade"),
    teacher_exclusions=reads("window subject grade school_id teacher_id reason"),
)
def list_left_out(
    student_exclusions: pd.DataFrame,
    samples: pd.DataFrame,
    student_models: pd.DataFrame,
    teacher_exclusions: pd.DataFrame,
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
    return pd.concat([*parts, teacher_exclusions.assign(kind="teacher", left_out_of="results")])
