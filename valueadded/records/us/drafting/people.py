"""The drafts of `students`, `teachers` and `schools`, from lists of their own or from columns of other files."""

from collections.abc import Sequence
from dataclasses import replace

from valueadded.reading.columns import plain
from valueadded.reading.drafting.clues import POSSIBLE, Chooser, Clue, Weights
from valueadded.reading.drafting.drafts import Code, Entry, Origin
from valueadded.reading.drafting.profiles import FileGroup, Profile, determines, passes
from valueadded.reading.drafting.questions import Question
from valueadded.reading.exports.fields import FLAG_VALUES
from valueadded.reading.exports.layouts import shared_labels
from valueadded.reading.words import parse_flag
from valueadded.records.us.drafting import clues

EXPORTS = "valueadded.records.us.exports"
MOST_CODES_ASKED = 8


def characteristics(group: FileGroup) -> set[str]:
    """The columns of `students` that some files may have."""
    return {name for name, clue in (clues.FLAG_CLUES | clues.COUNT_CLUES).items() if clue.weights(group)}


def student_entries(chooser: Chooser, whose: Entry) -> list[Entry]:
    """The entry of students' programs and characteristics, if there are any. `whose` gives the student and year."""
    group, entry = chooser.group, {}
    for name, clue in clues.FLAG_CLUES.items():
        # A column with codes of its own is offered, and read only if the user says what they mean.
        weights = {
            each: POSSIBLE if _unknown(each, name) else weight
            for each, weight in clue.weights(group).items()
            if len(_unknown(each, name)) <= MOST_CODES_ASKED
        }
        if column := chooser.column(f"the column of {name}", weights, name, alike=Profile.corresponds_to):
            entry[name] = Origin([column], _flag_codes(chooser, column, name))
    for name, clue in clues.COUNT_CLUES.items():
        if column := chooser.column(f"the column of {name}", clue.weights(group), name):
            entry[name] = Origin([column])
    return [{name: whose[name] for name in ("student_id", "year")} | entry] if entry else []


def _labelled(column: Profile, name: str) -> dict[str, Code]:
    """The value of each usual word, such as F under a heading for sex."""
    meanings = {
        word: FLAG_VALUES[meaning] for meaning, words in shared_labels(EXPORTS).get(name, {}).items() for word in words
    }
    return {text: meanings[plain(text)] for text in column.counts if plain(text) in meanings}


def _unknown(column: Profile, name: str) -> list[str]:
    """1 is yes under `Female`, but could be either sex under `Gender`."""
    is_flag = name != "female" or column.says("female")
    labelled = _labelled(column, name)
    return [
        text
        for text in column.counts
        if text not in labelled and not (is_flag and passes(lambda text: str(parse_flag(text)), text))
    ]


def _flag_codes(chooser: Chooser, column: Profile, name: str) -> dict[str, Code]:
    unknown, choices = _unknown(column, name), dict.fromkeys(FLAG_VALUES, "")
    questions = [
        Question(chooser.group.labels, f"{name} where {column.heading} is {text}", choices, None) for text in unknown
    ]
    answers = zip(unknown, chooser.all_required(questions), strict=True)
    return _labelled(column, name) | {text: FLAG_VALUES[answer] for text, answer in answers}


def teacher_entries(chooser: Chooser, whose: Sequence[Entry], among_students: bool) -> list[Entry]:
    """The entries of teachers' names and experience. `whose` has one for each column of teachers, or each year."""
    entries = []
    has_several = len({tuple(each["teacher_id"].columns) for each in whose}) > 1
    for each in whose:
        teacher = each["teacher_id"]
        of_whom = f" beside {teacher.columns[-1].heading}" * has_several
        name = _teachers_column(chooser, f"name{of_whom}", clues.FULL_NAME, teacher, among_students)
        name = name or [
            *_teachers_column(chooser, f"given name{of_whom}", clues.GIVEN_NAME, teacher, among_students),
            *_teachers_column(chooser, f"family name{of_whom}", clues.FAMILY_NAME, teacher, among_students),
        ]
        entry = {"name": Origin(name)} if name else {}
        if among_students or each is whose[-1]:  # One count of years cannot hold for several years.
            experience = _teachers_column(chooser, f"experience{of_whom}", clues.EXPERIENCE, teacher, among_students)
            entry |= {"experience": Origin(experience)} if experience else {}
        if entry:
            entries.append({"teacher_id": _without_blanks(each["teacher_id"]), "year": each["year"]} | entry)
    return entries


def _teachers_column(chooser: Chooser, what: str, clue: Clue, teacher: Origin, among_students: bool) -> list[Profile]:
    """In a file of students, a column is the teacher's only if its heading says so and it follows their id."""
    weights = {
        each: weight
        for each, weight in clue.weights(chooser.group).items()
        if not among_students or (each.says(clues.TEACHER) and determines(teacher.texts, each.texts))
    }
    column = chooser.column(f"the column of the teacher's {what}", weights, what)
    return [column] if column else []


def school_entries(chooser: Chooser, whose: Entry, among_students: bool) -> list[Entry]:
    """The entry of schools' names, and from a list of their own their grades and districts, if there are any."""
    group, school = chooser.group, whose["school_id"]
    names: Weights = {
        each: weight
        for each, weight in clues.SCHOOL_NAME.weights(group).items()
        if (each.says(clues.SCHOOL) or not among_students) and determines(school.texts, each.texts)
    }
    columns = {"name": chooser.column("the column of the school's name", names, "name", alike=Profile.corresponds_to)}
    others = {"min_grade": clues.LOWEST_GRADE, "max_grade": clues.TOP_GRADE, "district_id": clues.DISTRICT_ID}
    for name, clue in () if among_students else others.items():
        columns[name] = chooser.column(f"the column of {name}", clue.weights(group), name, alike=Profile.corresponds_to)
    entry = {name: Origin([column]) for name, column in columns.items() if column}
    year = {"year": whose["year"]} if "year" in whose else {}
    return [{"school_id": _without_blanks(whose["school_id"])} | year | entry] if entry else []


def _without_blanks(origin: Origin) -> Origin:
    return replace(origin, skip=[""] * (origin.columns[-1].filled < 1))
