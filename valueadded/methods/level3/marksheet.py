"""A sixth form's own marksheet: a row for each student, and a column for each subject."""

import re
from collections import Counter

import pandas as pd

from valueadded.core.text import fold
from valueadded.methods.level3.grades import is_like_a_grade
from valueadded.methods.level3.qualifications import Title
from valueadded.methods.progress8 import marksheet_columns as columns
from valueadded.methods.progress8.marksheet import MappedSheet
from valueadded.methods.progress8.marksheet_names import is_of_forecasts, says
from valueadded.reading.column_audit import LISTED
from valueadded.reading.columns import plain
from valueadded.reading.files import OpenFile
from valueadded.reading.problems import UnreadableFile

OF_KEY_STAGE_4 = r"i?gcses?|ks4|resits?"
OF_THE_LAST_YEAR = r"(?i)\b(y(ea)?r?s? ?12 ?([-–/&+]|and|to) ?(y(ea)?r? ?)?|y(ea)?r? ?)1[34]\b"  # As in Y13 and Y12-13.


def subject_in(heading: str) -> str | None:
    """What a heading calls a qualification, if it could be that of a sixth form's results."""
    title = columns.subject_in(rest := re.sub(OF_THE_LAST_YEAR, "", heading))
    return None if says(f"{OF_KEY_STAGE_4}|y(ea)?r? ?12", rest) else title


def holds_grades(written: pd.Series) -> bool:
    """Whether at least half of a column's filled cells are like a sixth form's grades."""
    return bool(len(written) and written.map(is_like_a_grade).mean() >= 0.5)


def read_entries(file: OpenFile) -> pd.DataFrame | None:
    """A marksheet's rows of `level3_entries`, as text. One whose mapping names a column of subjects has them."""
    if "subject" in file.request.mapping.columns:
        return None
    sheet = MappedSheet(file)
    found = _columns_of_grades(sheet)
    if not found:
        raise UnreadableFile("no column holds a subject's grades", "Head each with its subject, such as A level Maths.")
    _require_one_column_for_each_award(found)
    students = sheet.cells[
        [each for each in sheet.cells if each not in found and fold(each) not in ("subject", "grade")]
    ]
    is_titled_so = any(map(is_of_forecasts, file.request.titles))
    entries = (
        students.loc[written.index].assign(
            subject=title, grade=written, forecast="yes" * (is_titled_so or is_of_forecasts(heading))
        )
        for heading, (title, written) in found.items()
    )
    return pd.concat(entries).sort_index(kind="stable")


def _columns_of_grades(sheet: MappedSheet) -> dict[str, tuple[str, pd.Series]]:
    """Under each heading, its title and the cells that are filled. The user's word on a heading comes first."""
    found = {}
    for heading in (each for each in sheet.cells if each not in sheet.named):
        title, written = subject_in(heading), columns.grades_in(sheet.cells[heading].astype("str"))
        if sheet.leaves_out(heading, title):
            sheet.mark([heading], LISTED)
        elif not len(written):
            continue
        elif settled := sheet.settled_subject(heading, title):
            found[heading] = settled, written
        elif title and (holds_grades(written) or "IB" in Title.parse(title).kinds):
            found[heading] = title, written
        elif (title and (columns.is_known(title) or Title.parse(title).kinds)) or (
            holds_grades(written)
            and not columns.is_plainly_no_result(heading, ())
            and not says(OF_KEY_STAGE_4, heading)
        ):
            sheet.suspect(heading, "results", "level3_entries")
    sheet.use(found)
    return found


def _require_one_column_for_each_award(found: dict[str, tuple[str, pd.Series]]) -> None:
    entries = Counter((plain(title), row) for title, written in found.values() for row in written.index)
    for title, _ in (entry for entry, count in entries.items() if count > 1):
        headings = [heading for heading, (own, _) in found.items() if plain(own) == title]
        raise UnreadableFile(
            f"{' and '.join(headings)} are grades in one subject, for the same students",
            "In level3_headings, give all but one of them the subject none.",
        )
