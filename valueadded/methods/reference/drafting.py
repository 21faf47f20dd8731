"""For `init`: which unknown files hold a state's means and standard deviations, and the drafts that read them."""

import re
from collections.abc import Sequence

from valueadded.methods.reference.tables import REFERENCE_SCORES
from valueadded.reading.drafting.clues import Chooser, Clue, Unsettled, Weights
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
WHOSE = {r"state|nation|norm": 1, r"district|school|\b(lea|our|local)\b": -1}
# The words for all of a state's students, in a table that has rows for its districts or its groups too.
EVERYONE = r"(?i)(all|total|overall)( students?| groups?)?|(entire )?state(wide| ?total| ?level| of .+)?|national"
EVERY_ROW = "every row"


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
    share = chooser.column(mean.topic("state's share who are proficient", shares), shares, "proficient")
    entry |= {"proficient": _figures(share)} if share else unread(group, "proficient")
    tests = {each: weight for each, weight in tests.items() if each not in entry["subject"].columns}
    test = chooser.column(mean.topic("test's name", tests), tests, "test")
    return entry | ({"test": Origin([test])} if test else unread(group, "test"))


def _figures(column: Profile) -> Origin:
    """A mask, such as * or <5%, is no figure."""
    return Origin([column], {text: "" for text in column.counts if not passes(as_number, text.rstrip("% "))})


def _rows_of_everyone(chooser: Chooser, entries: list[Entry]) -> dict[str, list[str]]:
    """By heading, the value that marks the rows for the whole state, among those for its districts or groups."""
    read = {column for entry in entries for origin in entry.values() for column in origin.columns}
    keep = {}
    for column in (each for each in chooser.group.columns if each not in read and len(each.counts) > 1):
        if marks := [text for text in column.counts if re.fullmatch(EVERYONE, text)]:
            choices = dict.fromkeys([*marks, EVERY_ROW], "")
            topic = f"the value of {column.heading} that stands for all the state's students"
            proposal = marks[0] if len(marks) == 1 else None
            if (answer := chooser.required(Question(chooser.group.labels, topic, choices, proposal))) != EVERY_ROW:
                keep[column.heading] = [answer]
    return keep
