"""Each teacher's share of each student's year in a tested subject."""

from typing import NamedTuple

import pandas as pd

from valueadded.core.frames import first_that_holds
from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.records.us.claims import STUDENT_SUBJECT, claims, is_elementary, with_school_and_grade
from valueadded.records.us.inputs import RECORDS
from valueadded.records.us.school_year import parts_of_year
from valueadded.records.us.subjects import HOMEROOM
from valueadded.records.us.tables import INPUT_TABLES, TABLES

TAUGHT = ["subject", "student_id", "teacher_id", "school_id", "class_id"]
UNTESTED_SUBJECT = "nobody was tested in this subject this year"
HOMEROOM_NOT_ELEMENTARY = "homeroom rows count only where the grade is known and is an elementary one"
HOMEROOM_UNUSED = "the homeroom's students were not tested, or had other teachers for the tested subjects"
NO_TIME = "the roster gives a share of 0, or dates outside the school year"
READS = {
    "rosters": reads(INPUT_TABLES["rosters"].names),
    "scores": reads("student_id subject season grade scale_score school_id"),
    "schools": reads("school_id max_grade"),
}


class Shares(NamedTuple):
    shares: pd.DataFrame
    teachers_without_shares: pd.DataFrame


@step(RECORDS, makes=[TABLES[name] for name in Shares._fields], obeys=["district", "teacher"], **READS)
def share_out(
    rosters: pd.DataFrame, scores: pd.DataFrame, schools: pd.DataFrame, year: int, settings: Settings
) -> Shares:
    """A row's share is the one given, else the part of the year that it covers. No student's shares total over 1."""
    rosters = placed_rosters(rosters, scores, schools, year, settings)
    tested = scores[scores["subject"].isin(tested_subjects(scores))]
    rows = claims(rosters, tested, rosters["elementary"])
    rows = rows.sort_values("claimed")  # Sums then do not depend on the order of rows, or on how ids sort.
    rows["share"] = rows["claimed"] / rows.groupby(STUDENT_SUBJECT)["claimed"].transform("sum").clip(lower=1)
    shares = rows.groupby(TAUGHT, dropna=False, as_index=False).agg(grade=("grade", "max"), share=("share", "sum"))
    # Rounding can leave a sum just above 1.
    shares = shares.assign(share=shares["share"].clip(upper=1))
    return Shares(shares, _without_shares(rosters, shares, tested_subjects(scores)))


def _without_shares(rosters: pd.DataFrame, shares: pd.DataFrame, tested: list[str]) -> pd.DataFrame:
    """No method sees these teachers. Each lists those who have shares and get no result from it."""
    post = ["subject", "school_id", "teacher_id"]
    rows = rosters.groupby(post, dropna=False, as_index=False)["elementary"].any().dropna(subset="teacher_id")
    with_shares = shares[["subject", "teacher_id"]].drop_duplicates()
    rows = rows.merge(with_shares, how="left", indicator="found")
    unseen = ~rows["teacher_id"].isin(with_shares["teacher_id"])
    rows = rows[unseen | (rows["subject"].isin(tested) & (rows["found"] == "left_only"))]
    homeroom = rows["subject"] == HOMEROOM
    reasons = {
        HOMEROOM_NOT_ELEMENTARY: homeroom & ~rows["elementary"],
        HOMEROOM_UNUSED: homeroom,
        UNTESTED_SUBJECT: ~rows["subject"].isin(tested),
    }
    return rows.assign(reason=first_that_holds(reasons).fillna(NO_TIME))


def tested_subjects(scores: pd.DataFrame) -> list[str]:
    return sorted(scores.loc[scores["scale_score"].notna(), "subject"].unique())


def placed_rosters(
    rosters: pd.DataFrame, scores: pd.DataFrame, schools: pd.DataFrame, year: int, settings: Settings
) -> pd.DataFrame:
    """The rosters, each row with its school, its grade, its part of the year and whether it is `elementary`."""
    rosters = with_school_and_grade(rosters, scores)
    parts = parts_of_year(rosters, year, settings.district.first_day, settings.district.last_day)
    elementary = is_elementary(rosters, schools, settings.teacher.top_elementary_grade)
    return rosters.assign(begins=parts["begins"], ends=parts["ends"], elementary=elementary)
