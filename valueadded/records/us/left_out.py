"""The rostered teachers who have no share of any student, and whom no method therefore sees."""

import numpy as np
import pandas as pd

from valueadded.core.method import left_out
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.records.us.inputs import RECORDS
from valueadded.records.us.shares import READS, placed_rosters, tested_subjects
from valueadded.records.us.subjects import HOMEROOM

UNTESTED_SUBJECT = "nobody was tested in this subject this year"
HOMEROOM_NOT_ELEMENTARY = "homeroom rows count only where the grade is known and is an elementary one"
HOMEROOM_UNUSED = "the homeroom's students were not tested, or had other teachers for the tested subjects"
NO_TIME = "the roster gives a share of 0, or dates outside the school year"


@left_out(RECORDS, obeys=["district", "teacher"], shares=reads("subject teacher_id"), **READS)
def teachers_without_shares(
    shares: pd.DataFrame,
    rosters: pd.DataFrame,
    scores: pd.DataFrame,
    schools: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    """Each method lists the teachers who have shares and get no result from it."""
    post, tested = ["subject", "school_id", "teacher_id"], tested_subjects(scores)
    rosters = placed_rosters(rosters, scores, schools, year, settings)
    rows = rosters.groupby(post, dropna=False, as_index=False)["elementary"].any().dropna(subset="teacher_id")
    rows = rows.merge(shares[["subject", "teacher_id"]].drop_duplicates(), how="left", indicator="found")
    unseen = ~rows["teacher_id"].isin(shares["teacher_id"])
    rows = rows[unseen | (rows["subject"].isin(tested) & (rows["found"] == "left_only"))]

    homeroom = rows["subject"] == HOMEROOM
    reasons = {
        HOMEROOM_NOT_ELEMENTARY: homeroom & ~rows["elementary"],
        HOMEROOM_UNUSED: homeroom,
        UNTESTED_SUBJECT: ~rows["subject"].isin(tested),
    }
    reason = np.select(list(reasons.values()), list(reasons), NO_TIME)
    return rows[post].assign(kind="teacher", left_out_of="shares", reason=reason)
