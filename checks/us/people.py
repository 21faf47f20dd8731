"""Checks on the tables of students and of teachers."""

import pandas as pd

from checks.inputs import poorly_matched
from checks.rules import Faults, Rules
from checks.us.scores import CELL, cells_of, tested_in
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.core.text import counted
from valueadded.records.us.subjects import ELA_AND_MATH, HOMEROOM
from valueadded.records.us.tables import FLAGS

RULES = Rules()


@RULES.warning("students", scores=reads("subject"))
def covariates_vary(students: pd.DataFrame, scores: pd.DataFrame) -> Faults:
    """Each student covariate is present and takes more than one value."""
    names = [*FLAGS, "absences", "suspensions"]
    flat = [name for name in names if len(scores) and students[name].astype(float).fillna(0).nunique() < 2]
    problem = (
        f"Results are not adjusted for these, as they are absent from students or the same for everyone: "
        f"{', '.join(flat)}. Add any that you have."
    )
    return Faults(pd.DataFrame({"covariate": flat}), problem)


@RULES.warning("students", students=reads("student_id"))
def students_match_scores(students: pd.DataFrame, scores: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """If the students table has the year, most tested students are in it."""
    tested = tested_in(scores, year)
    matched = tested["student_id"].isin(students["student_id"]) | students.empty
    rows = poorly_matched(tested, matched, CELL, settings.checks.min_match_share)
    problem = (
        f"In {cells_of(rows)}, under {settings.checks.min_match_share:.0%} of tested students have a row in students, "
        "and the rest count as having no flag. Check that the table is whole, and uses the same ids as scores."
    )
    return Faults(rows, problem)


@RULES.warning("teachers", teachers=reads("teacher_id experience"), rosters=reads("subject teacher_id"))
def teachers_match_rosters(teachers: pd.DataFrame, rosters: pd.DataFrame, settings: Settings) -> Faults:
    """Most teachers of ela, math and homerooms have a known experience."""
    named = rosters.loc[rosters["subject"].isin([*ELA_AND_MATH, HOMEROOM]), ["teacher_id"]].dropna().drop_duplicates()
    known = named["teacher_id"].isin(teachers.dropna(subset="experience")["teacher_id"])
    rows = named[~known & (known.mean() < settings.checks.min_match_share)]
    problem = (
        f"The experience of {len(rows):,} of {len(named):,} rostered teachers is not known, so New York's model cannot "
        "compare them with their peers. Give it in the teachers table, under the ids that the rosters use."
    )
    return Faults(rows, problem, {"share_known": known.mean()})


@RULES.warning("teachers", teachers=reads("teacher_id experience"))
def experience_starts_at_1(teachers: pd.DataFrame, settings: Settings) -> Faults:
    """No teacher has 0 years of experience, unless district.experience_starts_at is 0."""
    most = teachers.groupby("teacher_id", as_index=False)["experience"].max()
    rows = most[(most["experience"] == 0) & (settings.district.experience_starts_at == 1)]
    problem = (
        f"Experience is 0 for {counted(len(rows), 'teacher')}, but a first year is taken to be 1. If your records "
        "count completed years, every teacher is a year out: set district.experience_starts_at = 0."
    )
    return Faults(rows, problem, {"least_experience": most["experience"].min()})
