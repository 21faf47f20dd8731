"""Which qualification an award is: its subject, its kind, its slot, its discount code and its points."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from valueadded.core.text import fold
from valueadded.methods.progress8 import grades
from valueadded.methods.progress8.grades import Worth
from valueadded.methods.progress8.qualifications import (
    EITHER,
    FREE_STANDING,
    GCSE,
    GRADED_MUSIC,
    LISTS_YEAR,
    NOT_COUNTED,
    OTHER,
    TECHNICAL,
    Kind,
    Listed,
    Lists,
    Subject,
    as_technical_award,
    could_be_ebacc,
    key_words,
    kind_named,
    listed_like,
    plain_number,
    subject_named,
)
from valueadded.methods.progress8.settings import NO_SLOT, PENDING, Progress8Settings

ENGLISH = {"english_language": "English Language", "english_literature": "English Literature"}
COMBINED_SCIENCE, ADDITIONAL_MATHS = "Combined Science", "Additional Mathematics"
SEPARATE_SCIENCES = ("Biology", "Chemistry", "Physics")
BY_LIST, BY_KIND, UNKNOWN = "list of qualifications", "kind of qualification", "unknown"
BY_NAME, BY_NAME_ALONE = "subject's name", "subject's name, though it is no GCSE"
GIVEN = ("slot column", "ks4_slots", "configuration")
SOURCES = (*GIVEN, BY_LIST, BY_KIND, BY_NAME, BY_NAME_ALONE, UNKNOWN)
# Why an award may have been counted wrongly.
UNKNOWN_SUBJECT, NO_OPTION, NO_BOARD = "unknown subject", "no option", "no board"
UNCONFIRMED_POINTS, UNREFORMED = "unconfirmed points", "before the reform"
DOUBTS = (UNKNOWN_SUBJECT, NO_OPTION, NO_BOARD, UNCONFIRMED_POINTS, UNREFORMED)
SLOT_OF_A_FAMILY = {NOT_COUNTED: NO_SLOT, TECHNICAL: "open", GRADED_MUSIC: "open", FREE_STANDING: "open"}
OTHER_SLOT_NAMES = {
    **dict.fromkeys(("math", "mathematics"), "maths"),
    **dict.fromkeys(("englishlang", "englang"), "english_language"),
    **dict.fromkeys(("englishlit", "englit", "literature"), "english_literature"),
    "ebac": "ebacc",
    "sciences": "science",
}


class Description(NamedTuple):
    """What a row of results says of its award. A blank is an empty text."""

    subject: str
    qualification: str
    grade: str
    slot: str
    qualification_number: str
    discount_code: str
    has_points: bool


@dataclass(frozen=True)
class Award:
    """An award as it was identified: its subject, kind, discount code and worth, and where that came from."""

    name: str
    family: str
    kind: str  # Of slot.
    source: str  # Which of SOURCES gave the kind.
    code: str  # A pupil's awards with one code count once.
    worth: Worth
    doubt: str | None  # One of DOUBTS.


def identify(row: Description, lists: Lists, listed_slot: str, rules: Progress8Settings) -> Award:
    """`listed_slot` is the one that ks4_slots gives."""
    listed, grade = lists.find(row.qualification_number, row.subject), grades.plain_grade(row.grade)
    subject = _subject(row.subject, listed, grade)
    is_unreformed = plain_number(row.qualification_number) in lists.unreformed
    kind = _kind(row, listed, subject, grade, LISTS_YEAR if is_unreformed else lists.year)
    subject = as_technical_award(subject) if kind.family == TECHNICAL else subject
    usual_code = _usual_code(listed, kind, subject)
    listed = listed or listed_like(kind.family, subject)
    slot, source = _given_slot(row, listed_slot, subject, rules) or _usual_slot(listed, kind, subject, rules)
    if slot in ENGLISH:  # Two syllabuses of English language are still one subject, and do not earn the double weight.
        subject = subject_named(ENGLISH[slot])

    code = (row.discount_code or usual_code).upper() or f"name:{subject.name}"
    if kind.family in (GRADED_MUSIC, FREE_STANDING):  # Only one of each counts, whatever their codes.
        code = kind.family
    worth = _worth(row, grade, subject, kind, listed, rules)
    if worth.fault and slot == NO_SLOT:
        worth = Worth(0.0)
    is_by_kind = kind.family == TECHNICAL and not row.has_points
    doubts = {
        UNKNOWN_SUBJECT: source == UNKNOWN,
        UNREFORMED: is_by_kind and is_unreformed,
        kind.level_1_doubt: is_by_kind and grade.startswith("L1") and grade not in listed.points,
    }
    doubt = next((name for name, holds in doubts.items() if name and holds and slot != NO_SLOT), None)
    return Award(subject.name, kind.family, slot, source, code, worth, doubt)


def _usual_code(listed: Listed | None, kind: Kind, subject: Subject) -> str:
    """The discount code. Where the list has one for each option, and the title names none, it is all of them."""
    code = (listed or listed_like(kind.family, subject)).discount_code or subject.discount_code
    is_as_listed = listed and subject == subject_named(listed.title)
    return subject.discount_code if subject.discount_code in code.split(EITHER) and not is_as_listed else code


def _subject(title: str, listed: Listed | None, grade: str) -> Subject:
    subject, official = subject_named(title), subject_named(listed.title if listed and listed.title else title)
    # One number covers art's several titles, which have different codes. Only the user's title can say which this is.
    if listed and EITHER in listed.discount_code and not subject.slot:
        subject = subject_named(f"{official.name} {title}")
    has_options = listed and (EITHER in listed.discount_code or not listed.discount_code)
    if official.slot and not (has_options and subject.slot == official.slot):
        return official
    if not subject.slot and "sci" in subject.name and grades.TWO_GRADES.fullmatch(grade):
        return replace(subject, name=COMBINED_SCIENCE)
    return subject


def is_gcse(qualification: str) -> bool:
    """Whether a qualification's name is that of a full GCSE."""
    name = qualification.casefold()
    return bool(re.search(r"(?<![a-z])gcse", name)) and not re.search(r"short|\bnon|\bnot\b|international", name)


def _kind(row: Description, listed: Listed | None, subject: Subject, grade: str, year: int) -> Kind:
    """An award that names no kind is a GCSE, unless it brings points or has another kind's grade."""
    named = kind_named(row.qualification, row.subject, listed.title if listed else "", year=year)
    if named and (named.family == NOT_COUNTED or not is_gcse(row.qualification)):
        return named
    if is_gcse(row.qualification) or (subject.name == COMBINED_SCIENCE and grades.TWO_GRADES.fullmatch(grade)):
        return Kind(GCSE)
    if grades.WITH_A_LEVEL.fullmatch(grade) and (
        of_a_board := kind_named(row.qualification, row.subject, TECHNICAL, year=year)
    ):
        return of_a_board
    if subject.name == ADDITIONAL_MATHS and grade in tuple("ABCDE") and (free_standing := kind_named(FREE_STANDING)):
        return free_standing
    return Kind(OTHER if row.qualification or row.has_points or (listed and listed.points) else GCSE)


def _given_slot(
    row: Description, listed_slot: str, subject: Subject, rules: Progress8Settings
) -> tuple[str, str] | None:
    own = {key_words(name): kind for name, kind in rules.subjects.items()}
    configured = own.get(key_words(row.subject)) or own.get(key_words(subject.name), "")
    for source, given in zip(GIVEN, (row.slot, listed_slot, configured), strict=True):
        if given and (slot := slot_kind(given, rules)):
            return subject.slot if slot == "english" and subject.slot in ENGLISH else slot, source
    return None


def _usual_slot(listed: Listed, kind: Kind, subject: Subject, rules: Progress8Settings) -> tuple[str, str]:
    if listed.slot and kind.family != NOT_COUNTED:
        return slot_kind(listed.slot, rules) or listed.slot, BY_LIST
    is_unknown_award = kind.family == TECHNICAL and not (subject.slot or listed.title)
    if kind.family in SLOT_OF_A_FAMILY and not is_unknown_award:
        return SLOT_OF_A_FAMILY[kind.family], BY_KIND
    if not subject.slot:
        return "open", BY_LIST if listed.title and not could_be_ebacc(subject.name) else UNKNOWN
    # Of the awards that bring their own points, only a few may fill more than an open slot.
    return subject.slot, BY_NAME_ALONE if kind.family == OTHER and subject.slot not in ("open", NO_SLOT) else BY_NAME


def _worth(
    row: Description, grade: str, subject: Subject, kind: Kind, listed: Listed, rules: Progress8Settings
) -> Worth:
    """A GCSE scores its grade. Anything else brings its own points, or else has those that are listed for its grade."""
    is_double = subject.name == COMBINED_SCIENCE
    if grades.is_no_entry(grade, [*rules.no_entry_grades, PENDING]):
        return Worth(entered=False)
    if kind.family == GCSE:
        return grades.double_award_worth(grade) if is_double else grades.gcse_worth(grade)
    if row.has_points:
        return Worth(size=2 if is_double and not row.qualification else 1)
    if kind.family == NOT_COUNTED:  # The user may have given it a slot.
        return grades.gcse_worth(grade)
    return grades.listed_worth(grade, {**kind.points, **listed.points})


def slot_kind(slot: str, rules: Progress8Settings) -> str | None:
    """The kind that a value of a `slot` column names, if it names one."""
    known = {fold(kind): kind for kind in rules.kinds}
    return known.get(fold(slot)) or known.get(fold(OTHER_SLOT_NAMES.get(fold(slot), "")))


def looks_like_english_or_maths(title: str) -> bool:
    """Whether a title might be of English or maths, whose slots count double."""
    return bool(re.search(r"\b(math|eng\b|english)", title.casefold()))
