"""Each teacher's share of each student's year in a tested subject."""

from typing import NamedTuple

import pandas as pd

from valueadded.core.frames import first_that_holds
from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.records.us.inputs import RECORDS
from valueadded.records.us.school_year import parts_of_year
from valueadded.records.us.subjects import ELA_AND_MATH, HOMEROOM, UNTESTED, in_spring
from valueadded.records.us.tables import INPUT_TABLES, TABLES

STUDENT_SUBJECT = ["student_id", "subject"]
NOTHING = 1e-9  # Less than this is what rounding leaves of a claim.
TAUGHT = ["subject", "student_id", "teacher_id", "school_id", "class_id"]
UNTESTED_SUBJECT = "nobody was tested in this subject this year"
UNTESTED_CLASS = "their classes count for no tested subject"
HOMEROOM_NOT_ELEMENTARY = "homeroom rows count only where the grade is known and is an elementary one"
HOMEROOM_UNUSED = "the homeroom's students were not tested, or had other teachers for the tested subjects"
NO_TIME = "the roster gives a share of 0, as for a whole year's leave, or dates outside the school year"
READS = {
    "rosters": reads(INPUT_TABLES["rosters"].names),
    "scores": reads("student_id subject season grade scale_score school_id"),
    "schools": reads("school_id max_grade"),
}


def from_scores(rows: pd.DataFrame, scores: pd.DataFrame, column: str) -> pd.Series:
    """For each row, the school or grade on the student's score: in the row's subject if possible, and in spring."""
    known = scores[scores[column].notna() & scores["student_id"].isin(rows["student_id"])]
    known = known.assign(later=~in_spring(known)).sort_values(["later", "subject", column])
    in_subject = rows[STUDENT_SUBJECT].merge(known.drop_duplicates(STUDENT_SUBJECT), how="left")[column]
    in_any = rows[["student_id"]].merge(known.drop_duplicates("student_id"), how="left")[column]
    return in_subject.fillna(in_any).set_axis(rows.index)


def with_school_and_grade(rosters: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """The rosters, with a blank school or grade taken from the student's score."""
    for column in ("school_id", "grade"):
        if (blank := rosters[column].isna()).any():
            rosters = rosters.assign(**{column: rosters[column].fillna(from_scores(rosters[blank], scores, column))})
    return rosters


def is_elementary(rosters: pd.DataFrame, schools: pd.DataFrame, top_elementary_grade: int) -> pd.Series:
    """The elementary grades, and the one after them in a school that ends there."""
    declared = rosters[["school_id"]].join(schools.set_index("school_id"), on="school_id")["max_grade"].astype(float)
    grade = rosters["grade"].astype(float)
    top = declared.fillna(grade.groupby(rosters["school_id"]).transform("max"))
    return (grade <= top_elementary_grade) | ((grade == top_elementary_grade + 1) & (grade == top))


def claims(rosters: pd.DataFrame, tested: pd.DataFrame, elementary: pd.Series) -> pd.DataFrame:
    """One row for each roster row and tested subject that it stands for, with the share that it has `claimed`.

    `rosters` says where in the year each row `begins` and `ends`. `tested` has the `student_id`, `subject` and `grade`
    of the scores. `listed_as` in the result is the subject as the roster has it.
    """
    rosters = rosters.assign(
        claimed=rosters["share"].fillna(rosters["ends"] - rosters["begins"]), listed_as=rosters["subject"]
    )
    is_homeroom = rosters["subject"] == HOMEROOM
    own = rosters[~is_homeroom & rosters["subject"].isin(tested["subject"].unique())]
    homerooms = _in_each_subject(rosters[is_homeroom & elementary], tested)
    homerooms["claimed"] *= 1 - _taken_by(own, homerooms)
    rows = pd.concat([own, homerooms], ignore_index=True)
    return rows[rows["teacher_id"].notna() & (rows["claimed"] > NOTHING)]


def usual_subjects(tested: pd.DataFrame) -> pd.DataFrame:
    """Each `grade`, with each `subject` in which at least half as many are tested as in its commonest one."""
    sat = tested.groupby(["grade", "subject"]).size()
    return sat[2 * sat >= sat.groupby("grade").transform("max")].index.to_frame(index=False)


def _in_each_subject(homerooms: pd.DataFrame, tested: pd.DataFrame) -> pd.DataFrame:
    """A homeroom row stands for the subjects usually tested in its grade, and any other that the student took."""
    homerooms = homerooms.drop(columns="subject").assign(number=range(len(homerooms)))
    by_grade = homerooms.merge(usual_subjects(tested), on="grade")
    by_student = homerooms.merge(tested[STUDENT_SUBJECT], on="student_id")
    rows = pd.concat([by_grade, by_student]).drop_duplicates(["number", "subject"])
    return rows.drop(columns="number").reset_index(drop=True)


def _taken_by(own: pd.DataFrame, homerooms: pd.DataFrame) -> pd.Series:
    """How much of each homeroom row's time the student spent in classes of the subject itself, from 0 to 1."""
    span = [*STUDENT_SUBJECT, "begins", "ends"]
    pairs = homerooms[span].reset_index().merge(own[[*span, "claimed"]], on=STUDENT_SUBJECT, suffixes=("", "_own"))
    overlap = pairs[["ends", "ends_own"]].min(axis=1) - pairs[["begins", "begins_own"]].max(axis=1)
    part_of_class = overlap.clip(lower=0) / (pairs["ends_own"] - pairs["begins_own"])
    taken = (pairs["claimed"] * part_of_class / (pairs["ends"] - pairs["begins"])).sort_values()
    return taken.groupby(pairs["index"]).sum().clip(upper=1).reindex(homerooms.index, fill_value=0.0)


class Shares(NamedTuple):
    """The tables that `share_out` returns."""

    shares: pd.DataFrame
    teachers_without_shares: pd.DataFrame


@step(RECORDS, outputs=[TABLES[name] for name in Shares._fields], config_sections=["district", "teacher"], **READS)
def share_out(
    rosters: pd.DataFrame, scores: pd.DataFrame, schools: pd.DataFrame, year: int, settings: Settings
) -> Shares:
    """Dosage: each teacher's share of each student's year in a tested subject, as docs/rosters.md sets out.

    Takes the year's rosters, scores and schools. A row's share is the one given, or else the part of the year that it
    covers, and no student's shares total over 1.

    Returns the shares, and the rostered teachers who have none, with the reason.
    """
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
        UNTESTED_CLASS: rows["subject"] == UNTESTED,
        UNTESTED_SUBJECT: ~rows["subject"].isin(tested),
    }
    return rows.assign(reason=first_that_holds(reasons).fillna(NO_TIME))


def tested_subjects(scores: pd.DataFrame) -> list[str]:
    """The subjects in which somebody has a score, in order."""
    return sorted(scores.loc[scores["scale_score"].notna(), "subject"].unique())


def placed_rosters(
    rosters: pd.DataFrame, scores: pd.DataFrame, schools: pd.DataFrame, year: int, settings: Settings
) -> pd.DataFrame:
    """The rosters, each row with its school, its grade, its part of the year and whether it is `elementary`."""
    rosters = with_school_and_grade(rosters, scores)
    placed = []
    # Untested classes are placed apart, so that their dates and grades cannot move anybody's share.
    for _, rows in list(rosters.groupby(may_be_tested(rosters, scores))) or [(True, rosters)]:
        parts = parts_of_year(rows, year, settings.district.first_day, settings.district.last_day)
        elementary = is_elementary(rows, schools, settings.teacher.top_elementary_grade)
        placed.append(rows.assign(begins=parts["begins"], ends=parts["ends"], elementary=elementary))
    return pd.concat(placed).sort_index()


def may_be_tested(rosters: pd.DataFrame, scores: pd.DataFrame) -> pd.Series:
    """Whether each roster row is of a subject that is or could be tested, or of a homeroom."""
    return rosters["subject"].isin([*scores["subject"].unique(), *ELA_AND_MATH, HOMEROOM])
