"""Checks on who is credited with whom, and that somebody gets a result."""

import pandas as pd

from checks.inputs import poorly_matched
from checks.registry import Check, CheckOutcome, Checks
from checks.us.scores import CELL, cells_of, tested_in
from valueadded.catalog import CATALOG
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, WITH_LAST_YEAR, reads
from valueadded.core.text import counted
from valueadded.records.us.guards import SCALE, plain_gains, two_classes_at_once
from valueadded.records.us.shares import STUDENT_SUBJECT
from valueadded.records.us.subjects import in_spring

CHECKS = Checks()
RARE = 1 / 200  # Among very many teachers, a few truly have classes unlike any other.
MOST_OF_THE_YEAR = 0.7


@CHECKS.error(
    "shares",
    shares=reads("student_id school_id"),
    rosters=reads("student_id", WITH_LAST_YEAR),
    scores=reads("student_id season scale_score school_id", THREE_YEARS),
)
def students_are_linked(
    shares: pd.DataFrame, rosters: pd.DataFrame, scores: pd.DataFrame, year: int, settings: Settings
) -> CheckOutcome:
    """In a year that can give results, and where rosters are used, tested students have a teacher and a school."""
    scores = scores.dropna(subset="scale_score")
    is_outcome = (scores["year"] == year) & in_spring(scores)
    students = scores.loc[is_outcome, ["student_id"]].drop_duplicates()
    linked = students["student_id"].isin(shares.loc[shares["school_id"].notna(), "student_id"])
    listed = rosters.loc[rosters["year"] == year, "student_id"]
    without_rosters = not len(listed) and (rosters.empty or scores.loc[is_outcome, "school_id"].notna().any())
    if students.empty or is_outcome.all() or without_rosters:
        return CheckOutcome(students[:0], "")

    def few(among: pd.Series) -> bool:
        return bool(among.mean() < settings.checks.min_linked_share)

    if not len(listed):
        cause = (
            f"The rosters have rows for {year - 1} but none for {year}. Add them or, if the rosters name a year by its "
            "fall, set tables.rosters.shift_years = 1."
        )
    elif few(students["student_id"].isin(listed)):
        cause = "Almost none of them is on a roster. Check that scores and rosters use the same student ids."
    elif few(students["student_id"].isin(shares["student_id"])):
        cause = (
            "They are on the rosters, but not with a named teacher in a tested subject. Check the rosters' teacher_id, "
            "shares and dates, and map their subjects to the tested ones in tables.rosters.codes.subject."
        )
    else:
        cause = (
            "Neither the rosters nor the scores give their school. Add a column school_id to either, or name yours in "
            "tables.scores.columns or tables.rosters.columns."
        )
    problem = (
        f"Only {linked.sum():,} of {len(students):,} tested students are linked to a teacher and a school, so almost "
        f"no teacher would get a result. {cause} If the rosters are meant to cover so few, lower "
        "checks.min_linked_share."
    )
    return CheckOutcome(students[~linked & few(linked)], problem, {"share_linked": linked.mean()})


@CHECKS.error(
    "shares",
    shares=reads("student_id subject teacher_id"),
    scores=reads(["student_id", *SCALE, "scale_score", "school_id"], THREE_YEARS),
)
def gains_could_be_real(shares: pd.DataFrame, scores: pd.DataFrame, year: int, settings: Settings) -> CheckOutcome:
    """The students of a teacher, or without rosters of a school, gained no more than teaching could explain."""
    who, groups = ("teacher", shares) if len(shares) else ("school", scores[scores["year"] == year])
    units = plain_gains(scores, groups, f"{who}_id", year)
    large = units["surely_exceeds"] > settings.checks.max_plain_gain
    rows = units[large & (large.groupby([units[name] for name in CELL]).transform("mean") > RARE)]
    problem = (
        f"In {cells_of(rows)}, the students of {counted(rows[f'{who}_id'].nunique(), who)} scored up to "
        f"{rows['gain'].abs().max():.1f} standard deviations away from what their earlier scores predict. That is too "
        "large to be real: teachers differ by about 0.2. Look in their scores for another test or scale, or a code for "
        f"absence. If the scores are right, set checks.max_plain_gain to {rows['surely_exceeds'].max() + 0.1:.1f}."
    )
    return CheckOutcome(rows, problem, {f"{who}s": len(units), "largest_gain": units["gain"].abs().max()})


@CHECKS.warning(
    "shares",
    shares=reads("student_id subject share"),
    rosters=reads("student_id"),
    scores=reads("student_id subject season grade scale_score"),
)
def rostered_students_are_claimed(
    shares: pd.DataFrame, rosters: pd.DataFrame, scores: pd.DataFrame, year: int
) -> CheckOutcome:
    """Most rostered students have teachers for most of the year in each subject in which they are tested."""
    tested = tested_in(scores, year)
    tested = tested[in_spring(tested) & tested["student_id"].isin(rosters["student_id"])]
    totals = shares.groupby(STUDENT_SUBJECT, as_index=False)["share"].sum()
    tested = tested[["student_id", *CELL]].merge(totals, how="left").fillna({"share": 0.0})
    rows = poorly_matched(tested, tested["share"] >= MOST_OF_THE_YEAR, CELL, 0.5)
    problem = (
        f"In {cells_of(rows)}, most tested students have no teacher in the subject, or have one for under "
        f"{MOST_OF_THE_YEAR:.0%} of the year. Check that the rosters name the subject as the scores do, and have every "
        "term. Where one term's rows stand for the whole course, give them a share of 1."
    )
    return CheckOutcome(rows, problem, {"mean_share_claimed": tested["share"].mean()})


@CHECKS.warning("shares", shares=reads("subject teacher_id school_id class_id grade share"))
def no_teacher_has_two_classes_at_once(shares: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """No teacher has two full classes all day, or a full class in each of two schools."""
    rows = two_classes_at_once(shares, settings.checks.largest_elementary_class)
    problem = (
        f"The rosters give {counted(len(rows), 'teacher')} two full classes at once, with up to "
        f"{rows['n_students'].max():.0f} students. Two people may share an id, as when ids are unique only within a "
        "district or a school, and their results would be merged. If so, make teacher_id and school_id from several "
        'columns, as in tables.rosters.columns.teacher_id = ["district", "teacher_id"].'
    )
    return CheckOutcome(rows, problem)


# The results of a method are its published tables that have a row for each teacher, school or student.
RESULT_TABLES = [
    table.name
    for method in CATALOG.methods.values()
    if CATALOG.is_of_a_district(method) and not method.is_district
    for step in method.steps
    for table in step.output_tables
    if table.published and {"teacher_id", "school_id", "student_id"} & set(table.key)
]


def year_has_results(scores: pd.DataFrame, year: int, settings: Settings, **results: pd.DataFrame) -> CheckOutcome:
    """Fail a year that has spring scores and earlier ones, but no row in any of the `results`."""
    scores = scores.dropna(subset="scale_score")
    is_outcome = (scores["year"] == year) & in_spring(scores)
    n_results = sum(map(len, results.values()))
    empty = is_outcome.any() and not is_outcome.all() and not n_results and not settings.checks.allow_no_results
    problem = (
        f"No teacher, school or student would have a result for {year}, although it has {is_outcome.sum():,} spring "
        "scores. Usually too few students have both an earlier score and a teacher or school: see the warnings of "
        "`valueadded check`. To publish the year with no results, and with the list of who was left out and why, set "
        "checks.allow_no_results = true."
    )
    return CheckOutcome(pd.DataFrame({"year": [year] if empty else []}), problem, {"results": n_results})


CHECKS.append(
    Check(
        "exclusions",
        "year_has_results",
        True,
        "A year with spring scores and earlier ones gives some teacher, school or student a result.",
        year_has_results,
        {"scores": reads("season scale_score", THREE_YEARS)} | dict.fromkeys(RESULT_TABLES, reads(())),
    )
)
