"""The pupils whom Progress 8 leaves out."""

import pandas as pd

from valueadded.core.method import left_out
from valueadded.core.step import reads
from valueadded.methods.progress8.tables import KEY_STAGE_4


@left_out(KEY_STAGE_4, pupil_progress8=reads("school_id pupil_id reason"), ks4_results=reads("pupil_id"))
def list_left_out(pupil_progress8: pd.DataFrame, ks4_results: pd.DataFrame) -> pd.DataFrame:
    unscored = pupil_progress8.dropna(subset="reason").assign(left_out_of="Progress 8")
    unlisted = ks4_results[~ks4_results["pupil_id"].isin(pupil_progress8["pupil_id"])].drop_duplicates("pupil_id")
    unlisted = unlisted.sort_values("pupil_id").assign(
        left_out_of="Attainment 8", reason="has results, but is not in ks4_pupils"
    )
    return pd.concat([unscored, unlisted]).assign(kind="pupil", measure="progress8")
