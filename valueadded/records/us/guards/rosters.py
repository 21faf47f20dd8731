"""Signs of trouble in the rosters."""

import pandas as pd

from valueadded.records.us.subjects import ELA_AND_MATH, HOMEROOM, resembles

FULL_CLASS = 15
TOP_ALL_DAY_GRADE = 5
FEW_ROWS = 0.2  # Of the rows of the subject that it resembles.


def grade_gaps(rosters: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """For each student who has both, the roster's grade less the tested one. Of several, the nearest pair is taken."""
    listed = rosters[["student_id", "grade"]].dropna().drop_duplicates().rename(columns={"grade": "roster_grade"})
    tested = scores[["student_id", "grade"]].drop_duplicates().rename(columns={"grade": "tested_grade"})
    pairs = listed.merge(tested, on="student_id")
    pairs["gap"] = pairs["roster_grade"] - pairs["tested_grade"]
    nearest = pairs.assign(size=pairs["gap"].abs()).sort_values(["size", "gap", "tested_grade"])
    return nearest.drop_duplicates("student_id").drop(columns="size").sort_values("student_id")


def near_names(scores: pd.DataFrame, rosters: pd.DataFrame) -> pd.DataFrame:
    """Subjects whose name is near that of a tested subject, and that have few scores or none."""
    n_scores = scores["subject"].value_counts()
    n_rows = n_scores.add(rosters["subject"].value_counts(), fill_value=0).drop(HOMEROOM, errors="ignore")
    rows = []
    for name in sorted(n_rows.index):
        commoner = n_scores.index[n_scores.get(name, 0) < FEW_ROWS * n_scores]
        if other := resembles(name, commoner):
            rows.append((name, int(n_rows[name]), other))
    return pd.DataFrame(rows, columns=["name", "n_rows", "resembles"])


def two_classes_at_once(shares: pd.DataFrame, largest_class: int) -> pd.DataFrame:
    """Teachers with more students than one person could teach at once, counting each student by share.

    An elementary teacher of both ela and math has the same students all day, so has room for one class. A teacher of
    one subject may have many classes, but seldom a full one in each of two schools.
    """
    elementary = shares[shares["subject"].isin(ELA_AND_MATH) & (shares["grade"] <= TOP_ALL_DAY_GRADE).fillna(False)]
    classes = _loads(elementary, ["school_id", "class_id"])
    crowded = classes[(classes["n_students"] > largest_class) | (classes["full"] > 1)]
    in_both_subjects = crowded[crowded.duplicated("teacher_id", keep=False)]

    schools = _loads(shares.dropna(subset="school_id"), ["school_id"])
    found = pd.concat([in_both_subjects, schools[schools["full"] > 1]])
    return found.groupby("teacher_id", as_index=False)["n_students"].max().round()


def _loads(shares: pd.DataFrame, place: list[str]) -> pd.DataFrame:
    """Each teacher's students in each subject, and in how many places they amount to a `full` class."""
    places = shares.groupby(["teacher_id", "subject", *place], dropna=False, as_index=False)["share"].sum()
    places["full"] = places["share"] >= FULL_CLASS
    return places.groupby(["teacher_id", "subject"], as_index=False).agg(
        n_students=("share", "sum"), full=("full", "sum")
    )
