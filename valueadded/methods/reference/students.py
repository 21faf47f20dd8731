"""Each student's standing and gain against the state: "Students" in docs/reference-method.md."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.frames import of_year
from valueadded.core.step import WITH_LAST_YEAR, reads, step
from valueadded.methods.reference.matching import FIGURES, TEST, matched, tests_sat
from valueadded.methods.reference.tables import REFERENCED, TABLES
from valueadded.records.us.subjects import SPRING, in_spring

STUDENT = ["subject", "student_id"]
EARLIER = {
    "season": "earlier_season",
    "test": "earlier_test",
    "scale_score": "earlier_score",
    "mean_score": "earlier_mean",
    "sd_score": "earlier_sd",
    "z": "earlier_z",
    "preference": "earlier_preference",
}
STANDING = {"test": "standing_test", "z": "standing_z", "level": "level", "proficient": "proficient"}
NO_REFERENCE = "reference_scores has no figures for their test"
NO_EARLIER = "they have no score with the state's figures from the grade below last spring, or from this fall"


class StudentGains(NamedTuple):
    """The tables that `compare_students` returns."""

    student_gains: pd.DataFrame
    students_without_gains: pd.DataFrame


@step(
    REFERENCED,
    outputs=[TABLES[name] for name in StudentGains._fields],
    scores=reads(
        "student_id subject test season grade school_id scale_score level reported_percentile", WITH_LAST_YEAR
    ),
    reference_scores=reads(["subject", "grade", "test", "season", *FIGURES], WITH_LAST_YEAR),
    shares=reads("subject student_id school_id share"),
)
def compare_students(
    scores: pd.DataFrame, reference_scores: pd.DataFrame, shares: pd.DataFrame, year: int
) -> StudentGains:
    """Reference z = (score − the state's mean) / its standard deviation, and gain = this spring's z − the earlier z.

    Takes two years of scores and of the state's figures, and this year's shares, which place a student whose score
    names no school.

    Returns a row for each student and subject that has a z or a reported percentile, and the students with no gain.
    """
    scores = scores.dropna(subset="scale_score").merge(_ranked_tests(scores, reference_scores))
    scores["z"] = (scores["scale_score"] - scores["mean_score"]) / scores["sd_score"]

    now = of_year(scores[in_spring(scores)], year)
    pairs = now.merge(_earlier_scores(scores, year), on=[*STUDENT, "grade"], how="left")
    students = _one_for_each_student(pairs.assign(gain=pairs["z"] - pairs["earlier_z"]))
    students = students.drop(columns=["level", "proficient"]).merge(_standing_scores(now), on=STUDENT, how="left")
    students["school_id"] = students["school_id"].fillna(_rostered_schools(students, shares))

    without = students[students["gain"].isna() & reference_scores["mean_score"].notna().any()]
    return StudentGains(
        students.dropna(subset=["z", "reported_percentile"], how="all"),
        without.assign(reason=np.where(without["z"].isna(), NO_REFERENCE, NO_EARLIER)),
    )


def _ranked_tests(scores: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """Each test with the state's figures and a `preference`, which is lowest for the likeliest to be the state's own.

    That is one with a share who are proficient, then one with levels, then the one that most students took.
    """
    tests = tests_sat(scores)
    tests = tests.merge(matched(tests, reference)[[*TEST, *FIGURES]], how="left")
    with_levels = scores.loc[scores["level"].notna(), TEST].drop_duplicates().assign(has_levels=True)
    tests = tests.merge(with_levels, how="left").assign(has_share=tests["proficient"].notna())
    tests = tests.sort_values(["has_share", "has_levels", "n_sat", "test"], ascending=[False, False, False, True])
    return tests.assign(preference=range(len(tests)))


def _standing_scores(spring: pd.DataFrame) -> pd.DataFrame:
    """Each student's score on their preferred test, unless most of those who took it have a better one.

    So an interim test is not mixed in for the few who missed the state's, and a course's own test still counts.
    """
    spring = spring.dropna(subset="z").sort_values("preference")
    is_preferred = ~spring.duplicated(STUDENT)
    is_a_main_test = is_preferred.groupby(spring["preference"]).transform("mean") >= 0.5
    return spring.loc[is_preferred & is_a_main_test, [*STUDENT, *STANDING]].rename(columns=STANDING)


def _earlier_scores(scores: pd.DataFrame, year: int) -> pd.DataFrame:
    """Last spring's and this fall's reference z, each under the grade in which a gain from it would end."""
    last_spring = of_year(scores[in_spring(scores)], year - 1).assign(grade=lambda rows: rows["grade"] + 1)
    earlier = pd.concat([last_spring, of_year(scores, year).query("season == 'fall'")]).dropna(subset="z")
    return earlier[[*STUDENT, "grade", *EARLIER]].rename(columns=EARLIER)


def _one_for_each_student(pairs: pd.DataFrame) -> pd.DataFrame:
    """Of several pairs of scores: one from last spring, then one on the same test, then the preferred tests."""
    test, earlier_test = (pairs[name].fillna("") for name in ("test", "earlier_test"))
    is_worse = [pairs["gain"].isna(), pairs["z"].isna(), pairs["earlier_season"] != SPRING, test != earlier_test]
    order = pd.concat([*is_worse, pairs["preference"], pairs["earlier_preference"]], axis=1, ignore_index=True)
    pairs = pairs.loc[order.sort_values(list(order)).index]
    percentile = pairs.groupby(STUDENT)["reported_percentile"].transform("first")
    return pairs.assign(reported_percentile=percentile).drop_duplicates(STUDENT)


def _rostered_schools(students: pd.DataFrame, shares: pd.DataFrame) -> pd.Series:
    """For those whose score names no school: that at which the rosters give them the most of the year, if one does."""
    unplaced = students.loc[students["school_id"].isna(), STUDENT]
    totals = shares.merge(unplaced).groupby([*STUDENT, "school_id"], as_index=False)["share"].sum().round(9)
    most = totals[totals["share"] == totals.groupby(STUDENT)["share"].transform("max")]
    return unplaced.join(most.drop_duplicates(STUDENT, keep=False).set_index(STUDENT), on=STUDENT)["school_id"]
