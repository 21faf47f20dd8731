"""What a class's title, listed subject and course code each say of its subject. Part of a title never says anything."""

import re
import tomllib
from collections.abc import Collection
from importlib import resources

from valueadded.reading.words import ORDINALS, SCHOOL_YEAR
from valueadded.records.us.subjects import HOMEROOM

Subjects = tuple[str, ...]  # Empty for a class that is known not to be in a tested subject.

_NAMES = tomllib.loads(resources.files(__package__).joinpath("names.toml").read_text(encoding="utf-8"))
SUBJECTS = _NAMES["subjects"]
SUBJECT_NAMED = {name: subject for subject, about in SUBJECTS.items() for name in about["names"]}
SUBJECT_OF_AREA = {about["area"]: subject for subject, about in SUBJECTS.items() if "area" in about}
UNTESTED_NAMES = frozenset(_NAMES["untested"])
SCED_AREAS = range(1, 25)
GENERAL_AREAS = (22, 23)  # "Miscellaneous" and "Non-subject-specific", where homerooms are filed.
SECOND_LANGUAGE = "01008"  # SCED files it under English. Whether it leads to the English test is the district's to say.

ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
# Without a point after it, MS is the middle school.
HONORIFIC = r"(?:\b(?i:mr|mrs|miss|mx)\b\.?|\bMs\b\.?|\b(?i:ms)\.) *(?:\w\.? +)?[^\W\d]+(?:['’-]\w+)*"
ORDINAL = rf"(?:\d+(?:st|nd|rd|th)|{'|'.join(ORDINALS)})"
PLACE = r"(?:grades?|grd?|class(?= ?\d)|section|sect?|period|per|pd|block|hour|room|rm|semester|sem|quarter|term)"
GRADE_OR_SECTION = re.compile(
    rf"\b{ORDINAL} {PLACE}\b|\b{PLACE}(?: ?\d\w*| {ORDINAL})?\b|\b\d+(?:st|nd|rd|th)\b"
    r"|\b(?:kindergarten|kg?|pre ?k|pk|es|ms|hs|am|pm|fall|spring|honors|advanced|accelerated)\b"
    r"|\b(?:[a-z]\d\d?|\d\d?[a-z]|0\d+|(?<=\w )[a-hj-z])\b"
)
SET_OFF_NUMBER = re.compile(
    r"(?<=[-(\[#:._]) *(?!180\b)\d{3,}"
)  # A section's code. In "Math 180" the number is the course's.
TOP_GRADE = 13


def plain_words(text: str) -> str:
    """In lower case and without punctuation, with Roman numerals as figures."""
    words = re.findall(r"[^\W_]+", re.sub("[&/+]", " and ", text.casefold()))
    return " ".join(ROMAN.get(word, word) for word in words)


def course_name(title: str, teachers: str = "") -> str:
    """A title less its teacher, and whatever is plainly a grade or a section. A bare number stays: `algebra 2`.

    `teachers` are the class's own, as `Family, Given; Family, Given`.
    """
    title = re.sub(HONORIFIC, " ", title)
    title = SET_OFF_NUMBER.sub(" ", SCHOOL_YEAR.sub(" ", title))
    words = plain_words(title)
    # Ms Lang's "Lang Arts" keeps its first word.
    for teacher in () if without_numbers(GRADE_OR_SECTION.sub(" ", words)) in SUBJECT_NAMED else teachers.split(";"):
        family, _, given = map(plain_words, teacher.partition(","))
        if family and family not in UNTESTED_NAMES:
            words = re.sub(rf"\b(?:{given} )?{family}(?: {given})?\b", " ", words, count=1)
    words = re.sub(r"\b([^\W\d]{3,})(\d\d?[a-z]?)\b", r"\1 \2", words)  # As in `Math4`.
    return " ".join(GRADE_OR_SECTION.sub(" ", words).split())


def without_numbers(name: str) -> str:
    """A course's name without the numbers of grades."""
    words = (word for word in name.split() if not (word.isdecimal() and int(word) <= TOP_GRADE))
    return re.sub(r"^(and\b ?)+|( and)+$", "", " ".join(words))


def tested_course(name: str, tested: Collection[str]) -> str | None:
    """The subject with a test of its own, such as algebra, of which this is the name. `Algebra` is `Algebra I`."""

    def as_first_course(text: str) -> str:
        number = re.search(r"(?<=[^\W\d] )\d+\b", text)  # Any later one is a section's.
        return without_numbers(text) + (f" {number[0]}" if number and number[0] in ("2", "3", "4") else "")

    courses = {plain_words(subject): subject for subject in sorted(tested) if subject not in SUBJECTS}
    if name in courses or without_numbers(name) in (*SUBJECTS, "english", "mathematics"):
        return courses.get(name)
    alike = [subject for own, subject in courses.items() if as_first_course(own) == as_first_course(name)]
    return alike[0] if len(alike) == 1 else None


def by_name(name: str, tested: Collection[str]) -> Subjects | None:
    """The subjects of which the whole of a name is a usual one, as `reading` and `math and science` are."""
    if course := tested_course(name, tested):
        return (course,)
    name = without_numbers(name)
    pieces = [name] if name in SUBJECT_NAMED else [piece.strip() for piece in re.split(r"\band\b", name)]
    if all(piece in SUBJECT_NAMED for piece in pieces):
        return tuple(dict.fromkeys(SUBJECT_NAMED[piece] for piece in pieces))
    return None


def by_listed_subjects(listed: str, tested: Collection[str]) -> Subjects | None:
    """None if no subject in the list has a name that is known."""
    if plain_words(listed) in UNTESTED_NAMES and not tested_course(plain_words(listed), tested):
        return ()
    names = [plain_words(name) for name in re.split("[,;|]", listed)]
    found = [subject for name in names for subject in by_name(name, tested) or ()]
    return tuple(dict.fromkeys(found)) if found or UNTESTED_NAMES.intersection(names) else None


def sced_codes(text: str) -> list[str]:
    """The five-digit course codes and two-digit areas in a list, with any leading zero that a spreadsheet has taken."""
    codes = [
        code.zfill(5 if len(code) > 2 else 2) for code in re.findall(r"(?<![^\s,;|])(\d{4,5}|\d\d?)(?![^\s,;|])", text)
    ]
    return [f"{int(code[:2]) % 50:02}{code[2:]}" for code in codes if int(code[:2]) % 50 in SCED_AREAS]


def by_codes(codes: list[str], tested: Collection[str]) -> Subjects | None:
    """The subjects that some course codes give, or None if they say nothing."""
    if not codes or codes == [SECOND_LANGUAGE]:
        return None
    subjects = (
        tested_course(_NAMES["courses"].get(code, ""), tested) or SUBJECT_OF_AREA.get(int(code[:2])) for code in codes
    )
    return tuple(dict.fromkeys(filter(None, subjects)))


def might_be(name: str, tested: Collection[str]) -> Subjects:
    """The tested subjects that a title brings to mind, for the user to rule on."""
    if (name := without_numbers(name)) in UNTESTED_NAMES:
        return ()
    hints = {subject: re.escape(without_numbers(plain_words(subject))[:4]) for subject in sorted(tested)}
    hints |= {subject: about["hint"] for subject, about in SUBJECTS.items() if subject in (*tested, HOMEROOM)}
    return tuple(subject for subject, hint in hints.items() if re.search(hint, name))
