"""The drafts of `students`, `teachers` and `schools`, from lists of their own or from columns of other files."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from valueadded.reading.columns import plain
from valueadded.reading.drafting.clues import POSSIBLE, Chooser, Clue, Weights
from valueadded.reading.drafting.drafts import Code, Draft, Entry, Origin, drafts_of
from valueadded.reading.drafting.profiles import FileGroup, Profile, determines, passes
from valueadded.reading.drafting.questions import Question
from valueadded.reading.exports.fields import FLAG_VALUES
from valueadded.reading.exports.layouts import shared_labels
from valueadded.reading.words import parse_flag
from valueadded.records.us.drafting import clues
from valueadded.records.us.drafting.when import date_order

EXPORTS = "valueadded.records.us.exports"
MOST_CODES_ASKED = 8


def has_characteristics(group: FileGroup) -> bool:
    """Whether some files have a column of students' flags."""
    return any(clue.weights(group) for clue in (clues.FLAG_CLUES | clues.COUNT_CLUES).values())


def draft_students(chooser: Chooser, whose: Sequence[Entry], is_extra: bool) -> list[Draft]:
    """`whose` gives the student and the year: one entry for each year that a row stands for."""
    group, entry = chooser.group, {}
    for name, clue in clues.FLAG_CLUES.items():
        # A column with codes of its own is offered, and read only if the user says what they mean.
        weights = {each: own if not _unknown(each, name) else POSSIBLE for each, own in clue.weights(group).items()}
        weights = {each: own for each, own in weights.items() if len(_unknown(each, name)) <= MOST_CODES_ASKED}
        if column := chooser.column(f"the column of {name}", weights, name, alike=Profile.corresponds_to):
            entry[name] = Origin([column], _flag_codes(chooser, column, name))
    for name, clue in clues.COUNT_CLUES.items():
        if column := chooser.column(f"the column of {name}", clue.weights(group), name):
            entry[name] = Origin([column])
    entries = [{name: each[name] for name in ("student_id", "year")} | entry for each in whose]
    return drafts_of("students", group, entries, is_extra, **date_order(entries)) if entry else []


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


def draft_teachers(chooser: Chooser, whose: Sequence[Entry], is_extra: bool) -> list[Draft]:
    """`whose` gives the teacher and the year: one entry for each column of teachers, or for each year."""
    group, entries = chooser.group, []
    for each in whose:
        teacher = each["teacher_id"].columns[-1]

        def of_teacher(clue: Clue, teacher: Profile = teacher) -> Weights:
            """In a file of students, a name is a teacher's only if its heading says so and it follows their id."""
            found = {
                one: own for one, own in clue.weights(group).items() if one is not teacher or not one.says(clues.AN_ID)
            }
            return {
                one: own
                for one, own in found.items()
                if not is_extra or (one.says(clues.TEACHER) and determines(teacher.texts, one.texts))
            }

        entry = {"teacher_id": replace(each["teacher_id"], skip=[""] * (teacher.filled < 1)), "year": each["year"]}
        of_whom = f" beside {teacher.heading}" * (len({id(one["teacher_id"]) for one in whose}) > 1)
        full = chooser.column(f"the column of the teacher's name{of_whom}", of_teacher(clues.FULL_NAME), "name")
        parts = {"given": clues.GIVEN_NAME, "family": clues.FAMILY_NAME} if not full else {}
        names = [
            full,
            *(
                chooser.column(f"the column of the teacher's {part} name{of_whom}", of_teacher(clue))
                for part, clue in parts.items()
            ),
        ]
        entry |= {"name": Origin([name for name in names if name])} if any(names) else {}
        # One count of years cannot hold for several years.
        experience = of_teacher(clues.EXPERIENCE) if each is whose[-1] or is_extra else {}
        if column := chooser.column(f"the column of the teacher's experience{of_whom}", experience, "experience"):
            entry["experience"] = Origin([column])
        entries += [entry] * (len(entry) > 2)
    return drafts_of("teachers", group, entries, is_extra, **date_order(entries)) if entries else []


def draft_schools(chooser: Chooser, school: Profile, year: Origin | None, is_extra: bool) -> list[Draft]:
    """The schools' names, and from a list of their own their grades and districts."""
    group = chooser.group
    names = {
        each: own
        for each, own in clues.SCHOOL_NAME.weights(group).items()
        if each is not school and determines(school.texts, each.texts) and (each.says(clues.SCHOOL) or not is_extra)
    }
    columns = {"name": chooser.column("the column of the school's name", names, "name", alike=Profile.corresponds_to)}
    if not columns["name"] and not school.says(clues.AN_ID) and school.matches(r".*[a-z]{3}.*") > clues.MOSTLY:
        columns["name"] = school  # Pages then show it without "School" before it.
    others = {"min_grade": clues.LOWEST_GRADE, "max_grade": clues.TOP_GRADE, "district_id": clues.DISTRICT_ID}
    for name, clue in () if is_extra else others.items():
        columns[name] = chooser.column(f"the column of {name}", clue.weights(group), name, alike=Profile.corresponds_to)
    entry = {name: Origin([column]) for name, column in columns.items() if column}
    if not entry:
        return []
    entry |= {"school_id": Origin([school], skip=[""] * (school.filled < 1))} | ({"year": year} if year else {})
    return drafts_of("schools", group, [entry], is_extra, **date_order([entry]))


def each_year(group: FileGroup, entry: Entry, years: Collection[int]) -> list[Entry]:
    """An entry for each of some years, for a list that holds in all of them."""
    return [entry | {"year": Origin.constant(group, year)} for year in sorted(years)]
