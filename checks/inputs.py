"""Warnings about input. What cannot be used at all has already been refused by the reader."""

import numpy as np
import pandas as pd

from checks.rules import Faults, Rule, Rules
from valueadded.frames import Array, first_rows, group_numbers, of_year, positions, rows_where, sharing_a_key
from valueadded.school.awards import Awards, ages, award_uses, holder_ages, on_roll
from valueadded.school.scales import qualification_name
from valueadded.settings import Settings
from valueadded.steps.step import THIS_YEAR, WITH_LAST_YEAR
from valueadded.tables.inputs import INPUT_ASSETS
from valueadded.tables.teacher import CELL

RULES = Rules()


def _no_repeats(**tables: pd.DataFrame) -> Faults:
    (rows,) = tables.values()
    if rows.empty:
        return Faults(rows, "")
    problems = {
        "repeats": "Rows were repeated exactly in the columns that are read, and count once",
        "overruled": "Rows disagreed, and the configured rule chose between them",
    }
    found = ". ".join(problem for column, problem in problems.items() if rows[column].any())
    return Faults(rows[(rows["repeats"] > 0) | (rows["overruled"] > 0)], found)


RULES.extend(
    Rule(table, "no_repeated_rows", False, "No row repeats or overrules another.", _no_repeats, {table: THIS_YEAR})
    for table in INPUT_ASSETS
    if table != "teachers"  # Its snapshots may repeat.
)


def _poorly_matched(rows: pd.DataFrame, matched: Array, by: list[str], least: float) -> pd.DataFrame:
    """The unmatched rows of groups in which too few match."""
    group = group_numbers(*(rows[name] for name in by))
    return rows[(np.bincount(group, matched) < least * np.bincount(group))[group] & ~matched]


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
    rows = _poorly_matched(tested, matched, CELL, settings.checks.min_match_share)
    return Faults(rows, "Low match between scores and rosters: tested students are on no roster")


@RULES.warning("scores", scores=WITH_LAST_YEAR)
def scores_match_last_year(scores: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """Where the grade below was tested last year, most students have a score from then."""
    now, last = _tested(scores, year), _tested(scores, year - 1)
    now = rows_where(now, now["grade"].isin(last["grade"].unique() + 1))
    matched = positions(now["student_id"], last["student_id"]) >= 0
    rows = _poorly_matched(now, matched, CELL, settings.checks.min_match_share)
    return Faults(rows, "Low match between years: students have no score last year")


def _jumps(rows: pd.DataFrame, by: list[str], value: str, year: int, settings: Settings) -> pd.DataFrame:
    summary = rows.groupby(["year", *by])[value].agg(["size", "mean", "std"]).reset_index()
    pairs = of_year(summary, year).merge(of_year(summary, year - 1), on=by, suffixes=("", "_last"))
    size = abs(pairs["size"] / pairs["size_last"] - 1) > settings.checks.max_size_change
    return pairs[size | (abs(pairs["mean"] - pairs["mean_last"]) > settings.checks.max_mean_change * pairs["std_last"])]


@RULES.warning("scores", scores=WITH_LAST_YEAR)
def cohorts_are_steady(scores: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """Each subject and grade has about last year's size and mean."""
    tested = scores[["year", *CELL, "scale_score"]].dropna()
    return Faults(
        _jumps(tested, CELL, "scale_score", year, settings), "The cohort's size or mean jumped from last year"
    )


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
    names = INPUT_ASSETS["students"].names[2:]
    flat = [name for name in names if len(scores) and students[name].astype(float).fillna(0).nunique() < 2]
    return Faults(
        pd.DataFrame({"covariate": flat}), f"Covariates are absent or constant: {', '.join(flat)}", counted=False
    )


@RULES.warning("students")
def students_match_scores(students: pd.DataFrame, scores: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """If the students table has the year, most tested students are in it."""
    tested = _tested(scores, year)
    matched = (positions(tested["student_id"], students["student_id"]) >= 0) | students.empty
    rows = _poorly_matched(tested, matched, CELL, settings.checks.min_match_share)
    return Faults(rows, "Low match between scores and students: tested students have no row, so their covariates are 0")


@RULES.warning("teachers")
def teachers_match_rosters(teachers: pd.DataFrame, rosters: pd.DataFrame, settings: Settings) -> Faults:
    """Most teachers on the rosters have a known experience."""
    named = pd.DataFrame({"teacher_id": rosters["teacher_id"].dropna().unique(), "all": 0})
    matched = positions(named["teacher_id"], teachers.dropna(subset="experience")["teacher_id"]) >= 0
    rows = _poorly_matched(named, matched, ["all"], settings.checks.min_match_share)
    return Faults(rows[["teacher_id"]], "Teachers on the rosters have no known experience")


@RULES.warning("pupils")
def pupils_match_results(
    pupils: pd.DataFrame, key_stage_results: pd.DataFrame, qualifications: pd.DataFrame, settings: Settings
) -> Faults:
    """Most pupils of an age that is measured have awards and, at 15, key stage results."""
    rules, pupils = settings.school, pupils.assign(age=ages(pupils))
    pupils = rows_where(pupils, on_roll(pupils) & pupils["age"].isin([rules.key_stage_age, rules.post16_age]))
    awarded, tested = (
        positions(pupils["pupil_id"], table["pupil_id"]) >= 0 for table in (qualifications, key_stage_results)
    )
    matched = awarded & (tested | (pupils["age"] != rules.key_stage_age).to_numpy())
    rows = _poorly_matched(pupils, matched, ["age"], settings.checks.min_match_share)
    return Faults(rows, "Low match between pupils and results: pupils have no award or no key stage result")


@RULES.warning("pupils", pupils=WITH_LAST_YEAR)
def rolls_are_steady(pupils: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """Each measured age has about as many pupils on roll as last year."""
    age = ages(pupils)
    measured = on_roll(pupils) & np.isin(age, [settings.school.key_stage_age, settings.school.post16_age])
    rolls = pd.DataFrame({"year": pupils["year"], "age": age, "pupil": 1.0})[measured]
    return Faults(_jumps(rolls, ["age"], "pupil", year, settings), "The number of pupils jumped from last year")


@RULES.warning("qualifications")
def awards_are_discounted(qualifications: pd.DataFrame) -> Faults:
    """No pupil has one qualification twice in one subject."""
    named = rows_where(qualifications, qualifications["subject"].notna())
    key = {"pupil_id": named["pupil_id"]}
    for name in ("qualification", "subject"):
        codes, distinct = pd.factorize(named[name])
        key[name] = pd.factorize(distinct.map(qualification_name))[0][codes]
    rows = named.take(sharing_a_key(pd.DataFrame(key), list(key)))
    return Faults(rows, "Awards repeat a pupil's qualification and subject, and each counts")


@RULES.warning("qualifications")
def post16_awards_are_on_the_scale(
    qualifications: pd.DataFrame, pupils: pd.DataFrame, year: int, settings: Settings
) -> Faults:
    """Every award of a 17-year-old is one that the post-16 measure scores."""
    ignored = np.zeros(len(qualifications), dtype=bool)
    if (ages(pupils) == settings.school.post16_age).any():
        uses = award_uses(holder_ages(pupils, qualifications), qualifications["year"].to_numpy(), year, settings)
        awards = Awards(qualifications, settings)
        ignored = (uses["post16_input"] | uses["post16_output"]) & ~awards.on("post16_input").listed
        ignored &= ~awards.on("post16_output").listed
    return Faults(qualifications[ignored], "Other qualifications are ignored by the post-16 measure")


@RULES.warning("progress", progress=WITH_LAST_YEAR)
def progress_is_steady(progress: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """The custom measure has about last year's size and mean output."""
    jumps = _jumps(progress.assign(measure="custom"), ["measure"], "output_score", year, settings)
    return Faults(jumps, "The cohort's size or mean jumped from last year")


@RULES.warning("progress")
def no_sentinel_progress(progress: pd.DataFrame, settings: Settings) -> Faults:
    """No input or output is a code for "missing" that lies far from all other scores."""
    odd = np.zeros(len(progress), dtype=bool)
    for name in ("input_score", "output_score"):
        listed = progress[name].isin(settings.checks.sentinel_scores)
        others = progress[name][~listed]
        room = (others.max() - others.min()) / 2  # 0 is often a real score here, so it must also stand apart.
        odd |= listed & ((progress[name] < others.min() - room) | (progress[name] > others.max() + room))
    return Faults(
        progress[odd], "Scores look like codes for a missing value, and count as real unless listed in input.missing"
    )
