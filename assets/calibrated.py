"""The growth model's results beside New York's, and the evidence on both."""

import pandas as pd

from assets.group import Group, Metadata
from assets.metadata import distinct, histogram, summary, whole_table
from valueadded.methods.calibrated.gains import fit_gains
from valueadded.methods.calibrated.placebo import shuffle_students
from valueadded.methods.calibrated.results import calibrate
from valueadded.methods.calibrated.validity import assess_validity

CALIBRATED = Group("calibrated_estimator")


@CALIBRATED.asset(fit_gains)
def student_expectations(rows: pd.DataFrame) -> Metadata:
    """The growth model's expected score for each student of New York's model."""
    return summary(rows, "expected")


@CALIBRATED.asset(shuffle_students)
def placebo_years(rows: pd.DataFrame) -> Metadata:
    """Teachers' yearly means with students shuffled among their school's classes."""
    return distinct(rows, teachers="teacher_id", schools="school_id")


@CALIBRATED.asset(calibrate)
def teacher_calibrated(rows: pd.DataFrame) -> Metadata:
    """The growth model's result for each teacher and team of New York's model."""
    return distinct(rows, teachers="teacher_id", schools="school_id") | histogram(
        rows, "value_added", "Lasting effect (z-scores)"
    )


@CALIBRATED.asset(assess_validity)
def teacher_validity(rows: pd.DataFrame) -> Metadata:
    """Evidence from these data on how far to trust each estimate."""
    return whole_table(rows)
