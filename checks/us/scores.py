"""Checks on the scores."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from checks.inputs import jumps, poorly_matched
from checks.registry import CheckOutcome, Checks, listed
from valueadded.core.settings import Settings
from valueadded.core.step import WITH_LAST_YEAR, reads
from valueadded.core.text import counted
from valueadded.records.us.guards import SCALE, equal_to_last_year, floor_piles, near_names, two_ranges
from valueadded.records.us.subjects import in_spring

CELL = ["subject", "grade"]
CHECKS = Checks()
SCALE_SCORES = reads([*SCALE, "scale_score"])
FEWEST_TO_STOP = 10


def scale_name(row: Mapping[str, Any]) -> str:
    """Such as `math grade 8`, or `math grade 8 (Algebra I, fall)`."""
    details = [row[name] for name in ("test", "season") if pd.notna(row.get(name)) and row[name] not in ("", "spring")]
    return f"{row['subject']} grade {row['grade']}" + (f" ({', '.join(details)})" if details else "")


def cells_of(rows: pd.DataFrame) -> str:
    """The subjects and grades that some rows belong to."""
    return listed(map(scale_name, rows[CELL].drop_duplicates().sort_values(CELL).to_dict("records")))


def tested_in(scores: pd.DataFrame, year: int) -> pd.DataFrame:
    """The rows of a year that have a score."""
    return scores[(scores["year"] == year) & scores["scale_score"].notna()]


@CHECKS.error("scores", scores=SCALE_SCORES)
def scores_form_one_range(scores: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """The scores of each subject, test, season and grade lie in one range, as those of one test do."""
    scales = two_ranges(scores, settings.checks.sentinel_scores)
    split = scales[scales["separation"] > settings.checks.max_scale_separation]
    found = listed(
        f"{scale_name(row)} ({row['n_low'] / (row['n_low'] + row['n_high']):.0%} of them near "
        f"{row['low_median']:g}, and the rest near {row['high_median']:g})"
        for row in split.to_dict("records")
    )
    problem = (
        f"Scores fall into two separate ranges in {found}. That is the sign of two tests filed as one, and the "
        "teachers of the higher range would be credited with the difference. Name each score's test in a column test, "
        "or give the other test a subject of its own. If this really is one test, set checks.max_scale_separation "
        f"to {split['separation'].max() + 0.1:.1f}."
    )
    return CheckOutcome(split, problem, {"largest_separation": scales["separation"].max()})


@CHECKS.alarm("scores")
def no_sentinel_scores(scores: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """No score is a code for "missing", such as 0 or 999."""
    rows = scores[scores["scale_score"].isin(settings.checks.sentinel_scores)]
    values = listed(f"{value:g}" for value in sorted(rows["scale_score"].unique()))
    problem = (
        f"There {'is' if len(rows) == 1 else 'are'} {counted(len(rows), 'score')} of {values}, which may be a code for "
        "no score. If so, list it in input.missing. Until then it counts as a real score."
    )
    return CheckOutcome(rows, problem)


@CHECKS.warning("scores", scores=SCALE_SCORES)
def no_pile_at_the_floor(scores: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """No scale has a pile of students on its lowest score."""
    piles = floor_piles(scores)
    piles = piles[~piles["lowest_score"].isin(settings.checks.sentinel_scores)]
    values = listed(f"{value:g}" for value in sorted(piles["lowest_score"].unique()))
    problem = (
        f"There is a pile of {counted(int(piles['n_students'].sum()), 'score')} at the lowest value, {values}, in "
        f"{cells_of(piles)}. Absent students are often given the lowest score, and their teachers would be blamed for "
        "it. If a column marks them, drop them with tables.scores.skip. If the value only ever means no score, list it "
        "in input.missing."
    )
    return CheckOutcome(piles, problem, {"scores_in_piles": piles["n_students"].sum()})


@CHECKS.alarm("scores", scores=reads("student_id subject season grade scale_score", WITH_LAST_YEAR))
def scores_differ_from_last_year(scores: pd.DataFrame, year: int) -> CheckOutcome:
    """Few students have exactly the score that they had last year."""
    copied = equal_to_last_year(scores, year)
    problem = (
        f"In {cells_of(copied)}, the scores of {copied['n_same'].sum():,} of {copied['n_students'].sum():,} students "
        "equal last year's. They seem to have been copied, and no growth can be measured from them. Export them again."
    )
    return CheckOutcome(copied, problem, {"equal_scores": copied["n_same"].sum()})


def _following_on(scores: pd.DataFrame, year: int) -> tuple[pd.DataFrame, pd.Series]:
    """This year's scores in grades that follow one tested last year, and whether each student has a score from then."""
    now, last = tested_in(scores, year), tested_in(scores, year - 1)
    now = now[now["grade"].isin(last["grade"].unique() + 1)]
    return now, now["student_id"].isin(last["student_id"])


@CHECKS.error("scores", scores=reads("student_id season grade scale_score", WITH_LAST_YEAR))
def some_students_have_earlier_scores(scores: pd.DataFrame, year: int, settings: Settings) -> CheckOutcome:
    """Where the grade below was tested last year, enough students have an earlier score to give results."""
    now, matched = _following_on(scores, year)
    spring = in_spring(now)
    matched = (matched | now["student_id"].isin(now.loc[~spring, "student_id"]))[spring]
    students = now[spring].assign(matched=matched).drop_duplicates("student_id")
    share = students["matched"].mean()
    too_few = len(students) >= FEWEST_TO_STOP and share < settings.checks.min_linked_share
    problem = (
        f"Only {students['matched'].sum():,} of {len(students):,} students have a score from {year - 1}, so {year} "
        "would give almost no result. The students' ids are probably written differently in the two years: make them "
        "agree. If these really are different students, set checks.min_linked_share to 0."
    )
    return CheckOutcome(
        students.loc[~students["matched"] & too_few, ["student_id", "grade"]], problem, {"share": share}
    )


@CHECKS.alarm("scores", scores=WITH_LAST_YEAR)
def scores_match_last_year(scores: pd.DataFrame, year: int, settings: Settings) -> CheckOutcome:
    """Where the grade below was tested last year, most students have a score from then."""
    rows = poorly_matched(*_following_on(scores, year), CELL, settings.checks.min_match_share)
    problem = (
        f"In {cells_of(rows)}, under {settings.checks.min_match_share:.0%} of students have a score from last year. "
        "Check that last year's file is whole, and that ids are written in the same way in both years."
    )
    return CheckOutcome(rows, problem)


@CHECKS.alarm("scores", rosters=reads("student_id"))
def scores_match_rosters(scores: pd.DataFrame, rosters: pd.DataFrame, year: int, settings: Settings) -> CheckOutcome:
    """If the year has rosters, most tested students are on one."""
    tested = tested_in(scores, year)
    matched = tested["student_id"].isin(rosters["student_id"]) | rosters.empty
    rows = poorly_matched(tested, matched, CELL, settings.checks.min_match_share)
    problem = (
        f"In {cells_of(rows)}, under {settings.checks.min_match_share:.0%} of tested students are on a roster, and the "
        "rest count for no teacher. Check that the rosters are whole, and that both tables use the same student ids."
    )
    return CheckOutcome(rows, problem, {"share_on_a_roster": matched.mean()} if len(rosters) else {})


@CHECKS.warning("scores", scores=reads([*SCALE, "scale_score"], WITH_LAST_YEAR))
def cohorts_are_steady(scores: pd.DataFrame, year: int, settings: Settings) -> CheckOutcome:
    """Each subject and grade has about last year's size and mean."""
    tested = scores.dropna(subset="scale_score").fillna({"test": "", "season": ""})
    rows = jumps(tested, SCALE, "scale_score", year, settings)
    problem = (
        f"In {cells_of(rows)}, the number of students or their mean score is far from last year's. That is harmless if "
        "the test or the district changed. Otherwise, check that both years' files are whole."
    )
    return CheckOutcome(rows, problem)


@CHECKS.warning("scores", scores=reads("subject"), rosters=reads("subject"))
def subject_names_are_distinct(scores: pd.DataFrame, rosters: pd.DataFrame) -> CheckOutcome:
    """No subject with few scores, or none, has a name near that of a tested subject."""
    rows = near_names(scores, rosters)
    found = listed(f"{name!r} ({counted(n_rows, 'row')}) is near {other!r}" for name, n_rows, other in rows.to_numpy())
    problem = (
        f"Some subjects may be another under a different name: {found}. Each is treated as a subject of its own. If "
        "they are the same, map one to the other in tables.scores.codes.subject or tables.rosters.codes.subject."
    )
    return CheckOutcome(rows, problem)
