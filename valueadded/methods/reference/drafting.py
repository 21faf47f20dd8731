"""For `init`: which unknown files hold a state's means and standard deviations, and the drafts that read them."""

import re
from collections.abc import Sequence

import pandas as pd

from valueadded.methods.reference.tables import REFERENCE_SCORES
from valueadded.reading.drafting.clues import MOST_CHOICES, Chooser, Clue, Unsettled, Weights
from valueadded.reading.drafting.declared import HOLDS_NO_TABLE, table_question
from valueadded.reading.drafting.drafts import Draft, Entry, Origin, drafts_of, unread
from valueadded.reading.drafting.profiles import FileGroup, Profile, as_number, grouped, passes
from valueadded.reading.drafting.questions import NONE, Question
from valueadded.reading.survey import Survey, SurveyedFile
from valueadded.records.us.drafting import clues
from valueadded.records.us.drafting.mentions import Mentions
from valueadded.records.us.drafting.score_columns import ScoreColumn
from valueadded.records.us.drafting.scores import grade_of, year_and_season
from valueadded.records.us.drafting.subjects import subject_of

TABLE = REFERENCE_SCORES.name
OF_ANOTHER_FIGURE = rf"{clues.EARLIER}|raw|percent|%|\b(pct|sgp|se|sem|csem)\b|growth|gain|error|theta|lexile"
OF_THE_STATE = r"state|nation|norm"
WHOSE = {OF_THE_STATE: 1, r"district|school|\b(lea|our|local)\b": -1}
# The words for all of a state's students, in a table that has rows for its districts or its groups too.
A_TOTAL = r"(?i:(all|total|overall)( (student|group|school|district)s?)?)"
EVERYONE = rf"(?i){A_TOTAL}|(entire )?state(wide| ?total| ?level| of .+)?|national"
A_PLACE = r"\b(district|school|lea|system|corporation|county|campus|entity|org\w*)\b(?! (year|yr))"
A_FIGURE = r"mean|average|avg|deviation|\b(sd|n|count|tested|pct|percent|proficient)\b|%"
HIGHER_LEVEL, OR_ABOVE = r"exceed|advanced|master|distinguish|exemplary|highly", r"above|better|higher|\bplus\b"
EVERY_ROW, BLANK, NO_ROW = "every row", "blank", "no row"


def _are_figures(column: Profile) -> bool:
    """A state masks a small group's figure with a star, so half will do."""
    return column.share(lambda text: as_number(text.rstrip("% ")) is not None) >= 0.5


MEAN = Clue(like=r"\b(mean|average|avg)", unlike=OF_ANOTHER_FIGURE, values=_are_figures, better=WHOSE)
SD = Clue(
    like=r"\b(sd|s d|std|stdev|stddev|sigma)\b|deviation|\bst dev",
    unlike=OF_ANOTHER_FIGURE,
    values=_are_figures,
    better=WHOSE,
)
PROFICIENT = Clue(
    like=r"proficien|\b(prof|pass|passing|meets?|met|meeting)\b",
    unlike=rf"{clues.EARLIER}|\b(not|non|below|partial\w*|near\w*|approach\w*|cut|score|number|count|n)\b",
    values=_are_figures,
    better=WHOSE | {r"above|better|higher|exceed|advanced": 1},
)


def draft_reference(survey: Survey, files: Sequence[SurveyedFile]) -> list[Draft]:
    """The drafts of those files that have means and standard deviations, and no students."""
    drafts: list[Draft] = []
    own = [file for file in survey.files if file.name.startswith(f"{TABLE}.") and file not in files]
    is_given = any("mean_score" in file.cells for file in own)
    for group in filter(_is_a_summary, grouped(files)):
        if is_given:
            survey.said |= dict.fromkeys(group.files, survey.already_given(TABLE))
        elif survey.interview.ask(table_question(group, TABLE)) == NONE:
            survey.leave_out(group.files, HOLDS_NO_TABLE)
        else:
            try:
                drafts += _drafts(Chooser(group, survey.interview))
            except Unsettled as why:
                survey.said |= dict.fromkeys(group.files, why.of_table(TABLE))
    if drafts:
        survey.leave_out(own, "Nobody has filled it in, and another file has the state's figures.")
    return drafts


def _is_a_summary(group: FileGroup) -> bool:
    """Its headings come first, so that no file of students is read through for this."""
    headings = [Profile(heading, []) for heading in group.files[0].headings]
    if not all(any(each.says(clue.like) for each in headings) for clue in (MEAN, SD)):
        return False
    has_students = any(each.says(rf"({clues.STUDENT}) ?({clues.AN_ID}|name)|\b(ssid|sasid)\b") for each in headings)
    return not has_students and bool(MEAN.weights(group) and SD.weights(group))


def _drafts(chooser: Chooser) -> list[Draft]:
    """A wide table has a mean for each subject, or for each year."""
    rivals: dict[Mentions, Weights] = {}
    for column, weight in MEAN.weights(chooser.group).items():
        rivals.setdefault(Mentions.in_heading(column.heading)._replace(number=None), {})[column] = weight
    entries = []
    for mentions, weights in rivals.items():
        topic = "the column of the state's mean" + f" for {mentions}" * bool(str(mentions))
        entries.append(_entry(chooser, ScoreColumn(chooser.needed_column(topic, weights, "mean_score"), mentions)))
    return drafts_of(TABLE, chooser.group, entries, keep=_rows_of_everyone(chooser, entries))


def _entry(chooser: Chooser, mean: ScoreColumn) -> Entry:
    group = chooser.group
    spreads, shares, tests = (mean.companions(clue, group) for clue in (SD, PROFICIENT, clues.TEST))
    sd = chooser.needed_column(mean.topic("state's standard deviation", spreads), spreads, "sd_score")
    entry = year_and_season(chooser, mean) | {"mean_score": _figures(mean.column), "sd_score": _figures(sd)}
    grades = mean.companions(clues.GRADE, group)
    in_rows = clues.SUBJECT.weights(group)
    entry["subject"] = subject_of(chooser, mean, in_rows, max(grades, key=grades.__getitem__, default=mean.column))
    entry["grade"] = grade_of(chooser, mean, entry["subject"])
    shares = {each: weight for each, weight in shares.items() if not _is_of_one_level(each, group)}
    share = chooser.column(mean.topic("state's share who are proficient", shares), shares, "proficient")
    entry |= {"proficient": _figures(share)} if share else unread(group, "proficient")
    tests = {each: weight for each, weight in tests.items() if each not in entry["subject"].columns}
    test = chooser.column(mean.topic("test's name", tests), tests, "test")
    return entry | ({"test": Origin([test])} if test else unread(group, "test"))


def _is_of_one_level(share: Profile, group: FileGroup) -> bool:
    """Beside a column for those who exceeded the standard, one for those who met it may leave them out."""
    is_cumulative = share.says(OR_ABOVE) or share.heading.endswith("+")
    is_cumulative |= share.says(rf"\b(proficient|prof|meets?|met|meeting) (or |and )?({HIGHER_LEVEL})")
    return not is_cumulative and any(each.says(HIGHER_LEVEL) and _are_figures(each) for each in group.columns)


def _figures(column: Profile) -> Origin:
    """A mask, such as * or <5%, is no figure."""
    return Origin([column], {text: "" for text in column.counts if not passes(as_number, text.rstrip("% "))})


def _rows_of_everyone(chooser: Chooser, entries: list[Entry]) -> dict[str, list[str]]:
    """By heading, the value that marks the rows for the whole state, among those for its districts or groups.

    A column of places is always asked about, unless the means say that they are the state's.
    """
    read = {column for entry in entries for origin in entry.values() for column in origin.columns}
    are_the_states = all(entry["mean_score"].columns[0].says(OF_THE_STATE) for entry in entries)
    keep, is_kept = {}, pd.Series(True, chooser.group.file_of_row.index)
    unread_columns = (each for each in chooser.group.columns if each not in read)
    for column in sorted(unread_columns, key=lambda each: each.says("school|campus")):  # Districts narrow those down.
        values = list(column.texts[is_kept].unique())
        names_places = column.says(A_PLACE) and not column.says(A_FIGURE) and not are_the_states
        marks = [text for text in values if re.fullmatch(EVERYONE, text) or (names_places and not text)]
        if (marks and len(values) == 1) or not (marks or names_places):
            continue
        if (answer := _ask_for_everyone(chooser, column, marks, values)) is not None:
            keep[column.heading] = [answer]
            is_kept &= column.texts == answer
            # A total or a blank may be that of one district, which another column would name.
            are_the_states |= names_places and bool(answer) and not re.fullmatch(A_TOTAL, answer)
    return keep


def _ask_for_everyone(chooser: Chooser, column: Profile, marks: list[str], values: list[str]) -> str | None:
    """The value of the rows to keep, or None for all of them."""
    names = [text or BLANK for text in values]
    offered = [text or BLANK for text in marks] or names[:MOST_CHOICES]
    question = Question(
        chooser.group.labels,
        f"the value of {column.heading} that stands for all the state's students",
        dict.fromkeys([*offered, EVERY_ROW, NO_ROW], ""),
        offered[0] if len(marks) == 1 else None,
        parse=lambda answer: names[names.index(answer)],
    )
    if (answer := chooser.required(question)) == NO_ROW:
        raise Unsettled("none of its rows is for the whole state")
    return None if answer == EVERY_ROW else values[names.index(answer)]
