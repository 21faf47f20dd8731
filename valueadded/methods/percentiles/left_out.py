"""Those whom no step of growth percentiles sees: students with no score, and teachers with no ranked student."""

import pandas as pd

from valueadded.core.method import left_out
from valueadded.core.step import reads
from valueadded.methods.percentiles.cohorts import COMPARED
from valueadded.methods.percentiles.summaries import STUDENT
from valueadded.methods.percentiles.tables import PERCENTILES

NO_SCORE = "no spring score this year"
NO_STUDENTS = "none of the teacher's students has a growth percentile in this subject"


@left_out(
    COMPARED,
    scores=reads("subject grade student_id"),
    shares=reads("subject grade student_id teacher_id"),
    percentile_priors=reads(STUDENT),
    teacher_growth_percentiles=reads("subject teacher_id"),
)
def list_left_out(
    scores: pd.DataFrame,
    shares: pd.DataFrame,
    percentile_priors: pd.DataFrame,
    teacher_growth_percentiles: pd.DataFrame,
) -> pd.DataFrame:
    """A row of `exclusions` for each student with no score, and each teacher with no ranked student."""
    known = pd.concat([scores, shares])[[*STUDENT, "grade"]]
    untested = _not_in(known, percentile_priors, STUDENT).sort_values("grade").drop_duplicates(STUDENT)
    students = untested.assign(kind="student", reason=NO_SCORE)
    teacher = ["subject", "teacher_id"]
    teachers = _not_in(shares[teacher].drop_duplicates(), teacher_growth_percentiles, teacher)
    return pd.concat([students, teachers.assign(kind="teacher", reason=NO_STUDENTS)]).assign(left_out_of=PERCENTILES)


def _not_in(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    found = rows[key].merge(others[key].drop_duplicates(), on=key, how="left", indicator=True)
    return rows[(found["_merge"] == "left_only").to_numpy()]
