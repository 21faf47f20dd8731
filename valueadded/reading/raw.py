"""A file's cells as text, whatever its format and encoding, and the search for its header."""

import codecs
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from valueadded.core.settings.reading import InputSettings, Source
from valueadded.core.text import fold
from valueadded.reading.problems import Findings, UnreadableFile

Array = NDArray[Any]
HEADER_SEARCH_ROWS = 100
PADDING = " \t\r\n\u00a0\u2007\u202f\u200b\u200e\u200f\u3000\ufeff"
WORKBOOK_EPOCH = date(1899, 12, 30)
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or zip file",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook",
    b"\x1f\x8b": "gzip",
}
MARKUP = {
    "JSON": re.compile(rb'\s*(\[\s*)?\{\s*"[^"\r\n]*"\s*:'),
    "XML or a web page": re.compile(rb"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE),
}
ACCENTED_UTF8 = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")
REMEDY = "Save it as CSV UTF-8, or name its encoding in input.encoding."


@dataclass(frozen=True)
class Cells:
    """A column as its distinct texts, trimmed, and each row's position among them. Each text is parsed once."""

    codes: Array
    texts: pd.Series
    labels: dict[str, str] = field(default_factory=dict)  # Stata's and SPSS's value labels.
    declared_missing: frozenset[str] = frozenset()  # Texts that the file itself says are no value.
    numeric: bool = False  # Stored as numbers, so a point is a decimal point.

    @classmethod
    def of(cls, column: pa.Array | pa.ChunkedArray) -> "Cells":
        """The cells of an Arrow column of text, without their padding."""
        if not pa.types.is_dictionary(column.type):
            column = pc.dictionary_encode(column)
        if isinstance(column, pa.ChunkedArray):
            column = column.combine_chunks()
        texts = pc.utf8_trim(column.dictionary, PADDING)
        return cls(column.indices.to_numpy(), pd.Series(pd.array(texts, dtype="str")))

    @classmethod
    def constant(cls, text: str, n_rows: int) -> "Cells":
        """A column with the same text in every row."""
        return cls(np.zeros(n_rows, dtype=np.int8), pd.Series([text], dtype="str"), numeric=True)

    def among_text(self) -> "Cells":
        """The same, for use where it will be forgotten that they were stored as numbers."""
        return replace(self, texts=self.texts.map(plainly_decimal).astype("str")) if self.numeric else self

    def where(self, of_text: pd.Series | Array) -> Array:
        """For each row, what holds of its text."""
        return np.asarray(of_text)[self.codes]

    def at(self, rows: Array | slice) -> pd.Series:
        """The texts of some rows."""
        return self.texts.take(self.codes[rows]).reset_index(drop=True)


@dataclass(frozen=True)
class RawTable:
    """One file's or sheet's header and wanted columns as text, with each row's number."""

    source: str  # The file's name, and its sheet's.
    header: list[str]
    columns: dict[int, Cells]  # Only the wanted ones, by position in the header.
    rows: Array  # As a spreadsheet numbers them.
    delimiter: str = ""  # Blank for a format that stores numbers as numbers.
    epoch: date | None = WORKBOOK_EPOCH  # The day from which a bare number counts as a date, if that is known.
    title_rows: tuple[int, ...] = ()  # Those above the header that hold anything.
    ranks: Array | None = None  # Each row's place in the result of a query that orders its rows.


@dataclass(frozen=True)
class Request:
    """What a format's reader is asked for."""

    source: str
    table: str
    wanted: frozenset[str]  # Folded headings.
    settings: InputSettings
    findings: Findings
    sheet: str | None = None
    positions: Mapping[str, Sequence[int]] = field(default_factory=dict)  # Of a fixed-width file's columns.
    every_column: bool = False  # If so, the wanted headings serve only to find the header.
    header_only: bool = False
    titles: list[str] = field(default_factory=list)  # The text above each header that has been read.
    mapping: Source = field(default_factory=Source)  # What the configuration says of the file.

    def matches(self, cells: Iterable[str]) -> int:
        """How many of the wanted headings a row of cells has."""
        return len(self.wanted.intersection(map(fold, set(cells))))

    def header_position(self, first_rows: Sequence[Sequence[str]]) -> int:
        """The row that names most of the wanted columns; if none names any, the fullest. Title rows name none."""
        filled = [sum(bool(cell.strip()) for cell in row) for row in first_rows]
        if not any(filled):
            raise UnreadableFile("it is empty", "Export it again, or remove it if the table is optional.")
        matches = [self.matches(row) for row in first_rows]
        if not any(matches):  # A header may leave a column unnamed, and so be a little less full than a row.
            return next(at for at, count in enumerate(filled) if count > max(filled) / 2)
        merits = list(zip(matches, filled, strict=True))
        return merits.index(max(merits))

    def header(self, first_rows: Sequence[Sequence[str]]) -> tuple[int, list[str]]:
        """The position of the header's last row, and its headings. A header may take two rows."""
        position = self.header_position(first_rows)
        for lower in (position, position + 1):
            if 0 < lower < len(first_rows) and (joined := _two_rows_as_one(*first_rows[lower - 1 : lower + 1])):
                return lower, joined
        return position, list(first_rows[position])

    def title_rows(self, first_rows: Sequence[Sequence[str]], position: int) -> tuple[int, ...]:
        """The rows above the header. They are passed over, so the file is refused if they seem to hold data."""
        header = first_rows[position]
        above = {number: row for number, row in enumerate(first_rows[:position], start=1) if "".join(row).strip()}
        numbers = next((_numbers_in(row) for row in first_rows[position + 1 :] if "".join(row).strip()), set())
        full = [number for number, row in above.items() if self.matches(header) and _is_like(row, header, numbers)]
        headers = [number for number, row in above.items() if self.matches(row) > max(1, self.matches(header) / 2)]
        if headers and any(_numbers_in(row) for number, row in above.items() if number > headers[0]):
            raise second_header(position + 1)
        if len(full) > 1:
            problem = f"its header is in row {position + 1}, but rows {full[0]} to {full[-1]} look like data"
            raise UnreadableFile(problem, "Move the header above them, or remove them.")
        if full:
            self.findings.notice(f"Row {full[0]} of {self.source} looks like data, but is above the header.")
        # Excel's line that declares the separator is no title, and its `sep` no month.
        self.titles.extend(" ".join(row) for row in above.values() if not row[0].lower().startswith("sep="))
        return tuple(above)

    def wanted_positions(self, header: Sequence[str]) -> list[int]:
        """The positions of the columns to read. A header with too many columns is refused."""
        limit = self.settings.limits.columns
        if len(header) > limit:
            raise over_limit(f"it has more than {limit:,} columns", "columns")
        return [at for at, name in enumerate(header) if fold(name) and (self.every_column or fold(name) in self.wanted)]

    def check_cell_length(self, longest: int) -> None:
        """Refuse the file if its longest cell is over the limit."""
        if longest > self.settings.limits.cell_characters:
            raise self.long_cell()

    def long_cell(self, where: str = "") -> UnreadableFile:
        """The error for a cell that is over the limit."""
        limit = self.settings.limits.cell_characters
        return over_limit(f"a cell{where} is longer than {limit:,} characters", "cell_characters")

    def from_lists(
        self, header: list[str], cells: dict[int, list[str]], rows: list[int], delimiter: str = ""
    ) -> RawTable:
        """A raw table from its header, the texts of each wanted column, and its rows' numbers."""
        columns = {at: Cells.of(pa.array(texts, pa.string())) for at, texts in cells.items()}
        return RawTable(self.source, header, columns, np.array(rows, dtype=np.int32), delimiter)


def _two_rows_as_one(upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
    """Headings such as `Maths Mock`, if several of the upper row's each stand over the same few of the lower's."""
    groups: list[tuple[str, list[str]]] = []
    for above, below in zip_longest(map(str.strip, upper), map(str.strip, lower), fillvalue=""):
        if groups and below and groups[-1][0] and above in ("", groups[-1][0]) and below not in groups[-1][1]:
            groups[-1][1].append(below)
        else:
            groups.append((above, [below]))
    beneath = [tuple(own[:2]) for above, own in groups if above and len(own) > 1 and all(own)]
    if len(beneath) == len(set(beneath)) or _numbers_in(lower):
        return None
    # A heading over the last group does not reach the columns that follow it.
    recurring = {below for below, count in Counter(each for _, own in groups for each in own).items() if count > 1}
    return [
        f"{above} {below}".strip() if at == 0 or below in recurring else below
        for above, own in groups
        for at, below in enumerate(own)
    ]


def _numbers_in(row: Sequence[str]) -> set[int]:
    return {at for at, cell in enumerate(row) if re.fullmatch(r"-?[0-9][0-9.,]*", cell.strip())}


def _is_like(row: Sequence[str], header: Sequence[str], numbers: set[int]) -> bool:
    """Whether a row is nearly as full as the header, and has its numbers mostly where the first row of data does."""
    filled, width = (sum(bool(cell.strip()) for cell in each) for each in (row, header))
    return filled > max(2, 0.75 * width) and len(_numbers_in(row) & numbers) > len(_numbers_in(row) ^ numbers)


def second_header(row: int) -> UnreadableFile:
    """The error for a file whose header comes again in a later row."""
    remedy = "Put each header and its rows in a file of their own, in one folder."
    return UnreadableFile(f"it has a second header, in row {row}", remedy)


def plainly_decimal(number: str) -> str:
    """`1.125` could be a thousand and more, in a file with decimal commas. `1.1250` could not."""
    return f"{number}0" if re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", number) else number


def over_limit(problem: str, setting: str) -> UnreadableFile:
    """The error for a file that exceeds one of `input.limits`."""
    return UnreadableFile(problem, f"Check that it is the right file. If it is, raise input.limits.{setting}.")


def arrow_reader(content: bytes | memoryview) -> pa.BufferReader:
    """Over a copy that Arrow owns. If one of its threads lets go of Python's memory as Python exits, it aborts."""
    buffer = pa.allocate_buffer(len(content))
    pa.FixedSizeBufferWriter(buffer).write(content)
    return pa.BufferReader(buffer)


def as_utf8(data: bytes, request: Request) -> bytes:
    """A text file's bytes in UTF-8, from the encoding that is marked, set or detected. Any other file is refused."""
    for start, kind in OTHER_FORMATS.items():
        if data.startswith(start):
            raise UnreadableFile(f"it is {kind}, not text", "Save it as CSV, or as a workbook named .xlsx.")
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), request.settings.encoding)
    if encoding == "auto":
        encoding = _unmarked_encoding(data, request)
    if encoding != "utf-8" or not data.isascii():
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise UnreadableFile(f"row {line} is not {encoding} text", REMEDY) from None
    if (nul := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, nul) + 1
        raise UnreadableFile(f"row {line} holds NUL bytes, so the file is damaged or is not text", "Export it again.")
    for kind, start_of in MARKUP.items():
        if start_of.match(data):
            raise UnreadableFile(f"it is {kind}, which is not read", "Export it as CSV, with a column for each field.")
    return data.removesuffix(b"\x1a")  # The end-of-file mark of old exports.


def _unmarked_encoding(data: bytes, request: Request) -> str:
    start = data[:2000]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    if data.isascii():
        return "utf-8"
    try:
        data.decode()
    except UnicodeDecodeError:
        if ACCENTED_UTF8.search(data):
            return "utf-8"  # Partly UTF-8: reading it as anything else would garble that part, so let it be refused.
        request.findings.notice(f"{request.source} is not UTF-8, and was read as Windows-1252 (see input.encoding).")
        return "cp1252"
    return "utf-8"
