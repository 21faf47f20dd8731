"""Signs that readable data would still credit the wrong teacher. Each function returns what it found, as rows."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from valueadded.records.us.subjects import ELA_AND_MATH, HOMEROOM, UNTESTED, in_spring, resembles

SCALE = ["subject", "test", "season", "grade"]
FEWEST_ON_A_SCALE = 30
FEWEST_IN_A_RANGE = 5
FEWEST_DISTINCT_IN_A_RANGE = 4  # Fewer make a pile, or a scale of levels.
CHANCE_SEPARATION = 8  # Over the root of the smaller range's size, this is how far chance could add to a separation.
FEWEST_FOR_A_GAIN = 10
STANDARD_ERRORS = 3
FULL_CLASS = 15
TOP_ALL_DAY_GRADE = 5
NEARLY_ALL = 0.8
FEWEST_COLLEAGUES = 3
FEW_ROWS = 0.2  # Of the rows of the subject that it resembles.


def _scales(scores: pd.DataFrame) -> Iterator[tuple[dict[str, Any], NDArray[np.float64]]]:
    """Each scale that is large enough to judge, and its scores in rising order."""
    for key, values in scores.dropna(subset="scale_score").groupby(SCALE, dropna=False)["scale_score"]:
        if len(values) >= FEWEST_ON_A_SCALE:
            yield dict(zip(SCALE, key, strict=True)), np.sort(values.to_numpy())


def two_ranges(scores: pd.DataFrame, sentinels: Collection[float]) -> pd.DataFrame:
    """Each scale cut in two where that explains most of its variance, and the `separation` of the two parts.

    The separation is the distance between their means, in their own standard deviations, less what chance could add.
    One bell-shaped range has about 2.7, and an even spread about 3.5.
    """
    rows = []
    for scale, values in _scales(scores):
        # Piles at either end, and codes for no score, have warnings of their own.
        values = values[(values > values[0]) & (values < values[-1]) & ~np.isin(values, list(sentinels))]
        cuts = np.flatnonzero(np.diff(values)) + 1
        if not len(cuts):
            continue
        explained = np.cumsum(values - values.mean())[cuts - 1] ** 2 / (cuts * (len(values) - cuts))
        low, high = np.split(values, [cuts[explained.argmax()]])
        smaller = min(len(low), len(high))
        if smaller >= FEWEST_IN_A_RANGE and min(len(set(low)), len(set(high))) >= FEWEST_DISTINCT_IN_A_RANGE:
            distance = (high.mean() - low.mean()) / np.sqrt((low.var(ddof=1) + high.var(ddof=1)) / 2)
            separation = distance - CHANCE_SEPARATION / np.sqrt(smaller)
            rows.append((*scale.values(), len(low), np.median(low), len(high), np.median(high), separation))
    return pd.DataFrame(rows, columns=[*SCALE, "n_low", "low_median", "n_high", "high_median", "separation"])


def floor_piles(scores: pd.DataFrame) -> pd.DataFrame:
    """Scales whose lowest score is far commoner than the scores just above it, or is common and far below them."""
    rows = []
    for scale, values in _scales(scores):
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) < 10:
            continue
        pile, above = counts[0], values[counts[0] :]
        # The tenth part just above the floor shows how many students a low score draws.
        usual = counts[1 : max(6, len(distinct) // 10)].max()
        stands_out = pile >= max(5, 0.02 * len(values), 3 * usual)
        stands_apart = pile >= 3 and distinct[1] - distinct[0] > 1.5 * above.std()
        if stands_out or stands_apart:
            rows.append((*scale.values(), distinct[0], pile))
    return pd.DataFrame(rows, columns=[*SCALE, "lowest_score", "n_students"])


def equal_to_last_year(scores: pd.DataFrame, year: int) -> pd.DataFrame:
    """Subjects and grades in which far more students have last year's very score than chance would give."""
    tested = scores.dropna(subset="scale_score")[["year", "student_id", "subject", "season", "grade", "scale_score"]]
    last = tested[tested["year"] == year - 1].drop(columns=["year", "grade"])
    pairs = tested[tested["year"] == year].merge(last, on=["student_id", "subject", "season"], suffixes=("", "_last"))
    pairs["same"] = pairs["scale_score"] == pairs["scale_score_last"]
    cells = pairs.groupby(["subject", "season", "grade"], dropna=False, as_index=False).agg(
        n_students=("same", "size"), n_same=("same", "sum"), distinct=("scale_score", "nunique")
    )
    # On a scale of a few levels, most students rightly stay where they were.
    least = np.where(cells["distinct"] >= 20, 0.25, 0.95)
    copied = (cells["n_same"] >= np.maximum(10, least * cells["n_students"])) & (cells["distinct"] > 1)
    return cells[copied].drop(columns="distinct")


def plain_gains(scores: pd.DataFrame, groups: pd.DataFrame, by: str, year: int) -> pd.DataFrame:
    """The mean `gain` of each teacher or school, and the size that it `surely_exceeds`, in z-scores.

    A student's gain is the spring score less what a straight line predicts from the mean of last year's scores. It is
    no estimate of value-added, but it is quick, and a fault in the data shows in it as it would in every method.
    `groups` has the `student_id` and `subject` that belong to each value of `by`.
    """
    scores = scores[scores["scale_score"].notna() & in_spring(scores)]
    scores = scores[scores["year"].isin([year, scores.loc[scores["year"] < year, "year"].max()])]
    scale = scores.groupby(["year", *SCALE], dropna=False)["scale_score"]
    z = (scores["scale_score"] - scale.transform("mean")) / scale.transform("std")
    scores = scores[["year", "student_id", *SCALE]].assign(z=z)[np.isfinite(z)]
    prior = scores[scores["year"] < year].groupby("student_id")["z"].mean().rename("prior")
    now = scores[scores["year"] == year].merge(prior, on="student_id")

    cell = now.groupby(SCALE, dropna=False).ngroup()
    x, y = (now[name] - now[name].groupby(cell).transform("mean") for name in ("prior", "z"))
    now["gain"] = y - x * (x * y).groupby(cell).transform("sum") / (x * x).groupby(cell).transform("sum")
    taught = now.merge(groups[["student_id", "subject", by]].drop_duplicates(), on=["student_id", "subject"])
    units = taught.groupby(["subject", "grade", by], as_index=False).agg(
        n_students=("gain", "count"), gain=("gain", "mean"), se=("gain", "sem")
    )
    units = units[units["n_students"] >= FEWEST_FOR_A_GAIN]
    return units.assign(surely_exceeds=units["gain"].abs() - STANDARD_ERRORS * units["se"]).drop(columns="se")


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
    n_rows = n_scores.add(rosters["subject"].value_counts(), fill_value=0).drop([HOMEROOM, UNTESTED], errors="ignore")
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


def on_every_roster(rosters: pd.DataFrame) -> pd.DataFrame:
    """Staff who are listed beside several other teachers, for nearly all of a school's students in a subject."""
    place, seat = ["year", "school_id", "subject"], ["class_id", "term", "student_id"]
    rows = rosters.loc[rosters["subject"] != UNTESTED, [*place, *seat, "teacher_id"]].dropna(subset="teacher_id")
    shared = rows[rows.duplicated([*place, *seat], keep=False)].drop_duplicates()
    shared = shared[shared.duplicated([*place, *seat], keep=False)]
    staff = shared.groupby([*place, "teacher_id"], dropna=False, as_index=False).agg(
        n_students=("student_id", "nunique")
    )
    staff["n_colleagues"] = staff.groupby(place, dropna=False)["teacher_id"].transform("size") - 1
    staff = staff[staff["n_colleagues"] >= FEWEST_COLLEAGUES]
    if staff.empty:
        return staff
    schools = rows.groupby(place, dropna=False, as_index=False).agg(n_in_school=("student_id", "nunique"))
    staff = staff.merge(schools, on=place)
    return staff[staff["n_students"] >= NEARLY_ALL * staff["n_in_school"]]


def with_a_whole_grade(rosters: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Staff who have nearly all of a school's grade in a subject, whose students several other teachers divide.

    Returns the `year`, `school_id`, `grade`, `subject` and `teacher_id` of each, with their `n_students`.
    """
    seat = ["year", "subject", "student_id"]
    is_taught = (rosters["subject"] != UNTESTED) & rosters["teacher_id"].notna()
    rows = rosters.loc[is_taught, [*seat, "school_id", "grade", "teacher_id"]].drop_duplicates([*seat, "teacher_id"])
    rows["is_shared"] = rows.duplicated(seat, keep=False)
    shared = rows[rows["is_shared"]].groupby(["year", "subject", "teacher_id"]).size()
    if not (shared >= 2 * FULL_CLASS).any():
        return rows[:0].assign(n_students=0)
    for name in (name for name in ("school_id", "grade") if rows[name].hasnans):
        tested = scores.dropna(subset=name).drop_duplicates(["year", "student_id"])[["year", "student_id", name]]
        found = rows[["year", "student_id"]].merge(tested, how="left")[name].set_axis(rows.index)
        rows[name] = rows[name].astype(object).fillna(found.astype(object))

    grade = ["year", "school_id", "grade", "subject"]
    rows["n_in_grade"] = (~rows.duplicated(seat)).groupby([rows[name] for name in grade], dropna=False).transform("sum")
    staff = rows.groupby([*grade, "teacher_id"], dropna=False, as_index=False).agg(
        n_students=("is_shared", "sum"), n_in_grade=("n_in_grade", "first")
    )
    has_all = staff["n_students"] >= np.maximum(NEARLY_ALL * staff["n_in_grade"], 2 * FULL_CLASS)
    n_colleagues = (~has_all).groupby([staff[name] for name in grade], dropna=False).transform("sum")
    return staff[has_all & (n_colleagues >= 2)].drop(columns="n_in_grade")


def taught_twice(claims: pd.DataFrame) -> pd.DataFrame:
    """Each school and subject in which most students are claimed for well over a year, by teachers of two classes.

    Teachers who share one class are co-teachers. Without class ids they cannot be told from teachers of two.
    """
    place = ["school_id", "subject"]
    room = claims["class_id"].where(claims["class_id"] != "all", claims["teacher_id"])
    rooms = (
        claims.assign(room=room).groupby([*place, "student_id", "room"], dropna=False)["claimed"].sum().clip(upper=1)
    )
    is_twice = rooms.groupby([*place, "student_id"], dropna=False).sum() > 1.5
    schools = is_twice.groupby(place, dropna=False).agg(n_students="size", n_with_two="sum").reset_index()
    return schools[(2 * schools["n_with_two"] > schools["n_students"]) & (schools["n_students"] >= FULL_CLASS)]


def taken_from_homerooms(shares: pd.DataFrame, homerooms: pd.DataFrame) -> pd.DataFrame:
    """Each school and subject that a few people teach to nearly every homeroom, whose own teachers get almost none."""
    place = ["school_id", "subject"]
    rows = shares[shares["student_id"].isin(homerooms["student_id"])]
    others = rows[~rows["teacher_id"].isin(homerooms["teacher_id"])]
    tested = homerooms.merge(rows[["student_id", "subject"]].drop_duplicates(), on="student_id")
    schools = (
        others.groupby(place, as_index=False)
        .agg(n_teachers=("teacher_id", "nunique"), share=("share", "sum"))
        .merge(rows.groupby(place, as_index=False).agg(total=("share", "sum")))
        .merge(tested.groupby(place, as_index=False).agg(n_homeroom_teachers=("teacher_id", "nunique")))
    )
    few = schools["n_homeroom_teachers"] >= np.maximum(2 * schools["n_teachers"], FEWEST_COLLEAGUES)
    return schools.loc[
        few & (schools["share"] >= NEARLY_ALL * schools["total"]), [*place, "n_teachers", "n_homeroom_teachers"]
    ]
