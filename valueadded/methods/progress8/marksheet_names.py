"""What the name of a marksheet's file or sheet suggests. `init` makes proposals of these."""

import calendar
import re
from pathlib import PurePosixPath

from valueadded.reading.files import split_sheet
from valueadded.reading.words import year_in_name

FORECAST = r"mocks?(?: ?\d\b)?|pred(?:ict[a-z]*)?|forecasts?|project(?:ed|ions?)|ppes?|trial exams?"
FORECAST += "|working at|wag|cwg|current"
TARGETS = r"targets?|tgt|meg|mtg|fft\w*|estimate[ds]?|expected|aspirational|minimum|flight ?path"
OTHER_YEAR_GROUP = r"y(?:ea)?r? ?(?:[7-9]|1[023])|a ?levels?|ks[35]|post ?16"
OTHER_YEAR_GROUP += r"|(?<!and )(?<!school )(?<!academy )(?<!college )sixth form"  # Unless it ends a school's name.
FORM = r"11 ?[a-z]{1,2}\d?"  # A part of the year group, such as 11A.
MONTH_NUMBERS = {
    name.lower(): at for names in (calendar.month_name, calendar.month_abbr) for at, name in enumerate(names) if at
}
MONTH_NUMBERS |= {"sept": 9, "autumn": 11, "spring": 2, "summer": 6}
FIRST_MONTH = 9
UNNAMED = "School"
DATE_IN_A_NAME = r"20\d\d-(\d\d)-\d\d"
DAY_FIRST_DATE = r"(?<![^\W_])(?P<day>[0-3]?\d)([-./])(?P<month>0?[1-9]|1[0-2])\2(?:20)?(?P<year>\d\d)(?!\d)"
ABOUT_A_FILE = (
    rf"{FORECAST}|{DATE_IN_A_NAME}|y(ea)?r? ?1[01]|20\d\d([- ]\d\d)?|results?|marksheet|grades|marks|gcses?|ks[24]"
    r"|exams?|final|actual|export|data|sheet ?\d*|copy( of)?|v\d+|students|pupils|core|options|main|cats?4?|baselines?"
    r"|class of|lists?|(after )?(remarks?|reviews?)|corrected|revised|updated|amended"
    r"|summary|overview|tracker|analysis|master|broadsheet|all(?=\W*($|students|pupils|subjects|results|data|20))"
)
# Spring Hill is a school, but "spring mocks" is not.
NOT_A_SCHOOL = re.compile(rf"(?i)\b({ABOUT_A_FILE}|({'|'.join(MONTH_NUMBERS)})(?=\W*($|{ABOUT_A_FILE})))\b|\(\d\)")


def says(pattern: str, text: str) -> bool:
    """Whether a name or a heading has some whole words, in any case."""
    return bool(re.search(rf"\b({pattern})\b", " ".join(re.findall(r"[^\W_]+", _spaced(text).casefold()))))


def is_of_forecasts(text: str) -> bool:
    """Whether a name or title says that its grades are mocks or predictions."""
    return says(FORECAST, text)


def is_of_targets(source: str) -> bool:
    """Whether the name of a sheet or file says that its grades are targets."""
    return says(TARGETS, _names_in(source)[0])


def is_of_another_year_group(text: str) -> bool:
    """Whether a name or title gives a year group, and not Year 11."""
    return says(OTHER_YEAR_GROUP, text) and not says("y(ea)?r? ?11", text)


def with_iso_dates(name: str) -> str:
    """A name with 28.11.24 as 2024-11-28, and the school year 23-24 as 2023-24."""

    def as_a_span(found: re.Match[str]) -> str:
        return "20" * (int(found[2]) == int(found[1]) + 1) + found[0]

    name = re.sub(
        DAY_FIRST_DATE, lambda found: f"20{found['year']}-{int(found['month']):02}-{int(found['day']):02}", name
    )
    return re.sub(r"(?<![\d-])(1[5-9]|[2-9]\d)-(\d\d)(?![\d-])", as_a_span, name)


def _spaced(name: str) -> str:
    """NorthMocks2024 is North Mocks 2024."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z]{3})(?=20\d\d)", " ", name)
    return name.replace("_", " ")


def _names_in(source: str) -> list[str]:
    """A sheet's name, its file's, and then its folders'."""
    path, sheet = split_sheet(source)
    return [_spaced(name) for name in (sheet, *reversed(PurePosixPath(path).with_suffix("").parts)) if name]


def school_named(source: str) -> str:
    """The school that the name of a sheet or file gives."""
    names = (re.sub(r"[\[(]\W*[\])]", " ", NOT_A_SCHOOL.sub(" ", name)) for name in _names_in(source))
    return next(filter(None, (" ".join(name.split()).strip(" -.,") for name in names)), UNNAMED)


def month_named(source: str) -> int | None:
    """The number of the month that the name of a sheet or file gives, if it gives one."""
    for name in _names_in(source):
        if dated := re.search(DATE_IN_A_NAME, name):
            return int(dated[1])
        for found in NOT_A_SCHOOL.finditer(name):
            if found[0].lower() in MONTH_NUMBERS:
                return MONTH_NUMBERS[found[0].lower()]
    return None


def years_named(source: str, is_forecast: bool) -> list[int]:
    """The cohorts that a name could mean, the likelier first.

    Mocks of November 2026 are those of the cohort of 2027, and results of September 2026 those of the summer before.
    """
    for name in _names_in(source):
        if year := year_in_name(re.sub(DATE_IN_A_NAME, lambda dated: dated[0][:4], name)):
            names_its_end = str(year - 1) in name or says("class of|cohort|leavers", name)
            if names_its_end or (month_named(source) or 0) < FIRST_MONTH:
                return [year]
            if is_forecast:
                return [year + 1]
            return [year] if says("final|actual|results?", source) else [year + 1, year]
    return []


def year_named(source: str) -> int | None:
    """The likeliest cohort that a name means."""
    return next(iter(years_named(source, is_of_forecasts(source))), None)
