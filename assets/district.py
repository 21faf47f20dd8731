"""A district's records, as they were read."""

import pandas as pd

from assets.group import Group, Metadata
from assets.shown import distinct, summary

INPUTS = Group("teacher_inputs")


@INPUTS.asset()
def scores(rows: pd.DataFrame) -> Metadata:
    """Each student's test scores."""
    return distinct(rows, students="student_id") | summary(rows, "scale_score")


@INPUTS.asset()
def rosters(rows: pd.DataFrame) -> Metadata:
    """Who taught each student."""
    return distinct(rows, teachers="teacher_id", schools="school_id")


@INPUTS.asset()
def students(rows: pd.DataFrame) -> Metadata:
    """Each student's characteristics in the year."""
    return distinct(rows, students="student_id")


@INPUTS.asset()
def teachers(rows: pd.DataFrame) -> Metadata:
    """Each teacher's name and years of experience."""
    return distinct(rows, teachers="teacher_id") | summary(rows, "experience")


@INPUTS.asset()
def schools(rows: pd.DataFrame) -> Metadata:
    """Each school's name and grades."""
    return distinct(rows, schools="school_id")
