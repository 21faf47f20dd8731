"""What each roster row claims of a student's year in a tested subject, before claims are scaled down."""

import pandas as pd

from valueadded.records.us.subjects import HOMEROOM, in_spring

STUDENT_SUBJECT = ["student_id", "subject"]
NOTHING = 1e-9  # Less than this is what rounding leaves of a claim.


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
    """A homeroom row stands for the subjects usually tested in its grade, and any other that the student sat."""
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
