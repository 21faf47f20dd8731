"""Rostered teachers whom no step of the teacher model sees, because none of their students counts toward them."""

import pandas as pd

from valueadded.core.frames import first_that_holds, of_year
from valueadded.core.method import left_out
from valueadded.core.step import THREE_YEARS, reads
from valueadded.methods.nyc.links import has_teacher
from valueadded.methods.nyc.samples import NOT_TESTED
from valueadded.methods.nyc.tables import MODELLED
from valueadded.records.us.subjects import ELA_AND_MATH, HOMEROOM

BETWEEN_TERMS = "not on this teacher's roster on 31 October or at the end of the year"
ONLY_HOMEROOM = "homeroom counts only in elementary grades, for students with no teacher of the subject"
NOBODY_COUNTS = "none of their students counts toward them, for which the commonest reason is: "
TEACHER = ["subject", "teacher_id"]
STUDENT_SUBJECT = ["subject", "student_id"]


@left_out(
    MODELLED,
    student_exclusions=reads("subject student_id reason"),
    uncounted_students=reads("subject student_id reason"),
    links=reads("subject student_id teacher_id"),
    teacher_exclusions=reads("window subject teacher_id"),
    teacher_effects=reads("window subject teacher_id"),
    teaching_assignments=reads("teacher_id member_id", THREE_YEARS),
    rosters=reads("student_id subject grade school_id teacher_id"),
    term_rosters=reads("student_id subject teacher_id"),
)
def list_left_out(
    student_exclusions: pd.DataFrame,
    uncounted_students: pd.DataFrame,
    links: pd.DataFrame,
    teacher_exclusions: pd.DataFrame,
    teacher_effects: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    rosters: pd.DataFrame,
    term_rosters: pd.DataFrame,
    year: int,
) -> pd.DataFrame:
    """A row of `exclusions` for each rostered teacher with no students counted, with their commonest reason."""
    students = pd.concat([student_exclusions, uncounted_students])

    rostered = _without_a_row(rosters, pd.concat([teacher_effects, teacher_exclusions]), teaching_assignments)
    reasons = _why_students_do_not_count(rostered, term_rosters, links, of_year(teaching_assignments, year), students)
    return _with_commonest_reason(reasons).assign(kind="teacher", left_out_of="results")


def _without_a_row(rosters: pd.DataFrame, units: pd.DataFrame, teaching_assignments: pd.DataFrame) -> pd.DataFrame:
    """The roster rows of teachers who are in no one-year unit of the subject, alone or in a team.

    `window` is 1 if earlier years still put them in a three-year unit, and blank if they lack both windows.
    """
    members = teaching_assignments[["teacher_id", "member_id"]].drop_duplicates()
    units = (
        units[["window", *TEACHER]].merge(members, on="teacher_id").assign(teacher_id=lambda rows: rows["member_id"])
    )
    either_subject = units.assign(subject=HOMEROOM)
    shortest = pd.concat([units, either_subject]).groupby(TEACHER)["window"].min().reset_index()
    rows = rosters[rosters["subject"].isin([*ELA_AND_MATH, HOMEROOM])].dropna(subset="teacher_id")
    rows = rows.merge(shortest, on=TEACHER, how="left").query("window != 1").drop_duplicates()
    return rows.assign(window=rows["window"].clip(upper=1))


def _why_students_do_not_count(
    rostered: pd.DataFrame,
    term_rosters: pd.DataFrame,
    links: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    students: pd.DataFrame,
) -> pd.DataFrame:
    """Some roster rows, each with its reason. A homeroom row has one for each subject."""
    pair = ["student_id", *TEACHER]
    in_terms = term_rosters.loc[term_rosters["teacher_id"].isin(rostered["teacher_id"].unique()), pair]
    tested_in = [(taught, tested) for tested in ELA_AND_MATH for taught in (tested, HOMEROOM)]
    statuses = students[[*STUDENT_SUBJECT, "reason"]].rename(columns={"subject": "tested"})
    unlinked = links.loc[~has_teacher(links), STUDENT_SUBJECT].rename(columns={"subject": "tested"})
    rows = (
        rostered.merge(in_terms.drop_duplicates(), on=pair, how="left", indicator="in_terms")
        .merge(pd.DataFrame(tested_in, columns=["subject", "tested"]), on="subject")
        .merge(statuses, on=["tested", "student_id"], how="left")
        .merge(unlinked, on=["tested", "student_id"], how="left", indicator="unlinked")
    )
    passed_over = ~rows["teacher_id"].isin(teaching_assignments["member_id"]) & (rows["unlinked"] != "both")
    not_theirs = first_that_holds(
        {BETWEEN_TERMS: rows["in_terms"] != "both", ONLY_HOMEROOM: (rows["subject"] == HOMEROOM) & passed_over}
    )
    return rows.assign(reason=not_theirs.fillna(rows["reason"]).fillna(NOT_TESTED))


def _with_commonest_reason(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each teacher and subject, in the school and grade of most of their students."""

    def commonest(*columns: str) -> pd.DataFrame:
        counts = rows.groupby([*TEACHER, *columns], dropna=False).size().sort_values(ascending=False, kind="stable")
        return counts.index.to_frame(index=False).drop_duplicates(TEACHER)

    teachers = commonest("window", "school_id", "grade").merge(commonest("reason"), on=TEACHER).sort_values(TEACHER)
    subject = teachers["subject"].mask(teachers["subject"] == HOMEROOM)
    return teachers.assign(subject=subject, reason=NOBODY_COUNTS + teachers["reason"].astype("str"))
