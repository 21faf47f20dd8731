"""Years, grades, flags, codes and dates, as people write them. Each parser raises ValueError for anything else."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import PurePosixPath

import pandas as pd

from valueadded.core.text import fold

# A lone F is not "false": in a column named female it means the opposite.
YES = ("1", "yes", "y", "true")
NO = ("0", "no", "n", "false")
GRADE_WORDS = dict.fromkeys(("k", "kg", "0k", "kindergarten"), 0) | dict.fromkeys(("pk", "prek", "prekindergarten"), -1)
CARDINALS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
ORDINALS = (
    *("first", "second", "third", "fourth", "fifth", "sixth"),
    *("seventh", "eighth", "ninth", "tenth", "eleventh", "twelfth"),
)
GRADE_WORDS |= {word: grade for names in (CARDINALS, ORDINALS) for grade, word in enumerate(names, start=1)}
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
TIME = re.compile(r"[T :]\s*\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m|z|[+-]\d\d:?\d\d)?$", re.IGNORECASE)
SCHOOL_YEAR = re.compile(r"\d{4}\s*[-/_\u2013]\s*(?:\d{4}|\d\d)(?!\d)")
CENTURY_TURNS_AT = 50
LONE_YEAR = r"(?<!\d)(?:19|20)\d\d(?!\d)"
FIRST_MONTH, FIRST_WINTER_MONTH, FIRST_SPRING_MONTH = 7, 12, 3  # Of a school year, and of its later seasons.


class WrongDateOrder(ValueError):
    """A date that exists only with day and month the other way round."""


class UnknownEpoch(ValueError):
    """A date given as a count of days, in a format that does not say from when."""


def whole(text: str) -> str:
    """`2008.0`, as a workbook writes it, is 2008."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def parse_year(text: str) -> int:
    """The year in which a school year ends, from a text such as `2024`, `Fall 2023-2024` or `Fall 2023`."""
    # Winter lies in two calendar years, so it needs a span.
    season = re.sub(LONE_YEAR, "", text, count=1).strip(" -_,").lower()
    if season in ("fall", "autumn", "spring") and (lone := re.search(LONE_YEAR, text)):
        return int(lone[0]) + (season != "spring")
    if re.fullmatch(rf"[^\W\d]+\d?\s+{SCHOOL_YEAR.pattern}|{SCHOOL_YEAR.pattern}\s+[^\W\d]+\d?", text):
        text = SCHOOL_YEAR.findall(text)[0]
    found = re.fullmatch(r"(?:sy|ay)?\s*(\d{4})(?:\s*[-/_\u2013]?\s*(\d{4}|\d\d))?", whole(text), re.IGNORECASE)
    if not found:
        raise ValueError
    if not found[2]:
        return int(found[1])
    if not str(int(found[1]) + 1).endswith(found[2]):
        raise ValueError
    return int(found[1]) + 1


def year_in_name(path: str) -> int | None:
    """The year in a file's name, or else in its nearest folder's. 2023-24 is 2024."""
    for part in reversed(PurePosixPath(path).parts):
        if found := re.search(r"(?<!\d)(20\d\d)(?:[-_\u2013](20\d\d|\d\d))?(?!\d)", part):
            year = int(found[1])
            return year + 1 if found[2] and str(year + 1).endswith(found[2]) else year
    return None


def parse_grade(text: str) -> int:
    """A grade's number, from a text such as "4", "4th", "Grade 4" or "K"."""
    name = re.sub(r"grade|gr\.?", "", whole(text).lower()).strip()
    if fold(name) in GRADE_WORDS:
        return GRADE_WORDS[fold(name)]
    return int(re.sub(r"(?<=\d)(st|nd|rd|th)$", "", name))


def parse_whole_number(text: str) -> int:
    """A whole number, which may follow "level" or "key stage"."""
    return int(re.sub(r"^(level|ks|key stage)\s*", "", whole(text).lower()))


def parse_flag(text: str, spellings: Mapping[str, tuple[str, ...]] | None = None) -> bool:
    """True or false, from a word for yes or no. `spellings` has further words under `yes` and `no`."""
    for meaning, own in (spellings or {}).items():
        if fold(text) in map(fold, own):
            return meaning == "yes"
    word = re.sub(r"^[^:]+:\s*(yes|no)$", r"\1", whole(text).lower())  # A label may come first, as in `Gifted: Yes`.
    if word not in YES + NO:
        raise ValueError
    return word in YES


def flag_as_number(text: str) -> str:
    """Yes is 1 and no is 0. Any other text stays as it is."""
    try:
        return str(int(parse_flag(text)))
    except ValueError:
        return text


def parse_code(text: str, allowed: tuple[str, ...], spellings: Mapping[str, tuple[str, ...]]) -> str:
    """One of the allowed codes. Where none is listed any name will do, and is kept in lower case."""
    # A school year or a remark in brackets may stand beside one of a fixed list of codes.
    bare = re.sub(r"\(.*\)$", "", re.sub(LONE_YEAR, "", SCHOOL_YEAR.sub("", text))) if allowed else text
    for code in allowed or spellings:
        if fold(bare) in map(fold, (code, *spellings.get(code, ()))):
            return code
    if allowed or not fold(text):
        raise ValueError
    return " ".join(whole(text).casefold().split())


def parse_date(text: str, month_first: bool, epoch: date | None) -> date:
    """A date from its text, or from a spreadsheet's count of days since `epoch`."""
    text = TIME.sub("", text).lower()
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        if epoch is None:
            raise UnknownEpoch
        return epoch + timedelta(int(text[:5]))
    if re.fullmatch(r"(19|20)\d{6}", whole(text)):
        return date(int(text[:4]), int(text[4:6]), int(text[6:8]))
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    names = [part for part in parts if part.isalpha()]
    if len(parts) != 3 or len(names) > 1:
        raise ValueError
    if names:
        (month,) = [at for at, name in enumerate(MONTHS, 1) if len(names[0]) >= 3 and name.startswith(names[0])]
        day, year = (part for part in parts if not part.isalpha())
        return date(int(day), month, int(year)) if len(day) == 4 else date(_full_year(year), month, int(day))
    if len(parts[0]) == 4:
        return date(*map(int, parts))
    day_number, month = map(int, reversed(parts[:2]) if month_first else parts[:2])
    if month > 12 >= day_number:
        raise WrongDateOrder
    return date(_full_year(parts[2]), month, day_number)


def reads_both_ways(text: str) -> bool:
    """Whether a date such as 2/3/2025 is another day if its month comes first."""
    parts = re.match(r"(\d\d?)\D+(\d\d?)\D+\d", text)
    return bool(parts and int(parts[1]) != int(parts[2]) and max(int(parts[1]), int(parts[2])) <= 12)


def date_order(texts: pd.Series) -> str | None:
    """A spreadsheet saves dates as its own country writes them. Numbers above 12, or points, show how."""
    parts = texts.str.extract(r"^(\d\d?)([-/.])(\d\d?)[-/.]\d").dropna()
    day_first, month_first = ((parts[at].astype(int) > 12).sum() for at in (0, 2))
    if day_first != month_first:
        return "day-first" if day_first > month_first else "month-first"
    return "day-first" if (parts[1] == ".").any() else None


def school_year_of(day: date) -> int:
    """The year in which a day's school year ends."""
    return day.year + (day.month >= FIRST_MONTH)


def season_of(day: date) -> str:
    """Fall is July to November, winter December to February, and spring March to June."""
    if FIRST_SPRING_MONTH <= day.month < FIRST_MONTH:
        return "spring"
    return "fall" if FIRST_MONTH <= day.month < FIRST_WINTER_MONTH else "winter"


def _full_year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError
    return int(text) if len(text) == 4 else int(text) + (2000 if int(text) < CENTURY_TURNS_AT else 1900)
