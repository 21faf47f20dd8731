"""What a subject's name and a grade mean: the kind of slot that the award may fill, and its points."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib import resources

from valueadded.core.text import fold
from valueadded.methods.progress8.settings import Progress8Settings

ENGLISH_KINDS = ("english_language", "english_literature")
COMBINED_SCIENCE = "Combined Science"
BY_NAME, BY_NAME_ALONE = "subject's name", "subject's name, though it is no GCSE"
SOURCES = ("slot column", "ks4_slots", "configuration", BY_NAME, BY_NAME_ALONE, "unknown")
OTHER_SLOT_NAMES = {
    **dict.fromkeys(("math", "mathematics"), "maths"),
    **dict.fromkeys(("englishlang", "englang"), "english_language"),
    **dict.fromkeys(("englishlit", "englit", "literature"), "english_literature"),
    "ebac": "ebacc",
    "sciences": "science",
}

# What a qualification's title says besides its subject: the board, the level, the tier and the syllabus.
NOT_THE_SUBJECT = re.compile(
    r"\b(aqa|ocr|pearson|edexcel|wjec|eduqas|ncfe|cache|btec|cambridge nationals?|gcse|full course|9 (to )?1"
    r"|(level |l)[123]( (level |l)?2)?|higher|foundation|tier|tech|technical|vocational"
    r"|award|certificate|in|and|[ab])\b"
)
UNGRADED = ("U", "UU", "U-U")
TWO_GRADES = re.compile(r"([1-9])[-–/]?([1-9])")

BAD_GRADE = "no such GCSE grade"
BAD_DOUBLE_GRADE = "no such grade in combined science"
NO_POINTS = "an award that is not a GCSE has no points"


@dataclass(frozen=True)
class Subject:
    name: str  # The same for every spelling of one subject.
    kind: str
    source: str  # Which of SOURCES gave the kind.


def key_words(title: str) -> str:
    """The words of a title that name its subject, in alphabetical order."""
    words = " ".join(re.findall(r"[^\W_]+", title.casefold()))
    return " ".join(sorted(NOT_THE_SUBJECT.sub("", words).split())) or words or title


@cache
def _built_in() -> dict[str, Subject]:
    listed = tomllib.loads(resources.files(__package__).joinpath("subjects.toml").read_text(encoding="utf-8"))
    return {
        key_words(spelling): Subject(names.split("|")[0].strip(), kind, BY_NAME)
        for kind, subjects in listed.items()
        for names in subjects
        for spelling in names.split("|")
    }


def subject_named(title: str) -> Subject:
    """The built-in subject of a title. One that is not known is open, and says that it is not known."""
    words = key_words(title)
    if words in _built_in():
        return _built_in()[words]
    # "Geography B (Enquiring Minds)" is geography, but what follows "Maths", "English" or "Science" can change it.
    head = key_words(re.split(r"[(:]| - ", title)[0])
    known = _built_in().get(head)
    if known and known.kind != "maths" and head not in ("english", "science"):
        return Subject(words if known.kind == "open" else known.name, known.kind, known.source)
    return Subject(words, "open", "unknown")


def slot_kind(slot: str, rules: Progress8Settings) -> str | None:
    """The kind that a value of a `slot` column names, if it names one."""
    kinds = {fold(kind): kind for kind in rules.kinds}
    return kinds.get(fold(slot)) or kinds.get(fold(OTHER_SLOT_NAMES.get(fold(slot), "")))


def identify(title: str, slot: str | None, listed_slot: str | None, rules: Progress8Settings) -> Subject:
    """An award's subject. Its slot comes from its row, else `ks4_slots`, else the configuration, else its name."""
    subject = subject_named(title)
    own = {key_words(name): kind for name, kind in rules.subjects.items()}
    configured = own.get(key_words(title)) or own.get(key_words(subject.name))
    for source, given in (("slot column", slot), ("ks4_slots", listed_slot), ("configuration", configured)):
        if given and (kind := slot_kind(given, rules)):
            kind = subject.kind if kind == "english" and subject.kind in ENGLISH_KINDS else kind
            subject = Subject(subject.name, kind, source)
            break
    # Two syllabuses of English language are still one subject, and do not earn the double weight.
    return Subject(subject.kind, subject.kind, subject.source) if subject.kind in ENGLISH_KINDS else subject


def looks_like_english_or_maths(title: str) -> bool:
    return bool(re.search(r"\b(math|eng\b|english)", title.casefold()))


@dataclass(frozen=True)
class Worth:
    points: float | None = None  # None where the award brings its own, or is no entry.
    size: int = 1  # Combined science is two awards.
    entered: bool = True
    fault: str | None = None


def is_gcse(qualification: str) -> bool:
    """Whether a qualification's name is that of a full GCSE."""
    name = qualification.casefold()
    return bool(re.search(r"(?<![a-z])gcse", name)) and not re.search(r"short|\bnon|\bnot\b|international", name)


def worth(
    subject: Subject, qualification: str | None, grade: str | None, has_points: bool, no_entry: list[str]
) -> Worth:
    """A GCSE scores its grade, and anything else brings its own points.

    An award whose qualification is not named is a GCSE unless it brings points.
    """
    grade = re.sub(r"\s|\.0+$", "", grade or "").upper()
    if any(grade in (code, code * 2, f"{code}-{code}") for code in map(str.upper, no_entry)):
        return Worth(entered=False)
    combined = subject.name == COMBINED_SCIENCE
    pair = TWO_GRADES.fullmatch(grade)
    if not ((combined and pair) or (is_gcse(qualification) if qualification else not has_points)):
        if has_points:
            return Worth(size=2 if combined and not qualification else 1)
        return Worth(0.0) if grade in UNGRADED else Worth(fault=NO_POINTS)

    if combined or (pair and _may_be_combined_science(subject)):
        if pair and abs(int(pair[1]) - int(pair[2])) <= 1:
            return Worth((int(pair[1]) + int(pair[2])) / 2, size=2)
        return Worth(0.0, size=2) if grade in UNGRADED else Worth(fault=BAD_DOUBLE_GRADE)
    if re.fullmatch(r"[1-9U]", grade):
        return Worth(0.0 if grade == "U" else float(grade))
    return Worth(fault=BAD_GRADE)


def _may_be_combined_science(subject: Subject) -> bool:
    """A name such as "Science" does not say whether it is the double award, so its grade decides."""
    return subject.name == "Science" or (subject.name.islower() and "sci" in subject.name)
