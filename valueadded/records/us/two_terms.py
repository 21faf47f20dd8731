"""The data as New York's method expects them: one spring test in ela and in math, and a fall and a spring roster."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.records.us.inputs import RECORDS
from valueadded.records.us.school_year import parts_of_year
from valueadded.records.us.shares import STUDENT_SUBJECT, from_scores, may_be_tested
from valueadded.records.us.subjects import ELA_AND_MATH, HOMEROOM, in_spring
from valueadded.records.us.tables import TABLES

RATED_LEVELS = 4
ROSTER = ["student_id", "term", "grade", "subject", "school_id", "class_id", "teacher_id"]
ANOTHER_TEST = "took a test other than the one that most students in this subject and grade sat"
ENDS_WITH_HOMEROOM = 0.1  # A class that ends within this part of the year of the homeroom's end has run its course.


class TwoTerms(NamedTuple):
    """The tables that `as_two_terms` returns."""

    spring_scores: pd.DataFrame
    other_test_scores: pd.DataFrame
    term_rosters: pd.DataFrame


@step(
    RECORDS,
    outputs=[TABLES[name] for name in TwoTerms._fields],
    config_sections=["district"],
    scores=reads("student_id subject test season grade scale_score level school_id"),
    rosters=reads([*ROSTER, "start_date", "end_date"]),
)
def as_two_terms(scores: pd.DataFrame, rosters: pd.DataFrame, year: int, settings: Settings) -> TwoTerms:
    """Put a year's records in the shape that New York's method expects.

    Takes the year's scores and rosters. Returns the spring test that most students took in ela and in math, the scores
    of other tests, and the rosters of 31 October and of the year's end.
    """
    return TwoTerms(*main_test_scores(scores), fall_and_spring_rosters(rosters, scores, year, settings))


def main_test_scores(scores: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each student and subject, and the students who are left out for having sat only another test."""
    scores = scores[scores["subject"].isin(ELA_AND_MATH) & in_spring(scores)]
    other = scores[:0]
    if scores["test"].nunique(dropna=False) > 1:
        scores = scores.assign(test=scores["test"].fillna(""), untested=scores["scale_score"].isna())
        scores["sat"] = scores.groupby(["subject", "grade", "test"])["scale_score"].transform("count")
        scores = scores.sort_values(["sat", "test", "grade"], ascending=[False, True, True])
        main = scores.groupby(["subject", "grade"])["test"].transform("first")
        scores["other"] = (scores["test"] != main) & ~scores["untested"]
        # A student's score on the main test comes first, then one on another test, then a row with no score.
        scores = scores.sort_values(["untested", "other"], kind="stable").drop_duplicates(STUDENT_SUBJECT).sort_index()
        scores, other = scores[~scores["other"]], scores[scores["other"]]

    # Proficiency ratings are defined for four levels, and would mislead on a test with more.
    more_levels = scores.loc[(scores["level"] > RATED_LEVELS).fillna(False), "subject"].unique()
    scores = scores.assign(level=scores["level"].mask(scores["subject"].isin(more_levels)))
    return scores, other.assign(reason=ANOTHER_TEST)


def fall_and_spring_rosters(rosters: pd.DataFrame, scores: pd.DataFrame, year: int, settings: Settings) -> pd.DataFrame:
    """The rows of ela, math and homerooms, with a term that is fall, spring, or blank for both."""
    rosters = _with_school_and_grade(rosters[may_be_tested(rosters, scores)], scores)
    undated = rosters["start_date"].isna() & rosters["end_date"].isna()
    as_given = undated & (rosters["term"].isna() | rosters["term"].isin(["fall", "spring"]))
    if not as_given.all():
        parts = parts_of_year(rosters, year, settings.district.first_day, settings.district.last_day)
        fall, spring = parts["on_31_october"], _is_last(rosters, parts)
        term = pd.Series(np.where(fall, "fall", "spring"), rosters.index, dtype="str").mask(fall & spring)
        rosters = rosters.assign(term=rosters["term"].where(as_given, term))[as_given | fall | spring]
    rosters = rosters.loc[rosters["subject"].isin([*ELA_AND_MATH, HOMEROOM]), ROSTER]
    return rosters.drop_duplicates()


def _with_school_and_grade(rosters: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """The method fills a blank from the other term, so the score is used only where no term has the value."""
    for column in ("school_id", "grade"):
        if rosters[column].isna().any():
            lacking = rosters[rosters.groupby(STUDENT_SUBJECT)[column].transform("count") == 0]
            rosters = rosters.assign(**{column: rosters[column].fillna(from_scores(lacking, scores, column))})
    return rosters


def _is_last(rosters: pd.DataFrame, parts: pd.DataFrame) -> pd.Series:
    """The rows with which a student's year in a subject ends. None of them ends long before the homeroom."""
    ends = parts["ends"].where(parts["ends"] > parts["begins"])
    last = ends.groupby([rosters[name] for name in STUDENT_SUBJECT]).transform("max")
    homeroom_ends = ends.where(rosters["subject"] == HOMEROOM).groupby(rosters["student_id"]).transform("max")
    return (ends == last) & ~(ends < homeroom_ends - ENDS_WITH_HOMEROOM)
