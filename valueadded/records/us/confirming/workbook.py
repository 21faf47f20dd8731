"""One school's workbook. It comes back as a file of the `roster_changes` table, so its headings are that table's."""

import io
from typing import Any, NamedTuple

import pandas as pd

from valueadded.records.us.confirming.changes import ADD, LEAVE, REMOVE, SHARE
from valueadded.records.us.confirming.listing import OVER_CLAIMED, UNCLAIMED

SHEET = "Roster changes"
SPARE_ROWS = 200
TEXT, PERCENT, WHOLE, DATE = "@", "0%", "0", "yyyy-mm-dd"
SHADES = {UNCLAIMED: "#FFE699", OVER_CLAIMED: "#F8CBAD"}
OPEN_SHADE = "#EAF3FB"


class Field(NamedTuple):
    """A column's heading, number format and width in the workbook."""

    heading: str
    number_format: str
    width: int


FIELDS = {
    "teacher_name": Field("Teacher's name", TEXT, 22),
    "teacher_id": Field("Teacher ID", TEXT, 14),
    "subject": Field("Subject", TEXT, 12),
    "class_id": Field("Class ID", TEXT, 12),
    "student_id": Field("Student ID", TEXT, 14),
    "grade": Field("Grade", WHOLE, 9),
    "listed_share": Field("Listed share", PERCENT, 10),
    "total": Field("All teachers' total", PERCENT, 13),
    "attention": Field("Needs attention", TEXT, 35),
    "change": Field("Change", TEXT, 11),
    "new_share": Field("New share", PERCENT, 10),
    "changed_by": Field("Changed by", TEXT, 20),
    "reason": Field("Reason", TEXT, 40),
    "school_id": Field("School ID", TEXT, 12),
    "year": Field("Year", WHOLE, 8),
    "start_date": Field("Start date", DATE, 12),
    "end_date": Field("End date", DATE, 12),
}
ALWAYS_OPEN = ("change", "new_share", "changed_by", "reason", "start_date", "end_date")
OPEN_WHEN_BLANK = ("teacher_id", "subject", "class_id", "student_id")
INSTRUCTIONS = (
    f'The sheet "{SHEET}" lists the students who can count toward each teacher\'s result. Filter it by your name or '
    "id and check every row. Leave a row alone if it is right. Only the blue cells can be changed.",
    "A share is the part of the student's year in that subject that was with you. Half of the year is 50%, and so is "
    "the whole year shared equally with another teacher.",
    f'If you did not teach a student, choose "{REMOVE}" under Change.',
    f'If a share is wrong, choose "{SHARE}" and give the right one under New share.',
    "If a student of yours is missing, go to an empty row at the end. Give your teacher id, the subject and the "
    f'student\'s id, and choose "{ADD}". Give a New share unless you had them for the whole year. Give the class if '
    "you have several.",
    f'If you were on leave, go to an empty row at the end. Give your teacher id, choose "{LEAVE}", and give its Start '
    "date and End date in the last two columns. That one row covers all your students.",
    "Every change needs your name under Changed by, and a Reason. Both are kept with the results, and are shown to "
    "the office and to the teacher whose row it is. So say nothing there of a colleague's private life.",
    f'"{UNCLAIMED}" marks a student who has no teacher in a tested subject. If the student is yours, give your '
    f'teacher id in that row and choose "{ADD}".',
    f'"{OVER_CLAIMED}" marks a student whose teachers\' shares total more than 100%. If nobody corrects them, they '
    "are all scaled down in proportion.",
    "Save the workbook and return it to the office that sent it. It holds student records, so keep it private.",
)


def roster_workbook(rows: pd.DataFrame, school_id: str | None, title: str, year: int) -> bytes:
    """The bytes of a school's workbook. `rows` are its rows of the roster listing, with each `teacher_name`."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        notes = book.add_worksheet("Read me first")
        notes.set_column(0, 0, 110, book.add_format({"text_wrap": True, "valign": "top"}))
        notes.write_string(0, 0, title, book.add_format({"bold": True, "font_size": 14}))
        for number, paragraph in enumerate(INSTRUCTIONS, start=2):
            notes.set_row(number, 36)
            notes.write_string(number, 0, paragraph)

        spare = rows.reset_index(drop=True).reindex(index=range(len(rows) + SPARE_ROWS), columns=list(FIELDS))
        _write_rows(book, book.add_worksheet(SHEET), spare.assign(school_id=school_id, year=year))
    return content.getvalue()


def _write_rows(book: Any, sheet: Any, rows: pd.DataFrame) -> None:
    formats = {
        (number_format, shade): book.add_format(
            {"num_format": number_format, "locked": shade != OPEN_SHADE} | ({"bg_color": shade} if shade else {})
        )
        for number_format in (TEXT, PERCENT, WHOLE, DATE)
        for shade in (None, OPEN_SHADE, *SHADES.values())
    }
    bold = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1})
    for column, field in enumerate(FIELDS.values()):
        sheet.set_column(column, column, field.width)
        sheet.write_string(0, column, field.heading, bold)

    for number, row in enumerate(rows.to_dict("records"), start=1):
        for column, (name, field) in enumerate(FIELDS.items()):
            is_open = name in ALWAYS_OPEN or (
                name in OPEN_WHEN_BLANK and pd.isna(row["listed_share"]) and pd.isna(row[name])
            )
            style = formats[field.number_format, OPEN_SHADE if is_open else SHADES.get(row["attention"])]
            if pd.isna(row[name]) or row[name] == "":
                sheet.write_blank(number, column, None, style)
            elif field.number_format == TEXT:  # Never as a formula or a number, whatever the text looks like.
                sheet.write_string(number, column, row[name], style)
            else:
                sheet.write_number(number, column, row[name], style)

    change, share = list(FIELDS).index("change"), list(FIELDS).index("new_share")
    sheet.data_validation(1, change, len(rows), change, {"validate": "list", "source": [REMOVE, SHARE, ADD, LEAVE]})
    limits = {"validate": "decimal", "criteria": "between", "minimum": 0.01, "maximum": 1}
    sheet.data_validation(1, share, len(rows), share, limits | {"error_message": "Give a share from 1% to 100%."})
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(FIELDS) - 1)
    # An id or share that is typed over would be lost, as only the change columns ask for anything.
    sheet.protect("", {"autofilter": True, "format_columns": True})
