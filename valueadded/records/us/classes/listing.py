"""The published list of what each class title counted for."""

import pandas as pd

from valueadded.core.step import reads, step
from valueadded.records.us.inputs import RECORDS
from valueadded.records.us.shares import tested_subjects
from valueadded.records.us.subjects import HOMEROOM
from valueadded.records.us.tables import TABLES

BY_ROSTERS = "rosters"


@step(
    RECORDS,
    outputs=[TABLES["class_subjects"]],
    title_decisions=reads("title subject decided_by n_classes n_students"),
    rosters=reads("student_id subject school_id class_id teacher_id"),
    scores=reads("subject scale_score"),
)
def list_class_subjects(title_decisions: pd.DataFrame, rosters: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """List the subject that each class title counted for, and what decided it.

    Takes the reader's decisions, and the year's rosters and scores. Rosters that give each row's subject have no
    titles, so there the subject stands as the title. Returns a row for each title and subject.
    """
    given = rosters[~rosters["subject"].isin(title_decisions["subject"])]
    given = given.assign(room=given.groupby(["school_id", "class_id"], dropna=False).ngroup())
    given = given.groupby("subject", as_index=False).agg(
        n_classes=("room", "nunique"), n_students=("student_id", "nunique")
    )
    rows = pd.concat([title_decisions, given.assign(title=given["subject"], decided_by=BY_ROSTERS)])
    rows["subject"] = rows["subject"].where(rows["subject"].isin([*tested_subjects(scores), HOMEROOM]))
    # A class that lists two untested subjects has a row for each.
    return rows.sort_values(["title", "subject", "n_students"]).drop_duplicates(["title", "subject"], keep="last")
