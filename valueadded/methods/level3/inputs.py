"""The input tables of 16–18 value added: how each is read, and which rows are refused."""

import re
from collections.abc import Iterator

import pandas as pd

from valueadded.core.method import Fault, Input
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows
from valueadded.methods.level3.tables import INPUT_TABLES, SIXTH_FORM
from valueadded.reading.files import OpenFile
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.words import year_in_name

NAMES = {"cohort_name": "cohort", "qualification_name": "qualification", "subject_name": "subject"}
AS_PUBLISHED = "Use the Department's workbook as it was published, with all its sheets."
LINE = ["year", "qual_id"]
SAME_ALONG_A_LINE = ["cohort", "qualification", "subject", "size", "sd", "sd_disadvantaged"]


def read_workbook(file: OpenFile) -> pd.DataFrame | None:
    """One row for each knot of each line, with its subject's size and spreads. None if the file is no workbook."""
    if not file.name.lower().endswith(".xlsx"):
        return None
    year = year_in_name(file.name)
    if year is None:
        raise UnreadableFile("its name does not say which year it is for", "Save it as level3_national/YEAR.xlsx.")
    lines = _sheet(file, "national_bands", [*NAMES, "x_0", "y_0"]).rename(columns=NAMES)
    spreads = _sheet(file, "subject_variance", ["size", "sd_suqu"])
    disadvantaged = _sheet(file, "disadvantaged_subject_variance", ["sd_suqu"])
    if len(lacking := lines.index.difference(spreads.index)):
        raise UnreadableFile(f"its sheet subject_variance has no row for qual_id {lacking[0]}", AS_PUBLISHED)

    subjects = lines[[*NAMES.values(), "source_file", "source_row"]].assign(
        year=str(year),
        size=spreads["size"],
        sd=spreads["sd_suqu"],
        sd_disadvantaged=disadvantaged["sd_suqu"].reindex(lines.index, fill_value=""),
        most_points=lines.get("qrd_max_points", ""),
    )
    numbers = [heading[2:] for heading in lines if re.fullmatch(r"x_\d+", heading)]
    knots = pd.concat(
        subjects.assign(knot=number, prior_attainment=lines[f"x_{number}"], points=lines.get(f"y_{number}", ""))
        for number in numbers
    )
    unused = knots[["prior_attainment", "points"]].isin(["", "NA"]).all(axis=1)
    return knots[~unused].sort_values("source_row", kind="stable").reset_index()


def _sheet(file: OpenFile, name: str, headings: list[str]) -> pd.DataFrame:
    cells = file.text(["qual_id", *headings], sheet=name)
    if missing := [heading for heading in ("qual_id", *headings) if heading not in cells]:
        raise UnreadableFile(f"its sheet {name} has no column {missing[0]}", AS_PUBLISHED)
    rows = cells[cells["qual_id"] != ""].set_index("qual_id")
    if rows.index.has_duplicates:
        twice = rows.index[rows.index.duplicated()][0]
        raise UnreadableFile(f"its sheet {name} has two rows for qual_id {twice}", AS_PUBLISHED)
    return rows


def required_tables(present: set[str]) -> list[str]:
    """The tables that must be supplied, given those that are."""
    return ["level3_national"] if "level3_entries" in present else []


def refused_entries(tables: InputRows, settings: Settings) -> Iterator[Fault]:
    """The entries that cannot be scored, such as those of a year or a subject that the national table lacks."""
    entries, national = tables["level3_entries"], tables["level3_national"]
    if national.empty:
        return
    has_table = entries["year"].isin(national["year"].unique())
    yield (
        ~has_table.to_numpy(),
        "year",
        "there is no national table for this year",
        "Save the Department's workbook for the year as level3_national/YEAR.xlsx, or leave the year out with "
        "tables.level3_entries.skip.",
    )
    has_line = pd.Series(
        pd.MultiIndex.from_frame(entries[LINE]).isin(pd.MultiIndex.from_frame(national[LINE])), entries.index
    )
    yield (
        (has_table & ~has_line.groupby(entries["year"]).transform("any")).to_numpy(),
        "qual_id",
        "no qual_id of this year is in the national table",
        "Use the ids of the workbook's sheet qualid_lookup. Its sheet qan_lookup gives them by qualification number.",
    )


def refused_lines(tables: InputRows, settings: Settings) -> Iterator[Fault]:
    """The knots of a national line that are out of order or disagree with each other."""
    knots = tables["level3_national"]
    lines = knots.sort_values("knot").groupby(LINE, observed=True)
    remedy = "Use the Department's workbook as it was published."
    backward = lines["prior_attainment"].diff().reindex(knots.index) < 0
    yield backward.to_numpy(), "prior_attainment", "this knot lies before the last one of its line", remedy
    for column in SAME_ALONG_A_LINE:
        varies = lines[column].transform("nunique").reindex(knots.index) > 1
        yield varies.to_numpy(), column, "this differs between the knots of one line", remedy


INPUTS = (
    Input(INPUT_TABLES["level3_entries"], SIXTH_FORM, faults=refused_entries),
    Input(INPUT_TABLES["level3_national"], SIXTH_FORM, faults=refused_lines, convert=read_workbook),
)
