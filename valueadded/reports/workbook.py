"""The year's results as one Excel workbook."""

import io
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import pandas as pd
import xlsxwriter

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
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # A fixed date keeps the file's bytes the same for the same results.
        book.set_properties({"title": f"Value-added {year}", "created": datetime(year, 1, 1)})
        for sheet in sheets:
            _add_sheet(book, sheet.name, sheet.rows[list(sheet.meanings)].reset_index(drop=True))
    return content.getvalue()


def _add_sheet(book: Any, name: str, rows: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    sheet.write_row(0, 0, rows.columns, book.add_format({"bold": True, "bottom": 1}))
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, len(rows), rows.shape[1] - 1)
    for at, (column, values) in enumerate(rows.items()):
        # Each cell is written as its column's type, so no text can become a formula, a link or a number.
        values, width = values.dropna(), max(11, len(column) + 4)
        if pd.api.types.is_bool_dtype(values):
            write, number_format = sheet.write_boolean, "General"
        elif pd.api.types.is_numeric_dtype(values):
            write, number_format = sheet.write_number, _number_format(values)
        else:
            values = values[values != ""].astype("str")
            write, number_format = sheet.write_string, "@"
            width = min(WIDEST, max([width, *(len(text) + 2 for text in values.unique())]))
        sheet.set_column(at, at, width, book.add_format({"num_format": number_format}))
        for row, value in zip(values.index.tolist(), values.tolist(), strict=True):
            write(row + 1, at, value)


def _number_format(values: pd.Series) -> str:
    if pd.api.types.is_integer_dtype(values):
        return "0"
    return "0.0" if values.abs().median() >= 20 else "0.000"
