"""The year's results as one Excel workbook."""

import io
import re
import zipfile
from collections.abc import Sequence

import pandas as pd
import xlsxturbo
from xlsxturbo.types import ColumnFormat, SheetOptions

from valueadded.reports.hooks import Pages, Sheet

GLOSSARY = {"sheet": "The sheet.", "column": "The column.", "meaning": "What it holds."}
WIDEST = 100


def workbook(methods: Sequence[Pages], year: int) -> bytes:
    sheets = [sheet for pages in methods for sheet in pages.sheets() if len(sheet.rows)]
    for pages in methods:
        sheets = [pages.extended(sheet) for sheet in sheets]
    sheets.sort(key=lambda sheet: not sheet.leading)
    explained = [(sheet.name, *column) for sheet in sheets for column in sheet.meanings.items()]
    sheets.append(Sheet("Columns", pd.DataFrame(explained, columns=list(GLOSSARY), dtype="str"), GLOSSARY))

    content = io.BytesIO()
    xlsxturbo.dfs_to_xlsx(
        [_laid_out(sheet) for sheet in sheets],
        content,
        freeze_panes=(1, 2),
        autofilter=True,
        header_format={"bold": True},
        compression_level=1,
    )
    return _dated(content, year)


def _laid_out(sheet: Sheet) -> tuple[pd.DataFrame, str, SheetOptions]:
    """Text is always written as text, so none can become a formula, a link or a number."""
    rows = sheet.rows[list(sheet.meanings)].replace("", None)
    widths, formats = {}, {}
    for at, (column, values) in enumerate(rows.items()):
        longest = 0
        if pd.api.types.is_float_dtype(values):
            formats[column] = ColumnFormat(num_format="0.0" if values.abs().max() >= 20 else "0.000")
        elif not pd.api.types.is_numeric_dtype(values):
            formats[column] = ColumnFormat(num_format="@")
            longest = max((len(str(text)) for text in values.dropna().unique()), default=0)
        widths[at] = min(WIDEST, max(11, len(column) + 4, longest + 2))
    return rows, sheet.name, {"column_widths": widths, "column_formats": formats}


def _dated(book: io.BytesIO, year: int) -> bytes:
    """The writer records the time, and has no option not to. With a fixed date the same results give the same bytes."""
    content = io.BytesIO()
    with zipfile.ZipFile(book) as source, zipfile.ZipFile(content, "w") as target:
        for member in source.infolist():
            part = source.read(member)
            if member.filename == "docProps/core.xml":
                part = re.sub(rb"\d{4}-\d\d-\d\dT[\d:]+Z", b"%d-01-01T00:00:00Z" % year, part)
            target.writestr(member, part, compresslevel=1)
    return content.getvalue()
