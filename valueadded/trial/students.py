"""What a trial may use of each real student: only what was known before the year's test."""

import numpy as np
import pandas as pd

from valueadded.core.errors import ValueAddedError
from valueadded.core.step import InputRows
from valueadded.records.us.simulate import FIRST_HIGH_GRADE, FIRST_MIDDLE_GRADE
from valueadded.records.us.subjects import in_spring

SCALE = ["year", "subject", "test", "season", "grade"]
STUDENT_YEAR = ["student_id", "year"]
PROGRAMS = ("gifted", "special_ed")
FEWEST_YEARS = 3  # One to start from, and two in which a teacher is seen.
FEWEST_STUDENTS = 400  # With an earlier score, in the last year. They make about 17 classes.
MOST_YEARS = 5
PART_YEAR = 0.7  # A student whose rosters claim less of the year than this arrived during it.


class TooSmall(ValueAddedError):
    """The data have too few students or years for a trial."""


def real_scores(tables: InputRows) -> pd.DataFrame:
    """The last few years' scores, each with the standard deviation of its scale and its z-score."""
    scores = tables["scores"].dropna(subset="scale_score")
    years = np.sort(scores.loc[in_spring(scores), "year"].unique())[-MOST_YEARS:]
    scores = scores[scores["year"].isin(years)]
    on_scale = scores.groupby(SCALE, dropna=False)["scale_score"]
    sd = on_scale.transform("std")
    scores = scores.assign(sd=sd, z=(scores["scale_score"] - on_scale.transform("mean")) / sd)[sd > 0]

    last = (
        scores.loc[scores["year"] == years[-1], "student_id"].drop_duplicates() if len(years) else scores["student_id"]
    )
    n_students = int(last.isin(scores.loc[scores["year"] < scores["year"].max(), "student_id"]).sum())
    if len(years) < FEWEST_YEARS or n_students < FEWEST_STUDENTS:
        raise TooSmall(
            f"These data are too small for a trial to say anything. It needs {FEWEST_YEARS} years of spring scores, "
            f"and {FEWEST_STUDENTS:,} students in the last of them who have an earlier score. There are "
            f"{len(years)} and {n_students:,}."
        )
    return scores.reset_index(drop=True)


def real_students(tables: InputRows, scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each student and year with a spring score. `prior` is the mean of last spring's z-scores."""
    spring = scores[in_spring(scores)].sort_values([*STUDENT_YEAR, "subject", "test"])
    students = spring.groupby(STUDENT_YEAR, as_index=False).agg(
        grade=("grade", "first"), real_school=("school_id", "first"), z=("z", "mean")
    )
    before = students[[*STUDENT_YEAR, "z"]].assign(year=students["year"] + 1).rename(columns={"z": "prior"})
    students = students.drop(columns="z").merge(before, how="left")

    rosters = tables["rosters"]
    listed_at = rosters.dropna(subset="school_id").groupby(STUDENT_YEAR)["school_id"].min()
    students["real_school"] = students["real_school"].fillna(students.join(listed_at, on=STUDENT_YEAR)["school_id"])

    flags = ["free_lunch", "new_to_school", *PROGRAMS]
    students = students.merge(tables["students"][[*STUDENT_YEAR, *flags]], how="left")
    students[flags] = students[flags].fillna(False).astype(bool)
    claimed = tables["shares"].groupby([*STUDENT_YEAR, "subject"])["share"].sum().groupby(STUDENT_YEAR).max()
    students["arrived"] = students.pop("new_to_school") | (students.join(claimed, on=STUDENT_YEAR)["share"] < PART_YEAR)
    # Where a whole grade is new to its school, as in a middle school's first, the flag is not that of an arrival.
    students["arrived"] &= students.groupby(["year", "grade"])["arrived"].transform("mean") < 0.5
    return students.assign(phase=np.digitize(students["grade"], [FIRST_MIDDLE_GRADE, FIRST_HIGH_GRADE]))
