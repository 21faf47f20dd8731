"""Which of the grades in a school's file to read, and which columns of a list of awards describe them."""

import re

from valueadded.core.text import some_of
from valueadded.methods.progress8 import marksheet_columns as columns
from valueadded.methods.progress8.marksheet_names import FORECAST, is_of_forecasts, says, year_named
from valueadded.methods.progress8.qualifications import subject_named
from valueadded.reading.drafting.clues import Chooser, Clue
from valueadded.reading.drafting.drafts import Entry, Origin
from valueadded.reading.drafting.profiles import FileGroup, Profile, determines, passes
from valueadded.reading.drafting.questions import Question
from valueadded.reading.words import parse_year

FEWEST_SUBJECTS = 4  # A US file of English, maths and science scores is no marksheet.
MOST_TITLES = 1000
PLAIN, SET_OF_GRADES = "actual", "the set of grades to read"
MOST_SETS = 9


def _names_subjects(column: Profile) -> bool:
    titles = (
        column.counts if column.matches(r".*[a-z]{2}.*") >= columns.MOSTLY and len(column.counts) <= MOST_TITLES else ()
    )
    return len({subject_named(each).name for each in titles if columns.is_known(each)}) >= FEWEST_SUBJECTS


AWARD = Clue(
    like="", values=_names_subjects, better={"title|subject": 0.5, "title": 0.5, "class|group|dep|faculty": -1}
)
GRADE = Clue(
    like="grade|result",
    unlike=rf"\b({columns.TARGET}|ks 2|level|points?)\b",
    values=lambda column: column.share(columns.is_like_a_grade) >= columns.MOSTLY,
    better={"actual|final": 1, "predict|mock|forecast": -1},
)
QUALIFICATION = Clue(
    like=r"^(level|qual\w*( type)?|exam (level|type))$", values=lambda column: column.matches(".*gcse.*") > 0
)
SERIES = Clue(like="season|series", values=lambda column: column.matches(r".*20\d\d.*") == 1)


def known_subjects(group: FileGroup) -> list[str]:
    """The subject of each column that is headed by one."""
    titles = filter(None, map(columns.subject_in, group.files[0].headings))
    return [subject_named(title).name for title in titles if columns.is_known(title)]


def other_grades(chooser: Chooser) -> list[str]:
    """Where mocks or predictions lie beside other grades, the headings of the sets that are not chosen."""
    sets: dict[str, list[str]] = {}
    for heading in (each.heading for each in chooser.group.columns):
        if columns.is_known(columns.subject_in(heading) or "?"):
            word = re.search(rf"(?i)\b({FORECAST})\b", heading.replace("_", " "))
            sets.setdefault(word[0].lower() if word else PLAIN, []).append(heading)
    if len(sets) < 2:
        return []
    # Real grades are proposed only if most subjects have them, and a lone rival may be the right one misnamed.
    subjects = [subject_named(columns.title_in(each)).name for own in sets.values() for each in own]
    is_clear = 2 * len(sets.get(PLAIN, ())) > len(set(subjects)) and len(subjects) - len(set(subjects)) != 1
    choices = {name: some_of(own, 3) for name, own in sets.items()}
    question = Question(
        chooser.group.labels, SET_OF_GRADES, choices, PLAIN if is_clear else None, True, stops_a_run=False
    )
    chosen = chooser.interview.ask(question)
    return [heading for name, own in sets.items() for heading in own if chosen and name != chosen]


def about_awards(chooser: Chooser, pupil: Profile) -> Entry:
    """The columns of a list that has a row for each award."""
    group = chooser.group
    found = {
        "subject": chooser.needed_column(
            "the column of the subject", AWARD.weights(group), "subject", Profile.corresponds_to
        ),
        "grade": chooser.needed_column("the column of the grade", GRADE.weights(group), "grade"),
        "qualification": chooser.column(
            "the column of the qualification", QUALIFICATION.weights(group), "qualification"
        ),
    }
    entry = {name: Origin([column]) for name, column in found.items() if column}
    if series := chooser.column("the column of the examination series", SERIES.weights(group)):
        years = {text: year_named(text) or 0 for text in series.counts}
        entry["year"] = Origin(
            [series],
            {text: own for text, own in years.items() if not passes(parse_year, text)},
            values=series.mapped(years),
        )
    return entry | _one_set_of_rows(chooser, pupil)


def _one_set_of_rows(chooser: Chooser, pupil: Profile) -> Entry:
    """Where a column tells a pupil's targets or mocks from their real grades, the values whose rows are not read."""
    group = chooser.group
    for column in (each for each in group.columns if 1 < len(each.counts) <= MOST_SETS):
        unreal = [text for text in column.counts if says(f"{columns.TARGET}|{FORECAST}", text)]
        if not unreal or determines(pupil.texts, column.texts):
            continue
        if len(unreal) < len(column.counts):
            topics = {text: f"a grade whose {column.heading} is {text}" for text in unreal}
            skip = [text for text in unreal if chooser.leaves_out(topics[text], column.counts[text], proposed=True)]
            return {column.heading: Origin(skip=skip)}
        chosen = chooser.required(Question(group.labels, SET_OF_GRADES, dict.fromkeys(unreal, ""), None))
        forecast = {"forecast": Origin.constant(group, "yes")} if is_of_forecasts(chosen) else {}
        return {column.heading: Origin(skip=[text for text in unreal if text != chosen])} | forecast
    return {}
