"""Checks on a district's records."""

import numpy as np
import pandas as pd

from checks.inputs import jumps, poorly_matched
from checks.rules import Faults, Rules
from valueadded.common.frames import first_rows, group_numbers, positions, rows_where
from valueadded.district.tables import INPUT_TABLES
from valueadded.settings import Settings
from valueadded.steps.step import WITH_LAST_YEAR

RULES = Rules()
CELL = ["subject", "grade"]


def _tested(scores: pd.DataFrame, year: int) -> pd.DataFrame:
    return rows_where(scores, (scores["year"] == year) & scores["scale_score"].notna())


@RULES.warning("scores")
def no_sentinel_scores(scores: pd.DataFrame, settings: Settings) -> Faults:
    """No score is a code for "missing", such as 0 or 999."""
    rows = scores[scores["scale_score"].isin(settings.checks.sentinel_scores)]
    return Faults(rows, "Scores look like codes for a missing value, and count as real unless listed in input.missing")


@RULES.warning("scores")
def scores_match_rosters(scores: pd.DataFrame, rosters: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """Most tested students are on a roster."""
    tested = _tested(scores, year)
    matched = positions(tested["student_id"], rosters["student_id"]) >= 0
    rows = poorly_matched(tested, matched, CELL, settings.checks.min_match_share)
    return Faults(rows, "Low match between scores and rosters: tested students are on no roster")


@RULES.warning("scores", scores=WITH_LAST_YEAR)
def scores_match_last_year(scores: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """Where the grade below was tested last year, most students have a score from then."""
    now, last = _tested(scores, year), _tested(scores, year - 1)
    now = rows_where(now, now["grade"].isin(last["grade"].unique() + 1))
    matched = positions(now["student_id"], last["student_id"]) >= 0
    rows = poorly_matched(now, matched, CELL, settings.checks.min_match_share)
    return Faults(rows, "Low match between years: students have no score last year")


@RULES.warning("scores", scores=WITH_LAST_YEAR)
def cohorts_are_steady(scores: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """Each subject and grade has about last year's size and mean."""
    tested = scores[["year", *CELL, "scale_score"]].dropna()
    return Faults(jumps(tested, CELL, "scale_score", year, settings), "The cohort's size or mean jumped from last year")


@RULES.warning("rosters")
def class_sizes_are_plausible(rosters: pd.DataFrame, settings: Settings) -> Faults:
    """No teacher's class is too large, and the typical class is not tiny."""
    key = ["subject", "school_id", "class_id", "teacher_id", "term"]
    classroom = group_numbers(*(rosters[name] for name in key))
    classes = rosters[key].take(first_rows(classroom)).assign(students=np.bincount(classroom)).dropna(subset=key[:-1])
    tiny = classes.groupby("subject")["students"].transform("median") < settings.checks.smallest_median_class
    return Faults(classes[tiny | (classes["students"] > settings.checks.largest_class)], "Class sizes are implausible")


@RULES.warning("rosters")
def roster_grades_are_given(rosters: pd.DataFrame) -> Faults:
    """Every roster row has a grade."""
    return Faults(
        rosters[rosters["grade"].isna()], "Roster rows have no grade, so homeroom rows among them are not used"
    )


@RULES.warning("students")
def covariates_vary(students: pd.DataFrame, scores: pd.DataFrame) -> Faults:
    """Each student covariate is present and takes more than one value."""
    names = INPUT_TABLES["students"].names[2:]
    flat = [name for name in names if len(scores) and students[name].astype(float).fillna(0).nunique() < 2]
    return Faults(pd.DataFrame({"covariate": flat}), f"Covariates are absent or constant: {', '.join(flat)}")


@RULES.warning("students")
def students_match_scores(students: pd.DataFrame, scores: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """If the students table has the year, most tested students are in it."""
    tested = _tested(scores, year)
    matched = (positions(tested["student_id"], students["student_id"]) >= 0) | students.empty
    rows = poorly_matched(tested, matched, CELL, settings.checks.min_match_share)
    return Faults(rows, "Low match between scores and students: tested students have no row, so their covariates are 0")


@RULES.warning("teachers")
def teachers_match_rosters(teachers: pd.DataFrame, rosters: pd.DataFrame, settings: Settings) -> Faults:
    """Most teachers on the rosters have a known experience."""
    named = pd.DataFrame({"teacher_id": rosters["teacher_id"].dropna().unique(), "all": 0})
    matched = positions(named["teacher_id"], teachers.dropna(subset="experience")["teacher_id"]) >= 0
    rows = poorly_matched(named, matched, ["all"], settings.checks.min_match_share)
    return Faults(rows[["teacher_id"]], "Teachers on the rosters have no known experience")
