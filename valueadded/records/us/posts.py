"""Which school each of a year's teachers belongs to."""

import pandas as pd

from valueadded.records.us.shares import from_scores

# Where only students' scores give the school, one who moved must not make their teacher another school's.
FEWEST_AT_A_SECOND_SCHOOL, LEAST_PART_AT_A_SECOND_SCHOOL = 6, 0.25


def teachers_schools(rosters: pd.DataFrame, scores: pd.DataFrame) -> dict[str, list[str]]:
    """Each teacher on a year's rosters, with their schools, from the one with most of their students.

    A school that the rosters name always counts. One that only the scores give counts if it is the teacher's first,
    or has a good part of their students. A teacher whose school nothing gives has none.
    """
    rows = rosters.dropna(subset="teacher_id").astype({"teacher_id": "str", "school_id": "str"})
    rows = rows.assign(is_named=rows["school_id"].notna())
    if not rows["is_named"].all():
        rows["school_id"] = rows["school_id"].fillna(from_scores(rows[~rows["is_named"]], scores, "school_id"))
    posts = rows.groupby(["teacher_id", "school_id"], as_index=False).agg(
        n_students=("student_id", "nunique"), is_named=("is_named", "any")
    )
    posts = posts.sort_values("n_students", ascending=False, kind="stable")
    part = posts["n_students"] / posts.groupby("teacher_id")["n_students"].transform("sum")
    is_large = (posts["n_students"] >= FEWEST_AT_A_SECOND_SCHOOL) & (part >= LEAST_PART_AT_A_SECOND_SCHOOL)
    posts = posts[posts["is_named"] | is_large | ~posts.duplicated("teacher_id")]

    schools: dict[str, list[str]] = {teacher: [] for teacher in sorted(rows["teacher_id"].unique())}
    for teacher, school in zip(posts["teacher_id"], posts["school_id"], strict=True):
        schools[teacher].append(school)
    return schools
