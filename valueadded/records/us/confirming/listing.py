"""The rows that teachers are asked to confirm, with the students whom nobody claims."""

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.records.us.shares import NOTHING, STUDENT_SUBJECT, claims, placed_rosters, usual_subjects
from valueadded.records.us.subjects import in_spring

UNCLAIMED = "Nobody claims this student"
OVER_CLAIMED = "Claimed for more than the whole year"
PARTLY_CLAIMED = "Claimed for only part of the year"
NEARLY_WHOLE = 0.95
LISTED = ["school_id", "teacher_id", "subject", "class_id", "student_id"]


def roster_listing(
    rosters: pd.DataFrame, scores: pd.DataFrame, schools: pd.DataFrame, year: int, settings: Settings
) -> pd.DataFrame:
    """One row for each student, teacher, subject and class, and one for each student and subject with no teacher.

    `scores` covers this year and earlier ones. Rosters are confirmed before the spring scores arrive, and until then
    the subjects and grades that count are those of the last spring with scores.
    """
    now = scores[scores["year"] == year]
    spring = scores[in_spring(scores) & scores["scale_score"].notna()]
    last_spring = spring[spring["year"] == spring["year"].max()]
    tested = last_spring if (last_spring["year"] == year).any() else last_spring.assign(student_id="")
    rosters = placed_rosters(rosters, now, schools, year, settings)
    claimed = claims(rosters, tested, rosters["elementary"])
    claimed["total"] = claimed.groupby(STUDENT_SUBJECT)["claimed"].transform("sum")

    # A homeroom row stands for several subjects, but is listed once, as the export has it.
    key = ["school_id", "teacher_id", "listed_as", "class_id", "student_id"]
    by_subject = claimed.groupby([*key, "subject"], dropna=False).agg(
        grade=("grade", "max"), listed_share=("claimed", "sum"), total=("total", "max")
    )
    listed = by_subject.groupby(key, dropna=False).max().reset_index().rename(columns={"listed_as": "subject"})
    conditions = [listed["total"] > 1 + NOTHING, listed["total"] < NEARLY_WHOLE]
    listed["attention"] = np.select(conditions, [OVER_CLAIMED, PARTLY_CLAIMED], "")

    unclaimed = _unclaimed(rosters, tested, claimed).assign(total=0.0, attention=UNCLAIMED)
    return pd.concat([unclaimed, listed]).sort_values(LISTED, na_position="first", ignore_index=True)


def _unclaimed(rosters: pd.DataFrame, tested: pd.DataFrame, claimed: pd.DataFrame) -> pd.DataFrame:
    """A student needs a teacher in each subject that they took or, lacking scores, that their grade usually sits."""
    enrolled = rosters.sort_values(["ends", "school_id", "grade"]).groupby("student_id")[["school_id", "grade"]].last()
    sat = tested.loc[tested["student_id"] != "", [*STUDENT_SUBJECT, "school_id", "grade"]]
    sat["school_id"] = sat["student_id"].map(enrolled["school_id"]).fillna(sat["school_id"])

    due = enrolled[~enrolled.index.isin(sat["student_id"])].reset_index().merge(usual_subjects(tested), on="grade")
    # A student with teachers in as many subjects as are usual takes a course, such as algebra, in place of one.
    subjects_claimed = due["student_id"].map(claimed.groupby("student_id")["subject"].nunique()).fillna(0)
    due = due[subjects_claimed < due["student_id"].map(due["student_id"].value_counts())]

    needed = pd.concat([sat, due]).drop_duplicates(STUDENT_SUBJECT)
    needed = needed.merge(claimed[STUDENT_SUBJECT].drop_duplicates(), how="left", indicator="found")
    return needed[needed["found"] == "left_only"].drop(columns="found")
