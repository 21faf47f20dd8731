"""Years, grades, flags, codes and dates, as people write them. Each parser raises ValueError for anything else."""

import re
from datetime import date, timedelta

from valueadded.common.text import fold

# A lone F is not "false": in a column named female it means the opposite.
YES = ("1", "yes", "y", "true")
NO = ("0", "no", "n", "false")
OTHER_NAMES = {
    "ela": ("reading", "read", "english", "english language arts", "language arts"),
    "math": ("maths", "mathematics"),
    "maths": ("math", "mathematics", "mat"),
    "english": ("eng",),
    "science": ("sci",),
    "fall": ("autumn",),
}
GRADE_WORDS = dict.fromkeys(("k", "kg", "0k", "kindergarten"), 0) | dict.fromkeys(("pk", "prek", "prekindergarten"), -1)
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
TIME = re.compile(r"[T :]\s*\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m|z|[+-]\d\d:?\d\d)?$", re.IGNORECASE)
WORKBOOK_EPOCH = date(1899, 12, 30)
CENTURY_TURNS_AT = 50


class WrongDateOrder(ValueError):
    """A date that exists only with day and month the other way round."""


def whole(text: str) -> str:
    """`2008.0`, as a workbook writes it, is 2008."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def parse_year(text: str) -> int:
    found = re.fullmatch(r"(?:sy|ay)?\s*(\d{4})(?:\s*[-/_\u2013]?\s*(\d{4}|\d\d))?", whole(text), re.IGNORECASE)
    if not found:
        raise ValueError
    if not found[2]:
        return int(found[1])
    if not str(int(found[1]) + 1).endswith(found[2]):
        raise ValueError
    return int(found[1]) + 1


def parse_grade(text: str) -> int:
    name = re.sub(r"grade|gr\.?", "", whole(text).lower()).strip()
    if fold(name) in GRADE_WORDS:
        return GRADE_WORDS[fold(name)]
    return int(re.sub(r"(?<=\d)(st|nd|rd|th)$", "", name))


def parse_whole_number(text: str) -> int:
    return int(re.sub(r"^(level|ks|key stage)\s*", "", whole(text).lower()))


def parse_flag(text: str) -> bool:
    word = whole(text).lower()
    if word not in YES + NO:
        raise ValueError
    return word in YES


def parse_code(text: str, allowed: tuple[str, ...]) -> str:
    for code in allowed:
        if fold(text) in map(fold, (code, *OTHER_NAMES.get(code, ()))):
            return code
    raise ValueError


def parse_date(text: str, month_first: bool) -> date:
    text = TIME.sub("", text).lower()
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return WORKBOOK_EPOCH + timedelta(int(text[:5]))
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


def _full_year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError
    return int(text) if len(text) == 4 else int(text) + (2000 if int(text) < CENTURY_TURNS_AT else 1900)
