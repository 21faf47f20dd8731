"""The students and teachers who have no growth percentile, and why."""

import numpy as np
import pandas as pd

from valueadded.core.method import left_out
from valueadded.core.step import reads
from valueadded.methods.percentiles.summaries import STUDENT
from valueadded.methods.percentiles.years import COMPARED

PERCENTILES = "growth percentiles"
NO_SCORE = "no spring score this year"
NO_PRIOR = "no spring score for the grade before, in the last year that was tested"
NO_BASELINE = "the baseline has no curves for the student's run of tests"
TOO_FEW = "too few students sat the same run of tests"
NO_STUDENTS = "none of the teacher's students has a growth percentile in this subject"


@left_out(
    COMPARED,
    scores=reads("subject grade student_id"),
    shares=reads("subject grade student_id teacher_id"),
    percentile_priors=reads("subject grade student_id school_id norm_group_1"),
    percentile_coefficients=reads("subject grade baseline_year"),
    student_growth_percentiles=reads(STUDENT),
    teacher_growth_percentiles=reads("subject teacher_id"),
)
def list_left_out(
    scores: pd.DataFrame,
    shares: pd.DataFrame,
    percentile_priors: pd.DataFrame,
    percentile_coefficients: pd.DataFrame,
    student_growth_percentiles: pd.DataFrame,
    teacher_growth_percentiles: pd.DataFrame,
) -> pd.DataFrame:
    known = pd.concat([scores, shares])[[*STUDENT, "grade"]]
    untested = _not_in(known, percentile_priors, STUDENT).sort_values("grade").drop_duplicates(STUDENT)
    unranked = _not_in(percentile_priors, student_growth_percentiles, STUDENT)
    fitted_afresh = _not_in(unranked, percentile_coefficients.dropna(subset="baseline_year"), ["subject", "grade"])
    why = np.select(
        [unranked["norm_group_1"].isna(), unranked.index.isin(fitted_afresh.index)], [NO_PRIOR, TOO_FEW], NO_BASELINE
    )
    students = pd.concat([untested.assign(reason=NO_SCORE), unranked.assign(reason=why)]).assign(kind="student")
    teacher = ["subject", "teacher_id"]
    teachers = _not_in(shares[teacher].drop_duplicates(), teacher_growth_percentiles, teacher)
    return pd.concat([students, teachers.assign(kind="teacher", reason=NO_STUDENTS)]).assign(left_out_of=PERCENTILES)


def _not_in(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    found = rows[key].merge(others[key].drop_duplicates(), on=key, how="left", indicator=True)
    return rows[(found["_merge"] == "left_only").to_numpy()]
