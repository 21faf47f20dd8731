"""Each award's points and kind, and whether another of the pupil's entries discounts it."""

import numpy as np
import pandas as pd

from valueadded.core.frames import Array, distinct_rows
from valueadded.methods.progress8.qualifications import (
    AS_LEVEL,
    EITHER,
    FREE_STANDING,
    GCSE,
    GRADED_MUSIC,
    Lists,
    plain_number,
)
from valueadded.methods.progress8.settings import NO_SLOT, Progress8Settings
from valueadded.methods.progress8.subjects import COMBINED_SCIENCE, GIVEN, SEPARATE_SCIENCES, Description, identify

MEANING = {
    **dict.fromkeys(("name", "family", "kind", "source", "code", "fault", "doubt"), "category"),
    **{"points": "float64", "size": "int8", "entered": "bool", "is_fine": "bool"},
}
LAST_DAY_FOR_MOCKS = (3, 31)
# Grades that were awarded without examinations. For later cohorts they are entries with no points.
WITHOUT_EXAMS = (pd.Timestamp(2020, 1, 1), pd.Timestamp(2021, 8, 31))


def interpret(
    results: pd.DataFrame, ks4_slots: pd.DataFrame, lists: Lists, year: int, rules: Progress8Settings
) -> pd.DataFrame:
    """For each row of results: the columns of MEANING, its `description`'s number, and if it was `without_exams`."""
    meanings, which = read_descriptions(results, ks4_slots, lists, rules)
    awards = pd.DataFrame({name: meanings[name].array[which] for name in MEANING}, results.index, copy=False)
    without_exams = awarded_without_exams(results, year)
    points = awards["points"].fillna(results["points"]).mask(without_exams, 0.0).where(awards["entered"])
    code = _with_options_settled(awards, results["pupil_id"])
    return awards.assign(points=points, code=code, description=which, without_exams=without_exams)


def _with_options_settled(awards: pd.DataFrame, pupil_ids: pd.Series) -> pd.Series:
    """Each award's code. One that has several takes that of its pupil's other award of the same name, if it fits."""
    code = awards["code"].copy()
    for either in (each for each in code.cat.categories if EITHER in each):
        rows = awards[code.isin([either, *either.split(EITHER)])]
        is_open = rows["code"] == either
        known = rows["code"].mask(is_open).groupby([pupil_ids[rows.index], rows["name"]]).transform("first")
        code.update(known[is_open])
    return code


def awarded_without_exams(results: pd.DataFrame, year: int) -> pd.Series:
    """Whether each award dates from the summers without exams, which count for nothing in a later cohort."""
    undated = results["date"].isna() & results["year"].isin([end.year for end in WITHOUT_EXAMS])
    return (results["date"].between(*WITHOUT_EXAMS) | undated) & (year > WITHOUT_EXAMS[-1].year)


def are_forecasts(awards: pd.DataFrame, results: pd.DataFrame, year: int, rules: Progress8Settings) -> pd.Series:
    """Mocks and predictions. A few awards in the last winter are early entries, but a whole cohort's are not."""
    early = results["date"].between(pd.Timestamp(year - 1, 9, 1), pd.Timestamp(year, *LAST_DAY_FOR_MOCKS))
    is_mock = early & (early.mean() > 0.5) | awards["is_fine"] | (year in rules.forecast_years)
    return results["forecast"].fillna(is_mock).astype(bool)


def read_descriptions(
    results: pd.DataFrame, ks4_slots: pd.DataFrame, lists: Lists, rules: Progress8Settings
) -> tuple[pd.DataFrame, Array]:
    """The MEANING of each description, and which one each row has. Millions of rows hold only a few."""
    slots = dict(zip(map(plain_number, ks4_slots["qualification_number"]), ks4_slots["slot"], strict=True))
    described = results.assign(has_points=results["points"].notna())[list(Description._fields)]
    which, first = distinct_rows(described)
    meanings = []
    for row in map(Description._make, described.take(first).astype(object).fillna("").to_numpy()):
        award = identify(row, lists, slots.get(plain_number(row.qualification_number), ""), rules)
        meanings.append(vars(award) | vars(award.worth))
    return pd.DataFrame(meanings, columns=list(MEANING)).astype(MEANING), which


def gives_way(awards: pd.DataFrame, results: pd.DataFrame) -> pd.Index:
    """Which entries another of the pupil's discounts. An award that counts in no slot discounts nothing."""
    if awards.empty:
        return awards.index
    stands = awards["entered"] & (awards["pupil"] >= 0) & (awards["kind"] != NO_SLOT)
    stands &= ~results["discounted"].fillna(False).astype(bool)
    discounted = _within_a_code(awards, results, stands)
    stands[discounted] = False
    return discounted.union(_the_other_sciences(awards, results, stands))


def _within_a_code(awards: pd.DataFrame, results: pd.DataFrame, stands: pd.Series) -> pd.Index:
    """One that the file says is not discounted counts. Failing that a pass at AS level, the first by date, the best."""
    code = awards["code"].cat.codes
    contest = awards["pupil"].astype("int64") * (int(code.max()) + 1) + code  # A pupil and a code.
    # For millions of numbers, which are mostly in order of pupil, this is far quicker than `duplicated`.
    ordered = np.sort(contest.to_numpy()[stands], kind="stable")
    contest = contest[stands & contest.isin(ordered[1:][ordered[1:] == ordered[:-1]])]

    rivals = _dated(awards, results, contest.index).assign(contest=contest)
    rivals["rank"] = (rivals["family"] == AS_LEVEL) * np.where(rivals["points"] > 0, -1, 1)
    rivals["sat"] = rivals["sat"].mask(rivals["family"] == GRADED_MUSIC)  # A later grade is no resit.
    earliest_first, best_first = ["unsaid", "without_exams", "rank", "sat"], ["points", "size"]
    in_order = rivals.sort_values(
        [*earliest_first, *best_first, "name", "kind"], ascending=[True] * 4 + [False] * 2 + [True] * 2
    )
    return in_order.index[in_order.duplicated("contest") & in_order["unsaid"]]


def _the_other_sciences(awards: pd.DataFrame, results: pd.DataFrame, stands: pd.Series) -> pd.Index:
    """Of combined and separate sciences, the kind that was entered first counts, and on one day the better."""
    is_gcse = stands & (awards["family"] == GCSE) & ~awards["without_exams"]
    combined, separate = (is_gcse & awards["name"].isin(names) for names in ([COMBINED_SCIENCE], SEPARATE_SCIENCES))
    with_both = awards["pupil"][combined].loc[lambda pupils: pupils.isin(awards["pupil"][separate])]
    rows = _dated(awards, results, awards.index[(combined | separate) & awards["pupil"].isin(with_both)])
    rows = rows.assign(is_combined=rows["name"] == COMBINED_SCIENCE, total=rows["points"] * rows["size"])
    paths = rows.groupby(["pupil", "is_combined"], as_index=False).agg({"unsaid": "min", "sat": "min", "total": "sum"})
    paths = paths.sort_values(["unsaid", "sat", "total", "is_combined"], ascending=[True, True, False, False])
    taken = paths.drop_duplicates("pupil").set_index("pupil")["is_combined"]
    return rows.index[(rows["is_combined"] != rows["pupil"].map(taken)) & rows["unsaid"]]


def _dated(awards: pd.DataFrame, results: pd.DataFrame, chosen: pd.Index) -> pd.DataFrame:
    """An entry with no date is taken to be the last of its school year."""
    rows = results.loc[chosen]
    year_end = pd.to_datetime(pd.DataFrame({"year": rows["year"], "month": 8, "day": 31}))
    return awards.loc[chosen].assign(unsaid=rows["discounted"].isna(), sat=rows["date"].fillna(year_end))


def beside_maths(awards: pd.DataFrame) -> pd.Series:
    """Free-standing maths takes a slot only for a pupil who has no other maths."""
    is_free_standing = (awards["family"] == FREE_STANDING) & ~awards["source"].isin(GIVEN)
    if not is_free_standing.any():
        return is_free_standing
    return is_free_standing & awards["pupil"].isin(awards["pupil"][(awards["kind"] == "maths") & awards["entered"]])
