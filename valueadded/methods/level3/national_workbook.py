"""The Department's 16 to 18 workbook, read as it is published."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from valueadded.core.text import fold
from valueadded.methods.level3.tables import BETWEEN
from valueadded.reading.files import OpenFile
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.survey import SurveyedFile
from valueadded.reading.words import year_in_name

LINES = "national_bands"
NAMES = {"cohort_name": "cohort", "qualification_name": "qualification", "subject_name": "subject"}
AS_PUBLISHED = "Use the Department's workbook as it was published, with all its sheets."
RESULTS_MONTH = 8


def is_workbook(sheets: Sequence[SurveyedFile]) -> bool:
    """Whether a file has the workbook's sheet of lines."""
    return any(fold(each.sheet or "") == fold(LINES) for each in sheets)


def read_workbook(file: OpenFile) -> pd.DataFrame | None:
    """One row for each knot of each line, with what the other sheets say of its subject. None for any other file."""
    if not file.name.lower().endswith(".xlsx"):
        return None
    lines = _by_qual_id(file, LINES, [*NAMES, "x_0", "y_0"]).rename(columns=NAMES)
    spreads = _by_qual_id(file, "subject_variance", ["size", "sd_suqu"])
    disadvantaged = _by_qual_id(file, "disadvantaged_subject_variance", ["sd_suqu"])
    if len(lacking := lines.index.difference(spreads.index)):
        raise UnreadableFile(f"its sheet subject_variance has no row for qual_id {lacking[0]}", AS_PUBLISHED)

    sheets = file.headings()
    subjects = lines[[*NAMES.values(), "source_file", "source_row"]].assign(
        year=str(_year(file)),
        size=spreads["size"],
        sd=spreads["sd_suqu"],
        sd_disadvantaged=disadvantaged["sd_suqu"],
        most_points=lines.get("qrd_max_points", ""),
        grades=_pairs(file, sheets, "points_lookup", "grade", "points"),
        titles=_pairs(file, sheets, "qan_lookup", "qualification_number", "ofqual_qualification_title"),
    )
    numbers = [heading[2:] for heading in lines if re.fullmatch(r"x_\d+", heading)]
    knots = pd.concat(
        subjects.assign(knot=number, prior_attainment=lines[f"x_{number}"], points=lines.get(f"y_{number}", ""))
        for number in numbers
    )
    unused = knots[["prior_attainment", "points"]].isin(["", "NA"]).all(axis=1)
    return knots[~unused].fillna("").sort_values("source_row", kind="stable").reset_index()


def _year(file: OpenFile) -> int:
    """The year in its name, unless it was made before that year's results. It is then an earlier one, renamed."""
    if (named := year_in_name(file.name)) is None:
        raise UnreadableFile("its name does not say which year it is for", "Save it as level3_national/YEAR.xlsx.")
    made = file.workbook_created()
    if not made or made.year - (made.month < RESULTS_MONTH) != named - 1:
        return named
    file.request.findings.notice(
        f"{file.name} is named for {named}, but was made in {made:%B %Y}, before that year's results. It was taken for "
        f"the lines of {named - 1}. Give it its own name again."
    )
    return named - 1


def _by_qual_id(file: OpenFile, sheet: str, headings: list[str]) -> pd.DataFrame:
    cells = file.text(["qual_id", *headings], sheet=sheet)
    if missing := [heading for heading in ("qual_id", *headings) if heading not in cells]:
        raise UnreadableFile(f"its sheet {sheet} has no column {missing[0]}", AS_PUBLISHED)
    rows = cells[cells["qual_id"] != ""].set_index("qual_id")
    if rows.index.has_duplicates:
        twice = rows.index[rows.index.duplicated()][0]
        raise UnreadableFile(f"its sheet {sheet} has two rows for qual_id {twice}", AS_PUBLISHED)
    return rows


def _pairs(file: OpenFile, sheets: Collection[str], sheet: str, key: str, value: str) -> pd.Series | str:
    """Each qual_id's rows of a lookup, as in `A=50 | B=40`. Some editions have no such sheet."""
    if sheet not in sheets:
        return ""
    rows = file.text(["qual_id", key, value], sheet=sheet).reindex(columns=["qual_id", key, value]).dropna()
    return (rows[key] + "=" + rows[value]).groupby(rows["qual_id"]).agg(BETWEEN.join) if len(rows) else ""
