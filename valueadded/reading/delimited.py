"""CSV and its kin. Arrow reads a regular file quickly; Python's csv module reads, or diagnoses, any other."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from valueadded.core.text import counted
from valueadded.reading.problems import Problem, UnreadableFile
from valueadded.reading.raw import HEADER_SEARCH_ROWS, Cells, RawTable, Request, arrow_reader, as_utf8

DELIMITERS = ",;\t|"
OTHER_MARK = re.compile(r"""[^\w \t\r\n\u00a0,;|"'.()/-]""")  # Not one that names, numbers and dates hold.
SEPARATOR_LINE = re.compile(rb'"?sep=(.)"?[,;\t|]*[\r\n]', re.IGNORECASE)
WIDE = 200  # Columns.
BLOCK_BYTES = 1 << 24
LARGEST_FIELD_LIMIT = 2**31 - 1  # The csv module takes no more on Windows.


def read_delimited(data: bytes, request: Request) -> list[RawTable]:
    """The wanted columns of a delimited file's bytes, after finding its encoding, delimiter and header."""
    data = as_utf8(data, request)
    csv.field_size_limit(min(request.settings.limits.cell_characters, LARGEST_FIELD_LIMIT))
    delimiter, position, header, first_rows, offset = _find_header(data, request)
    if request.header_only:
        return [request.from_lists(header, {}, [], delimiter)]
    wanted, above = request.wanted_positions(header), request.title_rows(first_rows, position)
    is_regular = wanted and delimiter.isascii() and _is_plain(data, delimiter, len(header), request)
    table = _read_regular(data, offset, delimiter, len(header), wanted) if is_regular else None
    if table is None:
        raw = _read_carefully(data, delimiter, position, header, wanted, request)
    else:
        rows = np.arange(position + 2, position + 2 + len(table), dtype=np.int32)
        columns = {at: Cells.of(table[str(at)]) for at in wanted}
        raw = RawTable(request.source, header, columns, rows, delimiter)
    if len(raw.rows) > 1 and not data.endswith((b"\n", b"\r")):
        request.findings.notice(f"{request.source} does not end with a line break: check that it was not cut short.")
    return [replace(raw, title_rows=above)]


def _lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


class _Header(NamedTuple):
    delimiter: str
    position: int  # Among the first rows.
    headings: list[str]
    first_rows: list[list[str]]
    offset: int  # The byte after it.


def _delimiters(data: bytes, lines: list[str], request: Request) -> str:
    """The one that is set or declared. Otherwise the usual ones, and any mark of which most lines have as many."""
    if request.mapping.separator:
        return request.mapping.separator
    if declared := SEPARATOR_LINE.match(data):
        return declared[1].decode("latin-1")
    tallies = Counter(tally for line in lines for tally in Counter(OTHER_MARK.findall(line)).items())
    steady = (mark for (mark, _), n_lines in tallies.items() if n_lines >= max(2, 0.8 * len(lines)))
    return DELIMITERS + "".join(steady)


def _find_header(data: bytes, request: Request) -> _Header:
    """The header under the delimiter that gives it the most wanted headings, and then the most columns."""
    lines = list(islice(_lines(data), HEADER_SEARCH_ROWS))
    best: tuple[tuple[int, int], _Header] | None = None
    for delimiter in _delimiters(data, lines, request):
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        rows, lines_used = [], []
        try:
            for row in reader:
                rows.append(row)
                lines_used.append(reader.line_num)
        except csv.Error:
            if not rows:
                continue
        position, header = request.header(rows)
        score = request.matches(header), len(header)
        if best is None or score > best[0]:
            best = (
                score,
                _Header(delimiter, position, header, rows, len("".join(lines[: lines_used[position]]).encode())),
            )
    if best is None:
        raise request.long_cell(" in row 1")
    return best[1]


def _is_plain(data: bytes, delimiter: str, width: int, request: Request) -> bool:
    """No unclosed or indented quote, and no line long enough to hide an overlong cell."""
    stride = max(request.settings.limits.cell_characters // 2, 1)
    # A row of thousands of cells is long by right, so there the end of any cell will do.
    line_end = delimiter.encode() if width > WIDE else b"\n" if b"\n" in data else b"\r"
    short_lines = all(data.find(line_end, at, at + stride) >= 0 for at in range(0, len(data) - stride, stride))
    return short_lines and (b'"' not in data or (data.count(b'"') % 2 == 0 and b' "' not in data))


def _read_regular(data: bytes, offset: int, delimiter: str, width: int, wanted: list[int]) -> pa.Table | None:
    """The rows, if each is one line with the header's number of cells."""
    names = [str(at) for at in wanted]
    quoted = b'"' in data
    try:
        table = pyarrow.csv.read_csv(
            arrow_reader(memoryview(data)[offset:]),
            pyarrow.csv.ReadOptions(column_names=[str(at) for at in range(width)], block_size=BLOCK_BYTES),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=quoted, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                include_columns=names,
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string())),
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    return None if quoted and len(table) != _count_lines(data, offset) else table


def _count_lines(data: bytes, offset: int) -> int:
    ends = data.count(b"\n", offset) + data.count(b"\r", offset) - data.count(b"\r\n", offset)
    return ends + (not data.endswith((b"\n", b"\r")))


def _swallows_rows(record: list[str], delimiter: str, width: int) -> bool:
    """Whether a quoted value that runs over several lines is really several rows between two stray marks."""
    lines = filter(None, re.split(r"[\r\n]+", delimiter.join(record)))
    first, *later = (line.count(delimiter) >= width - 1 for line in lines)
    # One line that is as wide as a row proves nothing: a break in the first column leaves the last line so.
    return first + sum(later) > 1 and 2 * sum(later) > len(later)


def _read_carefully(
    data: bytes, delimiter: str, position: int, header: list[str], wanted: list[int], request: Request
) -> RawTable:
    named = max(at for at, name in enumerate(header) if name.strip()) + 1
    cells: dict[int, list[str]] = {at: [] for at in wanted}
    shared: dict[str, str] = {}  # One copy of each text keeps a large file within memory.
    rows, ragged = [], []
    reader = csv.reader(_lines(data), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = last_line = 0
    try:
        for number, record in enumerate(reader, start=1):
            n_lines, last_line = reader.line_num - last_line, reader.line_num
            if number <= position + 1 or not "".join(record).strip():
                continue
            if n_lines > 1 and _swallows_rows(record, delimiter, named):
                problem = f"a quotation mark in row {number} is not closed until {counted(n_lines - 1, 'line')} later"
                raise UnreadableFile(problem, "Those lines look like rows of their own. Remove the stray marks.")
            if len(record) < named or "".join(record[len(header) :]).strip():
                ragged.append((number, delimiter.join(record)))
                continue
            rows.append(number)
            for at, texts in cells.items():
                texts.append(shared.setdefault(record[at], record[at]))
    except csv.Error as error:
        if "field limit" in str(error) and reader.line_num == last_line + 1:
            raise request.long_cell(f" in row {number + 1}") from None
        remedy = "Remove the stray mark, or export the file again if it has been cut short."
        raise UnreadableFile(f"row {number + 1} has a quotation mark that is not closed properly", remedy) from None
    if ragged:
        found = pd.DataFrame(ragged, columns=["row", "value"])
        request.findings.problems.append(
            Problem(
                request.source,
                f"rows do not have the header's {named} columns: the file is ragged or cut short",
                f"Export it again, or put quotation marks round values that contain {delimiter!r}.",
                rows=found.assign(file=request.source, cells=found["value"]),
                quotes_whole_lines=True,
            )
        )
    return request.from_lists(header, cells, rows, delimiter)
