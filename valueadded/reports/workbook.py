"""The year's teacher and school results as one Excel workbook."""

import io
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from valueadded.tables.catalog import TABLES
from valueadded.tables.teacher import CELL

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


def workbook(results: pd.DataFrame, scores: pd.DataFrame, school_names: Mapping[str, str], year: int) -> bytes:
    import xlsxwriter

    sheets = {
        "Teachers": (
            results.sort_values(["school_id", *CELL, "teacher_id", "window"]),
            TEACHER_COLUMNS,
            "teacher_value_added",
        ),
        "Schools": (
            scores.assign(name=scores["school_id"].map(school_names).astype("str")),
            SCHOOL_COLUMNS,
            "school_value_added",
        ),
    }
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # A fixed date keeps the file's bytes the same for the same results.
        book.set_properties({"title": f"Value-added {year}", "created": datetime(year, 1, 1)})
        explained = []
        for name, (rows, columns, table) in sheets.items():
            if len(rows):
                _write_sheet(book, name, rows[list(columns)])
                explained += [
                    (name, column, own or TABLES[table].column(column).meaning) for column, own in columns.items()
                ]
        about = _write_sheet(
            book, "Columns", pd.DataFrame(explained, columns=["sheet", "column", "meaning"], dtype="str")
        )
        about.set_column(1, 1, 28)
        about.set_column(2, 2, 110)
    return content.getvalue()


def _write_sheet(book: Any, name: str, rows: pd.DataFrame) -> Any:
    sheet = book.add_worksheet(name)
    sheet.write_row(0, 0, rows.columns, book.add_format({"bold": True, "bottom": 1}))
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, len(rows), rows.shape[1] - 1)
    for at, (column, values) in enumerate(rows.items()):
        # Each cell is written by its column's type, so no text can become a formula, a number or a link.
        if pd.api.types.is_bool_dtype(values):
            write, shown_as = sheet.write_boolean, "General"
        elif pd.api.types.is_numeric_dtype(values):
            places = "0.000" if column.endswith("_centred") or column.startswith("calibrated") else "0.0"
            write, shown_as = sheet.write_number, places if values.dtype.kind == "f" else "0"
        else:
            write, shown_as, values = sheet.write_string, "@", values.mask(values == "")
        style = book.add_format({"num_format": shown_as})
        sheet.set_column(at, at, 32 if column in ("name", "caution", "withheld_reason") else max(11, len(column) + 4))
        for row, value in zip((np.flatnonzero(values.notna()) + 1).tolist(), values.dropna().tolist(), strict=True):
            write(row, at, value, style)
    return sheet
