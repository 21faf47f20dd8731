"""Checks that each class counts for the right subject, and that each course's test is its outcome."""

import pandas as pd

from checks.registry import CheckOutcome, Checks, listed
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.core.text import counted
from valueadded.records.us.courses import ends_the_course
from valueadded.records.us.guards import taken_from_homerooms, taught_twice
from valueadded.records.us.shares import READS, claims, placed_rosters, tested_subjects
from valueadded.records.us.subjects import HOMEROOM

CHECKS = Checks()
IN_CLASS_TITLES = "Read class_subjects, and set any title that is wrong to none in class_titles."


@CHECKS.error("class_subjects", rosters=reads("subject"), scores=reads("subject scale_score"))
def every_tested_class_is_listed(
    class_subjects: pd.DataFrame, rosters: pd.DataFrame, scores: pd.DataFrame
) -> CheckOutcome:
    """The subjects that titles count for are exactly the tested ones on the rosters, and homeroom."""
    counting = {*tested_subjects(scores), HOMEROOM}
    titled = set(class_subjects["subject"].dropna())
    wrong = sorted((titled - counting) | (counting.intersection(rosters["subject"].unique()) - titled))
    return CheckOutcome(
        pd.DataFrame({"subject": wrong}), f"class_subjects and the rosters disagree about {listed(wrong)}."
    )


@CHECKS.warning("title_decisions")
def no_title_is_in_doubt(title_decisions: pd.DataFrame) -> CheckOutcome:
    """No class that counts for no tested subject has a title that suggests one."""
    rows = title_decisions.dropna(subset="might_be").sort_values("n_students", ascending=False, kind="stable")
    found = listed(f"{title!r} ({might_be})" for title, might_be in rows[["title", "might_be"]].to_numpy())
    problem = (
        f"The classes with {counted(len(rows), 'title')} count for no tested subject, but might be one: {found}. Their "
        "teachers get no result from them. In class_titles, give each title its subject, or none."
    )
    return CheckOutcome(rows, problem)


@CHECKS.warning("shares", **READS)
def students_have_one_class_in_a_subject(
    rosters: pd.DataFrame, scores: pd.DataFrame, schools: pd.DataFrame, year: int, settings: Settings
) -> CheckOutcome:
    """In no school do most students have two teachers at once, in different classes of one tested subject."""
    own = rosters[rosters["subject"].isin(tested_subjects(scores))]
    own = own[own.duplicated(["student_id", "subject"])]  # Nobody else can have two, and most districts have few.
    rosters = rosters[rosters["school_id"].isin(own["school_id"]) & rosters["subject"].isin(own["subject"])]
    rosters = placed_rosters(rosters, scores, schools, year, settings)
    rows = taught_twice(claims(rosters, scores, rosters["elementary"]))
    problem = (
        f"In {counted(rows['school_id'].nunique(dropna=False), 'school')}, most students have two teachers at once in "
        f"{listed(rows['subject'])}, and each teacher gets half of them. That is right if reading and writing are "
        f"taught apart. Otherwise a class of another subject has been taken for this one. {IN_CLASS_TITLES}"
    )
    return CheckOutcome(rows, problem)


@CHECKS.warning(
    "shares",
    shares=reads("student_id subject school_id teacher_id grade share"),
    rosters=reads("student_id subject teacher_id"),
)
def homerooms_keep_their_subjects(shares: pd.DataFrame, rosters: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """In no elementary school do a few people teach a tested subject to every homeroom, whose teachers get none."""
    elementary = shares[(shares["grade"] <= settings.teacher.top_elementary_grade).fillna(False)]
    homerooms = rosters.loc[rosters["subject"] == HOMEROOM, ["student_id", "teacher_id"]].dropna()
    rows = taken_from_homerooms(elementary, homerooms.merge(elementary[["student_id", "school_id"]].drop_duplicates()))
    problem = (
        f"In {counted(rows['school_id'].nunique(), 'school')}, a few people get nearly all of "
        f"{listed(rows['subject'])}, and the homeroom teachers almost none. That is right if specialists teach it. "
        f"Otherwise a class such as library has been taken for the subject. {IN_CLASS_TITLES}"
    )
    return CheckOutcome(rows, problem)


@CHECKS.warning("scores", scores=reads("student_id subject season scale_score"), rosters=reads("student_id subject"))
def taught_subjects_have_outcomes(scores: pd.DataFrame, rosters: pd.DataFrame) -> CheckOutcome:
    """No subject on the rosters has its last test before the spring, unless it is named as a course."""
    sat = scores.dropna(subset="scale_score")
    early = sat[ends_the_course(sat)].merge(rosters[["student_id", "subject"]].drop_duplicates())
    rows = early.groupby(["subject", "season"], as_index=False).agg(n_students=("student_id", "nunique"))
    problem = (
        f"In {listed(rows['subject'])}, most of the {rows['n_students'].sum():,} students who were tested before the "
        "spring have no later score, so their teachers get nothing for them. If that test ends a course of one "
        "semester, list the subject in growth.courses, and the test becomes its outcome."
    )
    return CheckOutcome(rows, problem)
