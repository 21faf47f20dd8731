"""The year's teacher and school results as one Excel workbook."""

import io
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cache
from typing import Any

import pandas as pd
import xlsxwriter

from valueadded.calibrated.tables import TABLES as CALIBRATED
from valueadded.reports.sheet_rows import rows_xml, with_rows
from valueadded.school.tables import TABLES as SCHOOL
from valueadded.teacher.tables import CELL
from valueadded.teacher.tables import TABLES as TEACHER

TABLES = TEACHER | CALIBRATED | SCHOOL
CENTRED = "Value-added less the mean of the subject, grade and window, in z-scores."
TEACHER_COLUMNS = {
    **dict.fromkeys(("school_id", "teacher_id")),
    "name": "The teacher's name, if it was supplied.",
    **dict.fromkeys(("subject", "grade", "window", "years_in_window", "n_students")),
    "value_added_centred": CENTRED,
    "lower_centred": "Lower bound of value_added_centred.",
    "upper_centred": "Upper bound of value_added_centred.",
    **dict.fromkeys(("percentile", "percentile_lower", "percentile_upper", "category", "significant")),
    **dict.fromkeys(("peer_percentile", "peer_percentile_lower", "peer_percentile_upper")),
    "calibrated_value_added": "The teacher's lasting effect by the calibrated estimator, in z-scores. It averages 0.",
    "calibrated_lower": "Lower bound of calibrated_value_added.",
    "calibrated_upper": "Upper bound of calibrated_value_added.",
    "calibrated": TABLES["teacher_calibrated"].column("calibrated").meaning,
    "caution": "Why the published result is weakly identified, if it is.",
}
SCHOOL_COLUMNS = {
    "school_id": None,
    "name": "The school's name, if it was supplied.",
    **dict.fromkeys(("measure", "school_type", "n_cohort", "n_included", "coverage", "score")),
    "score_lower": "Lower bound of the score.",
    "score_upper": "Upper bound of the score.",
    **dict.fromkeys(("significant", "average_qualifications", "withheld_reason")),
    **{
        name: TABLES["school_shrunken"].column(name).meaning
        for name in ("shrunken_score", "shrunken_lower", "shrunken_upper")
    },
}
WIDTHS = {"name": 32, "caution": 32, "withheld_reason": 32, "column": 28, "meaning": 110}


def workbook(results: pd.DataFrame, scores: pd.DataFrame, school_names: Mapping[str, str], year: int) -> bytes:
    teachers = results.sort_values(["school_id", *CELL, "teacher_id", "window"])
    schools = scores.assign(name=scores["school_id"].map(school_names).astype("str"))
    sheets, explained = {}, []
    for name, rows, columns, table in (
        ("Teachers", teachers, TEACHER_COLUMNS, TABLES["teacher_value_added"]),
        ("Schools", schools, SCHOOL_COLUMNS, TABLES["school_value_added"]),
    ):
        if len(rows):
            sheets[name] = rows[list(columns)]
            explained += [(name, column, own or table.column(column).meaning) for column, own in columns.items()]
    sheets["Columns"] = pd.DataFrame(explained, columns=["sheet", "column", "meaning"], dtype="str")

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # A fixed date keeps the file's bytes the same for the same results.
        book.set_properties({"title": f"Value-added {year}", "created": datetime(year, 1, 1)})
        style = cache(lambda number_format: book.add_format({"num_format": number_format}))
        formats = [_add_sheet(book, name, rows, style) for name, rows in sheets.items()]
    bodies = (
        rows_xml(rows, [each.xf_index for each in own]) for rows, own in zip(sheets.values(), formats, strict=True)
    )
    return with_rows(content.getvalue(), dict(enumerate(bodies)))


def _add_sheet(book: Any, name: str, rows: pd.DataFrame, style: Callable[[str], Any]) -> list[Any]:
    """A sheet with its headings. Returns each column's format, which has a number once the book is closed."""
    sheet = book.add_worksheet(name)
    sheet.write_row(0, 0, rows.columns, book.add_format({"bold": True, "bottom": 1}))
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, len(rows), rows.shape[1] - 1)
    formats = [style(_number_format(values)) for _, values in rows.items()]
    for at, (column, own) in enumerate(zip(rows, formats, strict=True)):
        sheet.set_column(at, at, WIDTHS.get(column, max(11, len(column) + 4)), own)
    return formats


def _number_format(values: pd.Series) -> str:
    if values.dtype.kind == "f":
        return "0.000" if values.name.endswith("_centred") or values.name.startswith("calibrated") else "0.0"
    return "0" if values.dtype.kind in "bi" else "@"
