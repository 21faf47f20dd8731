"""16–18 value added, from students' entries to each school's results."""

import pandas as pd

from assets.group import Group, Metadata
from assets.metadata import distinct, summary
from valueadded.methods.level3.entries import list_differences, score_entries
from valueadded.methods.level3.results import add_up_entries

INPUTS = Group("level3_inputs")
LEVEL_3 = Group("level3")


@INPUTS.asset()
def level3_entries(rows: pd.DataFrame) -> Metadata:
    """Each entry's subject and points, with its student's prior attainment."""
    return distinct(rows, schools="school_id", subjects="qual_id")


@INPUTS.asset()
def level3_national(rows: pd.DataFrame) -> Metadata:
    """The national line and spreads of each subject, from the Department's workbook."""
    return distinct(rows, lines="qual_id")


@LEVEL_3.asset(score_entries)
def entry_value_added(rows: pd.DataFrame) -> Metadata:
    """Each entry's points against those on its subject's national line."""
    return summary(rows, "value_added") | {"left out": int(rows["reason"].count())}


@LEVEL_3.asset(add_up_entries)
def level3_value_added(rows: pd.DataFrame) -> Metadata:
    """Each school's value added in each subject, qualification and cohort, with its bounds."""
    return distinct(rows, schools="school_id", subjects="qual_id")


@LEVEL_3.asset(add_up_entries)
def level3_disadvantaged(rows: pd.DataFrame) -> Metadata:
    """The same for each school's disadvantaged students."""
    return distinct(rows, schools="school_id")


@LEVEL_3.asset(add_up_entries)
def level3_groups(rows: pd.DataFrame) -> Metadata:
    """The same for each trust or other group of schools."""
    return distinct(rows, groups="group_id")


@LEVEL_3.asset(list_differences)
def level3_differences(rows: pd.DataFrame) -> Metadata:
    """Each entry's figure that differs from the one in the Department's checking file."""
    return distinct(rows, students="pupil_id")
