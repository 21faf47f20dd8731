"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Any

from valueadded.common.text import fold, suggestion
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.raw import HEADER_SEARCH_ROWS, RawTable, Request, over_limit

EVERY_SHEET = "*"
EXACT_DIGITS = 15  # Excel keeps no more.
UNCALCULATED = re.compile(rb"<c (?:(?!t=\"str\")[^>])*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>")


def read_workbook(data: bytes, request: Request) -> list[RawTable]:
    import openpyxl

    limit = request.settings.limits.unpacked_workbook_megabytes
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limit * 1e6:
            raise over_limit(f"it unpacks to more than {limit:,g} MB", "unpacked_workbook_megabytes")
        for name in archive.namelist():
            if "worksheets/" in name and b"<f" in (xml := archive.read(name)) and UNCALCULATED.search(xml):
                raise UnreadableFile("it has formulas with no saved result", "Open it in a spreadsheet and save it.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that hold no data.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        return [_read_sheet(sheet, request) for sheet in _chosen_sheets(book.worksheets, request)]


def _chosen_sheets(sheets: list[Any], request: Request) -> list[Any]:
    by_name = {fold(sheet.title): sheet for sheet in sheets}
    if request.sheet not in (None, EVERY_SHEET):
        name = str(request.sheet)
        if fold(name) not in by_name:
            hint = suggestion(name, [sheet.title for sheet in sheets])
            raise UnreadableFile(f"it has no sheet {name!r}", f"Correct tables.{request.table}.sheet.{hint}")
        return [by_name[fold(name)]]
    if request.sheet is None and fold(request.table) in by_name:
        return [by_name[fold(request.table)]]
    matches = [max(map(request.matches, islice(_rows(sheet), HEADER_SEARCH_ROWS)), default=0) for sheet in sheets]
    # A sheet of notes may mention a column or two; a sheet of data names most of them.
    holding = [sheet for sheet, found in zip(sheets, matches, strict=True) if found > max(matches) / 2]
    if len(holding) > 1 and request.sheet is None:
        raise UnreadableFile(
            f"several sheets could hold the table: {', '.join(repr(sheet.title) for sheet in holding)}",
            f'Name one in tables.{request.table}.sheet, or set it to "{EVERY_SHEET}" to read them all.',
        )
    return holding or sheets[:1]


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some writers record a wrong size, which would hide rows.
    return ([_text(cell) for cell in row] for row in sheet.iter_rows())


def _text(cell: Any) -> str:
    """What the cell shows, with all its digits."""
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float) or value != int(value):
        return str(value)
    if abs(value) >= 10**EXACT_DIGITS:
        return f"{value:.{EXACT_DIGITS - 1}E}"
    zeros = cell.number_format
    return str(int(value)).zfill(len(zeros) if not zeros.strip("0") else 0)


def _read_sheet(sheet: Any, request: Request) -> RawTable:
    first = list(islice(_rows(sheet), HEADER_SEARCH_ROWS))
    position = request.header_position(first)
    header = first[position]
    cells: dict[int, list[str]] = {at: [] for at in request.wanted_positions(header)}
    rows = []
    for number, row in islice(enumerate(_rows(sheet), start=1), position + 1, None):
        request.check_cell_length(max(map(len, row), default=0))
        if any(row):
            rows.append(number)
            for at, texts in cells.items():
                texts.append(row[at] if at < len(row) else "")
    table = request.from_lists(header, cells, rows)
    source = f"{request.source} [{sheet.title}]" if len(sheet.parent.worksheets) > 1 else request.source
    return RawTable(source, table.header, table.columns, table.rows)
