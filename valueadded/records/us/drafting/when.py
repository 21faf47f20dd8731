"""Where a file's years and seasons come from: a column of them, its dates, or else its name."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

from valueadded.reading.drafting.clues import LIKELY, Chooser, Clue, Weights
from valueadded.reading.drafting.declared import years_by_name
from valueadded.reading.drafting.drafts import Code, Entry, Origin
from valueadded.reading.drafting.profiles import MOSTLY, NEARLY_ALL, FileGroup, Profile, passes
from valueadded.reading.drafting.questions import NONE, Question
from valueadded.reading.survey import SurveyedFile
from valueadded.reading.words import parse_code, parse_year, school_year_of, season_of
from valueadded.records.us.drafting.clues import MOST_CODES, NO_SCHOOL_YEAR, US_DATES, is_a_term
from valueadded.records.us.drafting.mentions import (
    SUMMER,
    has_unclear_season,
    has_unclear_year,
    has_year_by_month,
    season_in,
    seasons_named_in,
    with_month_named,
    year_in,
)
from valueadded.records.us.subjects import SEASONS, SPRING
from valueadded.records.us.tables import TEACHER_COLUMNS

SEASON_CHOICES = dict.fromkeys(SEASONS, "")
EARLIEST_YEAR, LATEST_YEAR = 1990, 2060


def _spelt_out(column: Profile) -> dict[str, str]:
    """Each value, with a month's number as its name and a year in four figures."""
    if column.says("date|admin|month") and not column.says("year"):
        return {text: text if text.startswith("20") else with_month_named(text) for text in column.counts}
    return {text: f"20{text}" if len(text) == 2 and column.says("year|yr") else text for text in column.counts}


def _years(column: Profile) -> dict[str, int]:
    """The school year of each value that gives one."""
    may_be_codes = column.matches(r"\d{5}") >= MOSTLY and not column.says("date")  # As a workbook's dates are too.
    if not may_be_codes and (dates := column.dates(US_DATES)):
        return {text: school_year_of(day) for text, day in dates.items()}
    if len(column.counts) > MOST_CODES:
        return {}
    spelt = _spelt_out(column)
    years = {text: year_in(own) or (parse_year(own) if passes(parse_year, own) else 0) for text, own in spelt.items()}
    return {text: year for text, year in years.items() if EARLIEST_YEAR <= year <= LATEST_YEAR}


def _give_years(column: Profile) -> bool:
    """A column of terms may call the whole year 24-25, but its other terms, such as S1, give none."""
    if len(column.counts) > MOST_CODES:
        return False
    years = _years(column)
    return column.share(years.get) >= NEARLY_ALL and not any(map(is_a_term, column.counts.keys() - years))


YEAR = Clue(
    like=r"year|\b(yr|sy)\b|term|admin|season|window|period|reason|session|^test$|test name|assessment",
    unlike=rf"{NO_SCHOOL_YEAR}|\bid\b|score|start|end\b",
    values=_give_years,
    better={"": 0.05, r"year|\b(yr|sy)\b": 0.1},
)


def _same_years(one: Profile, other: Profile) -> bool:
    ours, theirs = one.mapped(_years(one)), other.mapped(_years(other))
    return bool((ours == theirs)[ours.notna() & theirs.notna()].mean() >= MOSTLY)


def year_of(chooser: Chooser, topic: str, columns: Weights, dates: Weights, usual: int | None = None) -> Origin:
    """The year of each row. A column of years that disagrees with the dates is asked about.

    `usual` is proposed for a file that nothing dates.
    """
    group = chooser.group
    likeliest_date = {max(dates, key=lambda column: dates[column]): LIKELY} if dates else {}
    if not (column := chooser.column(topic, likeliest_date | columns, "year", needed=True, alike=_same_years)):
        return years_by_name(chooser, [_years_named(file, usual) for file in group.files])
    if column.dates(US_DATES):
        return _by_dates(group, column, school_year_of, least=1)
    years = _years(column)
    codes = {text: year for text, year in years.items() if not passes(parse_year, text) or parse_year(text) != year}
    return Origin([column], codes, values=column.mapped(years))


def _years_named(file: SurveyedFile, usual: int | None) -> list[int]:
    """The years that a file's path could mean, or else its own name or its title."""
    for name in (file.label, file.label.rpartition("/")[2], *file.titles):
        if year := year_in(name):
            if name in file.titles and has_year_by_month(name):
                return [year - 1, year]
            return [year + 1, year] if has_unclear_year(name) else [year]
    return [usual] if usual else []


def _by_dates(group: FileGroup, column: Profile, of_date: Callable[[date], Any], least: float) -> Origin:
    """A file in which at least this share of dates give one value has it throughout, even where a date is blank."""
    values = column.mapped({text: of_date(day) for text, day in column.dates(US_DATES).items()})
    constants: dict[str, Code] = {}
    for label, own in values.dropna().groupby(group.file_of_row):
        if (shares := own.value_counts(normalize=True)).iloc[0] >= least:
            commonest = shares.index[0]
            constants[str(label)] = commonest if isinstance(commonest, str) else int(commonest)
    return Origin(from_date=column, constants=constants, values=group.file_of_row.map(constants).fillna(values))


def date_order(entries: Sequence[Entry]) -> dict[str, Any]:
    """The setting that says how some entries' dates are written, if they have any."""
    origins = [(name, origin) for entry in entries for name, origin in entry.items()]
    columns = [column for name, origin in origins for column in origin.columns if name.endswith("_date")]
    columns += [origin.from_date for _, origin in origins if origin.from_date]
    return {"dates": next(filter(None, (each.date_order for each in columns)), US_DATES)} if columns else {}


def season_of_tests(
    chooser: Chooser, topic_of: Callable[[str], str], columns: Weights, dates: Weights, windows: Weights
) -> Origin:
    """The season of each row: from a column of seasons or months, of dates, or of windows, or else from a name.

    `windows` are headed as if they named seasons, but have codes of their own. `topic_of` words a question's topic.
    """
    group = chooser.group
    months = {each: LIKELY for each in YEAR.weights(group) if all(map(season_in, _spelt_out(each).values()))}
    if column := chooser.column(topic_of("season"), months | columns, "season", needed=True, alike=_same_seasons):
        return _seasons_by_column(chooser, column)
    if column := chooser.column(topic_of("date that gives the season"), dates):
        return _by_dates(group, column, season_of, least=NEARLY_ALL)
    if column := chooser.column(topic_of("code that gives the season"), windows):
        return _seasons_by_column(chooser, column)
    return _seasons_by_name(chooser)


def _seasons_by_column(chooser: Chooser, column: Profile) -> Origin:
    """A value that names no season is asked about. Summer's rows are left out."""
    seasons = _seasons(column)
    unknown = [text for text in column.counts if text not in seasons]
    choices = SEASON_CHOICES | {NONE: "leave these rows out"}
    questions = [
        Question(chooser.group.labels, f"the season where {column.heading} is {text}", choices, None)
        for text in unknown
    ]
    seasons |= zip(unknown, chooser.all_required(questions), strict=True)
    codes = {text: own for text, own in seasons.items() if own in SEASONS and not passes(_as_a_season, text)}
    left_out = [text for text, own in seasons.items() if own not in SEASONS]
    return Origin([column], codes, left_out, values=column.mapped(seasons))


def _as_a_season(text: str) -> str:
    return parse_code(text, SEASONS, TEACHER_COLUMNS.columns["season"].spellings)


def _same_seasons(one: Profile, other: Profile) -> bool:
    return _seasons(one) == _seasons(other) or one.corresponds_to(other)


def _seasons(column: Profile) -> dict[str, str]:
    return {text: season for text, own in _spelt_out(column).items() if (season := season_in(own))}


def _season_named(file: SurveyedFile) -> str | None:
    """States test in the spring, so that is proposed where neither a name nor a title says anything."""
    season = season_in(file.label) or _season_by_title(" ".join(file.titles))
    return None if season == SUMMER or has_unclear_season(file.label) else season


def _season_by_title(title: str) -> str | None:
    """A month outside the spring gives none: it may be that of the test, or that in which the report was printed."""
    season = season_in(title) or SPRING
    return season if season == SPRING or seasons_named_in(title) else None


def _seasons_by_name(chooser: Chooser) -> Origin:
    group = chooser.group
    questions = [
        Question([file.label], "the season of the test", SEASON_CHOICES, _season_named(file)) for file in group.files
    ]
    return Origin.constant(group, dict(zip(group.labels, chooser.all_required(questions), strict=True)))
