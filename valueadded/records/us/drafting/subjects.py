"""Where a file's subjects come from: a score's heading, a column of subjects or tests, or else the file's name."""

import pandas as pd

from valueadded.reading.drafting.clues import LIKELY, POSSIBLE, Chooser, Unsettled, Weights
from valueadded.reading.drafting.drafts import Origin
from valueadded.reading.drafting.profiles import MOSTLY, Profile, determines
from valueadded.reading.drafting.questions import NONE, Question
from valueadded.records.us.drafting import clues
from valueadded.records.us.drafting.mentions import as_a_subject, as_tested, subject_in, subject_of_file, test_name
from valueadded.records.us.drafting.score_columns import ScoreColumn
from valueadded.records.us.drafting.when import YEAR
from valueadded.records.us.subjects import subject_name

SUBJECT_CHOICES = dict.fromkeys(("ela", "math", "science", "social studies"), "")
LONGEST_CODE = 4


def subject_of(chooser: Chooser, score: ScoreColumn, in_rows: Weights, student: Profile) -> Origin:
    """From the score's heading, a column of subjects or tests, or the file's name."""
    group = chooser.group
    if score.mentions.subject:
        return Origin.constant(group, as_tested(score.mentions.subject))
    weights = in_rows or ({} if all(map(subject_of_file, group.labels)) else _telling_rows_apart(chooser, student))
    column = chooser.column("the column of the subject", weights, "subject", True, _same_subjects)
    return _subjects_in(chooser, column, student) if column else subjects_by_name(chooser)


def subjects_by_name(chooser: Chooser, usual: str | None = None) -> Origin:
    """The subject of each file. `usual` is proposed for one whose name has none."""
    labels, choices = chooser.group.labels, SUBJECT_CHOICES | ({usual: ""} if usual else {})
    proposals = [as_tested(named) if (named := subject_of_file(label)) else usual for label in labels]
    questions = [
        Question([label], "the subject", choices, proposal, doubtful=proposal == usual, parse=as_a_subject)
        for label, proposal in zip(labels, proposals, strict=True)
    ]
    return Origin.constant(chooser.group, dict(zip(labels, chooser.all_required(questions), strict=True)))


def _subjects_in(chooser: Chooser, column: Profile, student: Profile) -> Origin:
    """A value that is a subject's name is a fact, and any other is asked about."""
    if len(column.counts) > clues.MOST_CODES:
        raise Unsettled(f"{column.heading} has too many values to be the subject")
    named = {text: subject_in(text) for text in column.counts}
    sitter = chooser.group.file_of_row + " " + student.texts
    sat_english = sitter.isin(sitter[column.mapped(named) == "ela"])
    questions = {}
    for text, own in named.items():
        # For students who also have a score in English, reading is a part of it.
        is_part = own == "reading" and sat_english[column.texts == text].mean() > MOSTLY
        if is_part or not own or subject_name(text) != as_tested(own):
            is_words = sum(map(str.isalpha, text)) > LONGEST_CODE
            proposal = (
                NONE if is_part else as_tested(own) if own else subject_name(test_name(text)) if is_words else None
            )
            topic, choices = (
                f"the subject where {column.heading} is {text}",
                SUBJECT_CHOICES | {NONE: "leave these rows out"},
            )
            questions[text] = Question(chooser.group.labels, topic, choices, proposal, is_part or not own, as_a_subject)
    answers = dict(zip(questions, chooser.all_required(list(questions.values())), strict=True))
    subjects = {text: answers.get(text, subject_name(text)) for text in named}
    codes = {text: own for text, own in answers.items() if own != NONE}
    return Origin([column], codes, [text for text in answers if text not in codes], values=column.mapped(subjects))


def _same_subjects(one: Profile, other: Profile) -> bool:
    ours, theirs = (each.mapped({text: subject_in(text) for text in each.counts}) for each in (one, other))
    return determines(ours, theirs) or determines(theirs, ours)


def _telling_rows_apart(chooser: Chooser, student: Profile) -> Weights:
    """The columns of a few codes that differ between a student's rows, as a subject's would."""
    row = pd.DataFrame({"file": chooser.group.file_of_row, "student": student.texts})
    if row.duplicated().mean() < 0.25:
        return {}
    few = (each for each in chooser.group.columns if 1 < len(each.counts) <= clues.MOST_LEVELS and each.filled > MOSTLY)
    others = (
        each for each in few if not each.says(rf"{clues.LEVEL.like}|{clues.WINDOW.like}|{YEAR.like}|date|grade|item")
    )
    return {each: LIKELY - POSSIBLE for each in others if row.assign(code=each.texts).duplicated().mean() < 0.05}
