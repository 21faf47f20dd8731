"""From a column's distinct texts to values of its declared kind."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valueadded.core.schema import Column
from valueadded.core.settings.reading import InputSettings
from valueadded.reading import words
from valueadded.reading.raw import WORKBOOK_EPOCH, Array, Cells

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(?:{0}[0-9]{{3}})+(?:{1}[0-9]*)?"
GROUPED_BY_COMMAS, GROUPED_BY_POINTS = GROUPED.format(",", r"\."), GROUPED.format(r"\.", ",")
SPACE = "[ \u00a0\u202f']"
GROUPED_BY_SPACES = GROUPED.format(SPACE, "[.,]")
BOTH_MARKS = ".,"
THOUSAND_OR_FRACTION = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
SPREADSHEET_ERROR = r"#(?:REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|N/A|ERROR!|GETTING_DATA|#{2,})"
MISSING = ("a required value is missing", "Fill it in, or remove the row.")
EARLIEST_DATE, LATEST_DATE = 1900, 2100
EXPECTED = {
    "year": "Write the year in which the school year ends, as 2008 or 2007-08.",
    "grade": "Write a grade such as K, 5 or 5th.",
    "int": "Write a whole number.",
    "flag": "Write 1 or 0, yes or no, or true or false.",
    "date": "Write the date as 1988-03-01 or 01/03/1988.",
}


@dataclass
class Parsed:
    """One value for each distinct text, and the texts at fault under each (problem, remedy)."""

    values: pd.Series
    faults: dict[tuple[str, str], Array] = field(default_factory=dict)
    remarks: dict[str, Array] = field(default_factory=dict)  # The texts whose rows are counted in each notice.

    @property
    def blank(self) -> Array:
        """The texts that mean no value, as against those that could not be read."""
        unreadable = [texts for fault, texts in self.faults.items() if fault != MISSING]
        return np.asarray(self.values.isna().to_numpy() & ~np.any([np.zeros(len(self.values)), *unreadable], axis=0))


def highest(column: Column) -> float:
    """A column's upper limit, which is infinite if it has none."""
    return np.inf if column.high is None else column.high


def blank_or(texts: pd.Series, missing: Iterable[str]) -> Array:
    """Whether each text is empty or is one of the `missing` words, in any case."""
    no_value = pa.array(["", *(word.lower() for word in missing)])
    return np.asarray(pc.is_in(pc.utf8_lower(pa.array(texts, pa.large_string())), no_value))


def spreadsheet_errors(texts: pd.Series) -> Array:
    """Whether each text is a spreadsheet's error value, such as #REF!."""
    suspects = np.asarray(pc.starts_with(pa.array(texts, pa.large_string()), "#"))
    return np.asarray(texts.str.fullmatch(SPREADSHEET_ERROR)) if suspects.any() else suspects


def decimal_mark(columns: Iterable[Cells], delimiter: str, settings: InputSettings) -> str | None:
    """The decimal mark of a file, from any number in it that can be read only one way."""
    if settings.decimal != "auto":
        return "," if settings.decimal == "comma" else "."
    texts = pd.concat([pd.Series([], dtype="str"), *(cells.texts for cells in columns)])
    telling = texts[~texts.str.fullmatch(THOUSAND_OR_FRACTION)]
    marks = {mark for mark in ",." if telling.str.fullmatch(rf"[+-]?[0-9]*\{mark}[0-9]+").any()}
    if marks:
        return marks.pop() if len(marks) == 1 else BOTH_MARKS
    return "." if delimiter == "," and not texts.str.contains(",", regex=False).any() else None


def parse_numbers(texts: pd.Series, mark: str | None, delimiter: str, settings: InputSettings) -> Parsed:
    """Texts as numbers, given the decimal mark if it is known. A text that could be two numbers is at fault."""
    missing = blank_or(texts, settings.missing)
    texts = texts.str.replace("\u2212", "-")
    texts = texts.mask(texts.str.fullmatch(GROUPED_BY_SPACES), texts.str.replace(SPACE, "", regex=True))
    either = texts.str.fullmatch(THOUSAND_OR_FRACTION)
    has_comma = texts.str.contains(",", regex=False)
    # Where nothing suggests decimal commas, a point is a decimal point.
    doubtful_point = mark in (",", BOTH_MARKS) or (mark is None and delimiter == ";")
    doubtful = either & (has_comma | doubtful_point)
    by_commas = texts.str.fullmatch(GROUPED_BY_COMMAS) & (~either | (mark == "."))
    by_points = texts.str.fullmatch(GROUPED_BY_POINTS) & (~either | (doubtful & (mark == ",")))
    texts = texts.mask(by_commas, texts.str.replace(",", "")).mask(by_points, texts.str.replace(".", ""))
    texts = texts.str.replace(",", ".")

    ambiguous = np.asarray(doubtful & (mark in (None, BOTH_MARKS)))
    readable = np.asarray(texts.str.fullmatch(NUMBER)) & ~missing
    numbers = pa.array(texts.where(readable).str.removeprefix("+")).cast(pa.float64()).to_numpy(zero_copy_only=False)
    faults = {
        ("not a number", "Correct it, leave it blank, or list it in input.missing."): ~missing & ~np.isfinite(numbers),
        ("the mark could separate thousands or decimals", 'Set input.decimal to "point" or "comma".'): ambiguous,
    }
    return Parsed(pd.Series(np.where(ambiguous | np.isinf(numbers), np.nan, numbers + 0.0)), faults)


def parse_ids(texts: pd.Series, column: Column, settings: InputSettings) -> Parsed:
    """Texts as ids, which stay text. The words for a missing id become blanks."""
    missing = np.asarray(texts == "")
    faults = {}
    if not texts.str.isdecimal().all():
        if not texts.str.isascii().all():  # Two programs may spell one accented letter, or one space, in two ways.
            texts = texts.str.normalize("NFC").str.replace("\u00a0", " ")
        missing = blank_or(texts, settings.missing_ids if column.blank else [])
        texts = texts.str.replace(r"""^(?:="([0-9]+)"|'([0-9]+)|([0-9]+)[.,]0+)$""", r"\1\2\3", regex=True)
        faults = {
            (
                "the ids have been stored as rounded numbers, and their last digits are lost",
                "Export the file again from the original records, with this column as text.",
            ): np.asarray(texts.str.fullmatch(r"[0-9](?:[.,][0-9]+[eE]\+?|[eE]\+)[0-9]+")),
            ("an id holds a line break or control character", "Check the quotation marks in that row."): np.asarray(
                texts.str.contains(r"[\x00-\x1f]")
            ),
        }
    for name, width in settings.pad_ids.items():
        if name == column.name:
            texts = texts.mask(texts.str.isdecimal(), texts.str.pad(width, fillchar="0"))
    remarks = {
        f"{word!r} in {column.name} was read as blank (see input.missing_ids)": np.asarray(texts == word)
        for word in texts[missing & (texts != "")].unique()
    }
    return Parsed(texts.mask(missing), faults, remarks)


def parse_text(texts: pd.Series, column: Column, settings: InputSettings) -> Parsed:
    """Texts as they are, with the words for a missing value as blanks."""
    return Parsed(texts.mask(blank_or(texts, [] if column.verbatim else settings.missing)))


def word_parser(column: Column, settings: InputSettings, epoch: date | None = WORKBOOK_EPOCH) -> Callable[[str], Any]:
    """The function that parses one text of a column's kind."""
    parsers: dict[str, Callable[[str], Any]] = {
        "year": words.parse_year,
        "grade": words.parse_grade,
        "int": words.parse_whole_number,
        "flag": partial(words.parse_flag, spellings=column.spellings),
        "code": partial(words.parse_code, allowed=column.allowed, spellings=column.spellings),
        "date": partial(words.parse_date, month_first=settings.dates == "month-first", epoch=epoch),
    }
    return parsers[column.kind]


def parse_words(texts: pd.Series, column: Column, table: str, settings: InputSettings, epoch: date | None) -> Parsed:
    """Texts as years, grades, whole numbers, flags, codes or dates, by the column's kind."""
    parse = word_parser(column, settings, epoch)
    values: list[Any] = [None] * len(texts)
    unknown, wrong_order, bare_count, either_order = np.zeros((4, len(texts)), dtype=bool)
    for at, (text, missing) in enumerate(zip(texts.tolist(), blank_or(texts, settings.missing), strict=True)):
        try:
            value = None if missing else parse(text)
            if column.kind == "date" and value and not EARLIEST_DATE <= value.year <= LATEST_DATE:
                raise ValueError
            if isinstance(value, int) and abs(value) >= 2**15:
                raise ValueError
            values[at] = value
            either_order[at] = column.one_order and settings.dates == "day-first" and words.reads_both_ways(text)
        except words.WrongDateOrder:
            wrong_order[at] = True
        except words.UnknownEpoch:
            bare_count[at] = True
        except (ValueError, OverflowError):
            unknown[at] = True
    listed = f"Write one of {', '.join(column.allowed)}." if column.allowed else "Write a name."
    expected = EXPECTED.get(column.kind, listed)
    if column.kind in ("code", "flag", "grade", "int"):
        expected += f" Or map it in tables.{table}.codes.{column.name}, or drop such rows with tables.{table}.skip."
    order = "month-first" if settings.dates == "day-first" else "day-first"
    faults = {
        (f"not a known {'number' if column.kind == 'int' else column.kind}", expected): unknown,
        (
            f"dates that can only be {order}",
            f'If all your dates are {order}, set input.dates = "{order}".',
        ): wrong_order,
        (
            "dates are bare numbers, and nothing says from which day they count",
            "Give the column a date format, and export it again.",
        ): bare_count,
        (
            "the day and the month could be either way round",
            "Write it as 2025-03-02, or as 2 March 2025.",
        ): either_order,
    }
    dtype = {"code": "str", "flag": "boolean", "date": "datetime64[us]"}.get(column.kind, "Int16")
    return Parsed(pd.Series(values, dtype=dtype), faults)
