"""The subject, year, season and grade that a heading, a cell or a file's name mentions."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from valueadded.reading.files import split_sheet
from valueadded.reading.headings import heading_words
from valueadded.reading.words import LONE_YEAR, MONTHS, parse_grade, school_year_of, season_of
from valueadded.records.us.subjects import ELA_AND_MATH, resembles, subject_name

SUMMER = "summer"
# The first that fits is meant, so a course comes before the subject that it is part of.
SUBJECTS = {
    "algebra 2": r"\balg(ebra)? (2|ii)\b",
    "algebra 1": r"\balg(ebra)?\b",
    "geometry": r"\bgeom(etry)?\b",
    "biology": r"\bbio(logy)?\b",
    "chemistry": r"\bchem(istry)?\b",
    "social studies": r"\bsoc(ial)?\b|\bhistory\b|\bcivics\b|\bsocstu",
    "science": r"\b(sci|scn)|science",
    "math": r"\b(math(s|ematics)?|mth|mat)\b|\b(math|mth)(v?ss|scale|score|lev|gr|sem)",
    "ela": r"\b(ela|elar|rla|erw|eng|english|language arts|literacy)\b|\bela(v?ss|scale|score|lev|gr|sem)",
    "reading": r"\b(read|reading|rdg)\b|\bread(ing)?(v?ss|scale|score|lev|gr|sem)",
    "writing": r"\bwrit",
}
COURSES = ("algebra 1", "algebra 2", "geometry", "biology", "chemistry")
PART_OF = {"algebra 1": "math", "geometry": "math", "biology": "science", "writing": "ela", "reading": "ela"}
CODES = {"e": "ela", "el": "ela", "r": "reading", "re": "reading", "rd": "reading", "m": "math", "ma": "math"}
CODES |= {"s": "science", "sc": "science", "ss": "social studies", "w": "writing", "wr": "writing"}
INITIAL = r"^([emrs]) ?(?=scale|perf|lev|test ?stat|ss\b)"  # As in `mscaleds`.
SEASONS = {
    "fall": r"\b(fall|autumn|boy|fa|pm 1|beginning of)\b",
    "winter": r"\b(winter|moy|wi|win|pm 2|middle of|mid ?year)\b",
    "spring": r"\b(spring|eoy|sp|spr|pm 3|end of (the )?year)\b",
    SUMMER: r"\b(summer|su)\b",
}
JULY = 7  # In a name, it may be the month of a summer school's test, or that in which the spring's results came.
AUTUMN = r"\b(fall|autumn|fa)\b"
SPAN = r"(?<!\d)(?:20)?(\d\d)\s*[-/_\u2013]?\s*(?:20)?(\d\d)(?!\d)"


class Mentions(NamedTuple):
    """What a heading says of which results are in its column. Each is None where it says nothing."""

    subject: str | None
    year: int | None
    season: str | None
    number: int | None  # Of a sitting, as in `Scale Score (2)`.

    @classmethod
    def in_heading(cls, heading: str) -> "Mentions":
        """Those of a heading."""
        words = _words(heading)
        initial = re.search(INITIAL, words)
        subject = subject_in(heading, codes=False) or (CODES[initial[1]] if initial else None)
        if not subject and re.search(r"\bss\b", words) and re.search("scale|perf", words):
            subject = CODES["ss"]  # Alone, it is a scale score.
        number = re.search(r"\b(?<!grade )([1-9])$", words)
        year = year_in(heading) if re.search(rf"{LONE_YEAR}|\d\d-\d\d", heading) else None
        return cls(subject, year, season_in(heading), int(number[1]) if number and not subject else None)

    def __str__(self) -> str:
        number = f"sitting {self.number}" if self.number else None
        return " ".join(str(each) for each in (self.season, self.year, self.subject, number) if each)


def _words(text: str) -> str:
    return " ".join(heading_words(text))


@lru_cache(4096)
def subject_in(text: str, codes: bool = True) -> str | None:
    """The subject that a text names. With `codes`, the whole of it may be a code such as MA."""
    words = _words(text)
    if codes and (letters := re.sub(r" ?\d+$", "", words)) in CODES:
        return CODES[letters]
    return next((subject for subject, pattern in SUBJECTS.items() if re.search(pattern, words)), None)


def subject_of_file(label: str) -> str | None:
    """The subject in the name of a sheet, or else of its file or folder. A name that has two subjects gives none."""
    path, sheet = split_sheet(label)
    for name in filter(None, (sheet, *reversed(path.split("/")))):
        if named := {subject for subject, pattern in SUBJECTS.items() if re.search(pattern, _words(name))}:
            is_one = len({PART_OF.get(each, each) for each in named}) == 1 or not named.isdisjoint(COURSES)
            return subject_in(name, codes=False) if is_one or named == {"social studies", "science"} else None
    return None


def as_tested(subject: str) -> str:
    """A subject as the tables hold it."""
    return "ela" if subject == "reading" else subject


def as_a_subject(typed: str) -> str:
    """A subject that the user has typed. It raises ValueError for a stray number, or a slip such as `maht`."""
    name = subject_name(typed)
    if not re.search(r"[^\W\d]{2}", name) or (name not in SUBJECTS and resembles(name, ELA_AND_MATH)):
        raise ValueError
    return name


def season_in(text: str) -> str | None:
    """The season that a text names, or that of its month. A name with two seasons has none."""
    of_months = {SUMMER if month == JULY else season_of(date(2000, month, 1)) for month in _months_in(text)}
    found = seasons_named_in(text) or of_months
    return found.pop() if len(found) == 1 else None


def has_unclear_season(name: str) -> bool:
    """Whether a name has two seasons, or a WI that may be a state's."""
    return len(seasons_named_in(name)) > 1 or bool(re.search(r"\bwi [a-z]{4}", _words(name)))


def seasons_named_in(text: str) -> set[str]:
    """The seasons that a text has words for. Its months do not count."""
    return {season for season, pattern in SEASONS.items() if re.search(pattern, _words(text))}


def _months_in(text: str) -> list[int]:
    words = _words(text).split()
    return [number for number, name in enumerate(MONTHS, 1) if {name, name[:3], name[:4]}.intersection(words)]


def year_in(text: str) -> int | None:
    """The year in which the school year ends, from a text such as `SY25`, `PM3 2024-25`, `2425` or `Fall 2024`."""
    words = _words(text)
    spans = [found for found in re.finditer(SPAN, text) if int(found[1]) + 1 == int(found[2])]
    lone = {int(year) for year in re.findall(LONE_YEAR, text) if int(year) >= 2000}
    if whole_spans := {int(found[2]) for found in spans if len(found[0]) > 5 or not lone}:
        return 2000 + whole_spans.pop() if len(whole_spans) == 1 else None
    if named := re.search(r"\b[saf]y (?:20)?(\d\d)\b", words):
        return 2000 + int(named[1])
    if not lone and (short := re.search(rf"(?:{'|'.join(SEASONS.values())}) (?P<year>\d\d)\b", words)):
        lone = {2000 + int(short["year"])}
    if len(lone) != 1:
        return None
    year = lone.pop()
    if re.search(AUTUMN, words):
        return year + 1
    # Beside the word spring, an autumn month is that of the export.
    months = [] if season_in(text) in ("spring", SUMMER) else _months_in(text)
    return min((school_year_of(date(year, month, 1)) for month in months), default=year)


def has_unclear_year(name: str) -> bool:
    """Whether a name's year could be either of two, as in `BOY 2024`: that of the test, or that of the next spring."""
    words = _words(name)
    is_dated = re.search(rf"{AUTUMN}|\b[saf]y \d|\b20\d\d (20)?\d\d\b", words) or _months_in(name)
    return season_in(name) == "fall" and bool(re.search(LONE_YEAR, name)) and not is_dated


def has_year_by_month(title: str) -> bool:
    """Whether a month moves a title's year on, as in `Printed 12 September 2026`. That need not be the test's date."""
    undated = re.sub("|".join(rf"\b{name[:3]}\w*" for name in MONTHS), "", title, flags=re.IGNORECASE)
    return year_in(undated) != year_in(title)


def with_month_named(text: str) -> str:
    """`0524`, under a heading that says it is a date, is May 2024."""
    found = re.fullmatch(r"(0?[1-9]|1[0-2])[-/]?(?:20)?([0-3]\d)", text)
    return f"{MONTHS[int(found[1]) - 1]} 20{found[2]}" if found and len(text) > 2 else text


def grade_in(text: str) -> int | None:
    """The grade that a test's name gives, as `Grade 4 Math` and `MAT04` do."""
    if subject_in(text) in COURSES:  # ALG01 is the first course, and not the first grade.
        return None
    words = _words(text)
    found = re.search(
        r"\b(?:grade|gr|g) (k|\d\d?)\b(?! \d\d?\b)|\b(\d\d?) (?:st|nd|rd|th)\b|^[a-z]+ (0\d|1[0-2])$", words
    )
    return parse_grade(next(filter(None, found.groups()))) if found else None


def test_name(text: str) -> str:
    """A test's name without its grade, year or season, which every grade of it shares."""
    words = re.sub(
        rf"{'|'.join(SEASONS.values())}|\b(grade|gr|g) (k|\d+)\b|\b(\d+ (st|nd|rd|th)( grade)?|\d\d+)\b",
        "",
        _words(text),
    )
    return " ".join(words.split()) or text
