"""Excel workbooks.

openpyxl reads them, because it shows error values, number formats and formulas. The faster python-calamine reads
`#REF!` as a blank, and drops the zeros that a number format puts before an id.
"""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from datetime import date
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from valueadded.core.text import fold, suggestion
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.raw import HEADER_SEARCH_ROWS, Cells, RawTable, Request, over_limit, plainly_decimal

EVERY_SHEET = "*"
EXACT_DIGITS = 15  # Excel keeps no more.
# Strict Open XML is the usual format under other names, which openpyxl does not know.
STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
SHEET_CELLS = re.compile(rb"<(?:\w+:)?sheetData>.*</(?:\w+:)?sheetData>", re.DOTALL)
AWAITS_CALCULATION = re.compile(rb'(?:fullCalcOnLoad|forceFullCalc)="(?:1|true)"|calcCompleted="(?:0|false)"')


def read_workbook(data: bytes, request: Request) -> list[RawTable]:
    """The wanted columns of each sheet of a workbook's bytes that holds the table, as text."""
    limit = request.settings.limits.unpacked_workbook_megabytes
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limit * 1e6:
            raise over_limit(f"it unpacks to more than {limit:,g} MB", "unpacked_workbook_megabytes")
        names = archive.namelist()
        about = b"".join(archive.read(name) for name in names if name.endswith("workbook.xml"))
        has_formulas = any("worksheets/" in name and FORMULA.search(archive.read(name)) for name in names)
        has_merged_cells = any("worksheets/" in name and b"mergeCell " in archive.read(name) for name in names)
    if any(name in about for name in STRICT_NAMES):
        data = _rewritten(data, _with_usual_names)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that hold no data.
        tables, merged = [], _merged_ranges(data) if has_merged_cells and not request.header_only else {}
        chosen = _chosen_sheets(sheets := _sheets(data, results=True), request)
        for sheet in () if request.header_only else (sheet for sheet in sheets if sheet not in chosen):
            if any(map(any, islice(_rows(sheet), HEADER_SEARCH_ROWS))):
                in_doubt = request.sheet in (None, EVERY_SHEET) and _most_matches(sheet, request) > 1
                request.findings.row_audit.pass_over(f"{request.source} [{sheet.title}]", in_doubt)
        for sheet in chosen:
            table = _read_sheet(sheet, merged.get(sheet.title, []), request)
            if has_formulas and table.columns:
                formulas = next(each for each in _sheets(data, results=False) if each.title == sheet.title)
                _check_formulas(sheet, formulas, table, awaits_calculation=bool(AWAITS_CALCULATION.search(about)))
            tables.append(table)
        return tables


def _rewritten(data: bytes, change: Callable[[bytes], bytes]) -> bytes:
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as changed:
        for name in archive.namelist():
            changed.writestr(name, change(archive.read(name)))
    return copy.getvalue()


def _with_usual_names(content: bytes) -> bytes:
    for strict, usual in STRICT_NAMES.items():
        content = content.replace(strict, usual)
    return content


def _merged_ranges(data: bytes) -> dict[str, list[Any]]:
    """By sheet. openpyxl gives them only for a workbook that it holds whole, so it is handed one without cells."""
    import openpyxl

    without_cells = _rewritten(data, lambda content: SHEET_CELLS.sub(b"", content))
    sheets = openpyxl.load_workbook(io.BytesIO(without_cells), keep_links=False).worksheets
    return {sheet.title: list(sheet.merged_cells.ranges) for sheet in sheets}


def _sheets(data: bytes, results: bool) -> list[Any]:
    import openpyxl

    sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False).worksheets
    if not sheets:
        raise UnreadableFile("it has no sheet that can be read", "Save it again as an Excel workbook, or as CSV.")
    for sheet in sheets:
        sheet.reset_dimensions()  # Some writers record a wrong size, which would hide rows.
    return list(sheets)


def _chosen_sheets(sheets: list[Any], request: Request) -> list[Any]:
    if request.header_only:
        return [sheet for sheet in sheets if any(map(any, islice(_rows(sheet), HEADER_SEARCH_ROWS)))]
    by_name = {fold(sheet.title): sheet for sheet in sheets}
    if request.sheet not in (None, EVERY_SHEET):
        name = str(request.sheet)
        if fold(name) not in by_name:
            hint = suggestion(name, [sheet.title for sheet in sheets])
            raise UnreadableFile(
                f"it has no sheet {name!r}", f"Check the file, and tables.{request.table}.sheet.{hint}"
            )
        return [by_name[fold(name)]]
    if request.sheet is None and fold(request.table) in by_name:
        return [by_name[fold(request.table)]]
    matches = [_most_matches(sheet, request) for sheet in sheets]
    # A sheet of notes may mention a column or two; a sheet of data names most of them.
    holding = [sheet for sheet, found in zip(sheets, matches, strict=True) if found > max(matches) / 2]
    if len(holding) > 1 and request.sheet is None:
        raise UnreadableFile(
            f"several sheets could hold the table: {', '.join(repr(sheet.title) for sheet in holding)}",
            f'Name one in tables.{request.table}.sheet, or set it to "{EVERY_SHEET}" to read them all.',
        )
    return holding or sheets[:1]


def _most_matches(sheet: Any, request: Request) -> int:
    return max(map(request.matches, islice(_rows(sheet), HEADER_SEARCH_ROWS)), default=0)


def _rows(sheet: Any) -> Iterator[list[str]]:
    return ([_text(cell) for cell in row] for row in sheet.iter_rows())


def _text(cell: Any) -> str:
    """What the cell shows, with all its digits."""
    value = cell.value
    if value is None or isinstance(value, str):
        # A workbook stores a control character by its number: a carriage return is _x000D_.
        return re.sub(r"_x(00[01][0-9A-F])_", lambda found: chr(int(found[1], 16)), value) if value else ""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float) or value != int(value):
        return str(value)
    if abs(value) >= 10**EXACT_DIGITS:
        return f"{value:.{EXACT_DIGITS - 1}E}"
    zeros = cell.number_format
    return str(int(value)).zfill(len(zeros) if not zeros.strip("0") else 0)


def _read_sheet(sheet: Any, merged: list[Any], request: Request) -> RawTable:
    first = list(islice(_rows(sheet), HEADER_SEARCH_ROWS))
    position, header = request.header(first)
    texts: dict[int, list[str]] = {at: [] for at in request.wanted_positions(header)}
    fractions: dict[int, list[int]] = {at: [] for at in texts}  # Which cells hold a fraction as a number, not as text.
    rows: list[int] = []
    for number, row in () if request.header_only else _filled_rows(sheet, position + 2, merged, texts):
        for at, cell in row.items():
            texts[at].append("" if cell is None else _text(cell))
            if "." in texts[at][-1] and isinstance(cell.value, float):
                fractions[at].append(len(rows))
        rows.append(number)
    source = f"{request.source} [{sheet.title}]" if len(sheet.parent.worksheets) > 1 else request.source
    columns = {at: _cells(texts[at], fractions[at]) for at in texts}
    above, epoch = request.title_rows(first, position), sheet.parent.epoch.date()
    return RawTable(source, header, columns, np.array(rows, dtype=np.int32), epoch=epoch, title_rows=above)


def _filled_rows(
    sheet: Any, first_row: int, merged: list[Any], columns: Collection[int]
) -> Iterator[tuple[int, dict[int, Any]]]:
    """Each row's number and some of its cells. A merged cell holds for all of its rows, in its first column."""
    beginning_in = defaultdict(list)
    for block in merged:
        beginning_in[block.min_row].append(block)
    covering: dict[int, tuple[int, Any]] = {}  # For a column, the last row of its latest merged cell, and that cell.
    for number, row in enumerate(sheet.iter_rows(min_row=first_row), start=first_row):
        for block in beginning_in.get(number, ()):
            if (at := block.min_col - 1) in columns and at < len(row):
                covering[at] = block.max_row, row[at]
        if any(cell.value is not None for cell in row):
            own = {at: row[at] if at < len(row) else None for at in columns}
            yield number, own | {at: cell for at, (last_row, cell) in covering.items() if number <= last_row}


def _cells(texts: list[str], fractions: list[int]) -> Cells:
    """A number that was typed as text may have decimal commas, and points between its thousands."""
    numeric = sum("." in text or "," in text for text in texts) == len(fractions)
    for at in () if numeric else fractions:
        texts[at] = plainly_decimal(texts[at])
    return replace(Cells.of(pa.array(texts, pa.string())), numeric=numeric and bool(fractions))


def _check_formulas(results: Any, formulas: Any, table: RawTable, awaits_calculation: bool) -> None:
    """A program that writes formulas cannot work them out. It saves no result, or saves 0 and asks Excel to."""
    saved: dict[int, list[Any]] = defaultdict(list)
    for result_row, formula_row in zip(results.iter_rows(), formulas.iter_rows(), strict=True):
        for at in table.columns:
            if at < len(formula_row) and formula_row[at].data_type == "f":
                saved[at].append(result_row[at])
    for at, cells in saved.items():
        unsaved = [cell for cell in cells if cell.value is None and cell.data_type == "n"]
        if awaits_calculation and all(cell.value == 0 and cell.data_type == "n" for cell in cells):
            unsaved = cells
        if unsaved:
            raise UnreadableFile(
                f"column {table.header[at]} has formulas with no saved result, the first in row {unsaved[0].row}",
                "They have never been calculated. Open the workbook in a spreadsheet, recalculate it and save it.",
            )
