"""The pupils whom the median lines leave out."""

import pandas as pd

from valueadded.core.method import left_out
from valueadded.core.step import reads
from valueadded.methods.median_lines.tables import SCHOOLS


@left_out(
    SCHOOLS,
    ineligible_pupils=reads("pupil_id school_id reason"),
    cohorts=reads("measure pupil_id school_id"),
    input_scores=reads("measure pupil_id reason"),
)
def list_left_out(ineligible_pupils: pd.DataFrame, cohorts: pd.DataFrame, input_scores: pd.DataFrame) -> pd.DataFrame:
    unscored = cohorts.merge(input_scores.dropna(subset="reason"), on=["year", "measure", "pupil_id"])
    parts = [ineligible_pupils.assign(left_out_of="cohort"), unscored.assign(left_out_of="school score")]
    return pd.concat(parts).assign(kind="pupil")
