"""The pupils whom Progress 8 leaves out."""

import pandas as pd

from valueadded.progress8.tables import NOT_IN_COHORT
from valueadded.progress8.years import KEY_STAGE_4
from valueadded.steps.method import left_out
from valueadded.steps.step import reads


@left_out(KEY_STAGE_4, pupil_progress8=reads("school_id pupil_id reason"), award_slots=reads("pupil_id use"))
def list_left_out(pupil_progress8: pd.DataFrame, award_slots: pd.DataFrame) -> pd.DataFrame:
    unscored = pupil_progress8.dropna(subset="reason").assign(left_out_of="Progress 8")
    unlisted = award_slots.loc[award_slots["use"] == NOT_IN_COHORT, ["pupil_id"]].drop_duplicates()
    unlisted = unlisted.sort_values("pupil_id").assign(
        left_out_of="Attainment 8", reason="has results, but is not in ks4_pupils"
    )
    return pd.concat([unscored, unlisted]).assign(kind="pupil", measure="progress8")
