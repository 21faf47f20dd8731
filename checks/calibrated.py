"""Checks on the calibrated estimator."""

import pandas as pd

from checks.rules import Faults, Rules, counts_differ, differs
from valueadded.common.frames import group_means, group_numbers
from valueadded.settings import Settings
from valueadded.teacher.tables import CELL, CELL_WINDOW

RULES = Rules()


def _students(table: pd.DataFrame, by: list[str]) -> pd.Series:
    return table.groupby(by)["n_students"].sum()


def _uneven(rows: pd.DataFrame, settings: Settings) -> pd.Series:
    margin = settings.teacher.interval_z * rows["se"]
    return differs(rows["lower"], rows["value_added"] - margin) | differs(rows["upper"], rows["value_added"] + margin)


@RULES.error("gain_years")
def gains_hold_every_student(gain_years: pd.DataFrame, teacher_years: pd.DataFrame) -> Faults:
    """Both estimators use the same students."""
    return Faults(
        counts_differ(CELL, _students(teacher_years, CELL), _students(gain_years, CELL)),
        "The estimators' students differ",
    )


@RULES.error("placebo_years")
def shuffle_keeps_each_school_whole(placebo_years: pd.DataFrame, teacher_years: pd.DataFrame) -> Faults:
    """Shuffling moves students only within their school, so its total residual is the same."""
    school = [*CELL, "school_id"]
    totals = [
        table.assign(total=table["raw_effect"] * table["n_students"]).groupby(school)["total"].sum()
        for table in (teacher_years, placebo_years)
    ]
    both = pd.concat(totals, axis=1, keys=["real", "shuffled"])
    return Faults(
        both[differs(both["shuffled"], both["real"])].reset_index(), "The shuffle moved students between schools"
    )


@RULES.error("teacher_calibrated")
def calibrated_results_are_sound(teacher_calibrated: pd.DataFrame, settings: Settings) -> Faults:
    """Calibrated estimates average 0, have even bounds, and are significant only if calibrated and clear of 0."""
    rows = teacher_calibrated
    cell = group_numbers(*(rows[name] for name in CELL_WINDOW))
    off_centre = differs(group_means(cell, rows["value_added"], rows["n_students"]), 0)[cell]
    clear = rows["calibrated"] & (abs(rows["value_added"]) > settings.teacher.interval_z * rows["se"])
    return Faults(
        rows[off_centre | _uneven(rows, settings) | (rows["significant"] != clear)],
        "Calibrated results are inconsistent",
    )


@RULES.warning("calibrated_components")
def teachers_are_seen_twice(calibrated_components: pd.DataFrame) -> Faults:
    """Enough teachers are seen in two years to separate lasting effects from one class's year."""
    problem = "Too few teachers are seen twice to tell a teacher from one class's year, so intervals are not calibrated"
    return Faults(calibrated_components[~calibrated_components["calibrated"]], problem)
