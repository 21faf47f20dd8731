"""The draft of `scores`: for each column of scale scores, whose they are, in what, and from when."""

from functools import partial

import pandas as pd

from valueadded.reading.drafting.clues import LIKELY, Chooser, Unsettled
from valueadded.reading.drafting.drafts import Entry, Origin
from valueadded.reading.drafting.profiles import MOSTLY, Profile, passes
from valueadded.reading.drafting.questions import NONE, Question
from valueadded.reading.words import parse_grade
from valueadded.records.us.drafting import clues
from valueadded.records.us.drafting.ids import Ids, school_origin, student_origin
from valueadded.records.us.drafting.mentions import grade_in
from valueadded.records.us.drafting.score_columns import UNSETTLED, ScoreColumn, choose_scores
from valueadded.records.us.drafting.score_details import number_levels, score_with_details
from valueadded.records.us.drafting.subjects import subject_of
from valueadded.records.us.drafting.when import YEAR, season_of_tests, year_of

NOT_NEEDED = "not needed"
FEWEST_TO_JUDGE = 10
LONGEST_CODE = 10


def score_entries(chooser: Chooser, ids: Ids) -> tuple[list[Entry], list[str]]:
    """An entry for each column of scale scores, and the headings of other scores that are not needed.

    It raises `Unsettled` if a question must be answered first.
    """
    group = chooser.group
    in_rows = clues.SUBJECT.weights(group)
    scores, unsettled = choose_scores(chooser, subjects_in_rows=any(len(each.counts) > 1 for each in in_rows))
    if not scores:
        raise Unsettled("no column gives the scale score")
    entries = [year_and_season(chooser, score) for score in scores]

    student = chooser.id_column("student", ids.weights("student_id", group, entries[0]["year"].values), "student_id")
    weights = ids.if_shared("school_id", "scores", ids.weights("school_id", group))
    school = chooser.column("the column of the school", weights, "school_id", alike=Profile.corresponds_to)
    whose = {"student_id": student_origin(chooser, student)}
    whose |= {"school_id": school_origin(chooser, school)} if school else {}
    for name, origin in whose.items():
        ids.choose(name, "scores", origin.columns[-1])
    for score, entry in zip(scores, entries, strict=True):
        entry |= whose
        entry["subject"] = subject_of(chooser, score, in_rows, student)
        entry["grade"] = grade_of(chooser, score, entry["subject"])
        entry |= score_with_details(chooser, score, entry, is_wide=len(entries) > 1)
    _require_grades_to_advance(chooser, entries, student)
    number_levels(entries)
    read = [column for entry in entries for origin in entry.values() for column in origin.columns]
    return entries, _not_needed(chooser, [each for each in group.columns if each not in (*read, *unsettled)])


def _require_grades_to_advance(chooser: Chooser, entries: list[Entry], student: Profile) -> None:
    """A history of scores may have one column of grades, which is the student's grade today."""
    tests = pd.concat(
        pd.DataFrame({"id": student.texts, "year": each["year"].values, "grade": each["grade"].values})
        for each in entries
    )
    counts = tests.dropna().drop_duplicates().groupby("id")[["year", "grade"]].nunique().query("year > 1")
    if len(counts) >= FEWEST_TO_JUDGE and (counts["grade"] == 1).mean() > MOSTLY:
        choices = {
            "the tested grade": "they did repeat it",
            NONE: "it is their present grade, so leave the file unread",
        }
        topic = "the grade, which is the same in every year for nearly every student"
        if chooser.required(Question(chooser.group.labels, topic, choices, None)) == NONE:
            raise Unsettled("it does not give the grade in which each test was sat")


def _not_needed(chooser: Chooser, unread: list[Profile]) -> list[str]:
    """The unread headings that look like scores, unless the user wants to be warned of them."""
    headings = [each.heading for each in unread if clues.lookalike_in_scores(each.heading, ())]
    choices = {NOT_NEEDED: "", UNSETTLED: "leave them unread, with a warning"}
    question = Question(chooser.group.labels, f"the other score in {' and '.join(headings)}", choices, NOT_NEEDED)
    return headings if headings and chooser.required(question) == NOT_NEEDED else []


def year_and_season(chooser: Chooser, score: ScoreColumn) -> Entry:
    """The year and the season. The score's own heading comes first."""
    group, mentions = chooser.group, score.mentions
    years, dates = score.companions(YEAR, group), score.companions(clues.TEST_DATE, group)
    entry = {name: Origin.constant(group, own) for name in ("year", "season") if (own := getattr(mentions, name))}
    if "year" not in entry:
        entry["year"] = year_of(chooser, score.topic("year", years or dates), years, dates)
    if "season" not in entry:
        # Where each sitting has a date of its own, a column for the whole row cannot give its season.
        seasons, windows = (
            {} if mentions.number else score.companions(each, group) for each in (clues.SEASON, clues.WINDOW)
        )
        # A column that gives only the year is no window.
        windows = {
            each: own for each, own in windows.items() if each not in years or len(each.counts) > len(group.files)
        }
        topic_of = partial(score.topic, weights=seasons or dates)
        entry["season"] = season_of_tests(chooser, topic_of, seasons, dates, windows)
    return entry


def grade_of(chooser: Chooser, score: ScoreColumn, subject: Origin) -> Origin:
    """The tested grade. A test's name says that more surely than a column of enrolled grades does."""
    group = chooser.group
    weights = score.companions(clues.GRADE, group)
    named = (*subject.columns, *clues.TEST.weights(group))
    tests = {each: LIKELY + 0.25 for each in named if all(grade_in(text) is not None for text in each.counts)}
    if (in_heading := grade_in(score.column.heading)) is not None:
        return Origin.constant(group, in_heading)
    column = chooser.column(score.topic("tested grade", weights), weights | tests, "grade", True, _same_grades)
    if not column:
        by_name = {label: grade_in(label) for label in group.labels}
        questions = [
            Question(
                [label],
                "the tested grade",
                {},
                None if own is None else str(own),
                parse=lambda text: str(parse_grade(text)),
            )
            for label, own in by_name.items()
        ]
        return Origin.constant(group, dict(zip(group.labels, map(int, chooser.all_required(questions)), strict=True)))
    grades = _grades(column)
    codes = {text: grade for text, grade in grades.items() if not passes(parse_grade, text)}
    # A longer text may be a note about a student, so it is neither quoted nor dropped, and is refused.
    others = [text for text in column.counts if text not in grades and len(text) <= LONGEST_CODE]
    others += [""] * bool(((column.texts == "") & score.column.numbers.notna()).any())
    topic = f"a score whose {column.heading} is {' or '.join(text or 'blank' for text in others)}"
    if others and not chooser.leaves_out(topic, int(column.texts.isin(others).sum()), proposed=True):
        others = []  # They are then refused, until the file or the configuration gives their grades.
    return Origin([column], codes, others, values=column.mapped(grades))


def _grades(column: Profile) -> dict[str, int]:
    grades = {text: parse_grade(text) if passes(parse_grade, text) else grade_in(text) for text in column.counts}
    return {text: grade for text, grade in grades.items() if grade is not None and -1 <= grade <= 13}


def _same_grades(one: Profile, other: Profile) -> bool:
    ours, theirs = one.mapped(_grades(one)), other.mapped(_grades(other))
    return bool((ours == theirs)[ours.notna() & theirs.notna()].all())
