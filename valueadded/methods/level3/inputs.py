"""The input tables of 16–18 value added: how each is read, and which rows are refused."""

from collections.abc import Iterator

import pandas as pd

from valueadded.core.method import Fault, Input
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows
from valueadded.methods.level3.tables import INPUT_TABLES, SIXTH_FORM
from valueadded.methods.level3.workbook_file import read_workbook

LINE = ["year", "qual_id"]
SAME_ALONG_A_LINE = ["cohort", "qualification", "subject", "size", "sd", "sd_disadvantaged"]


def required_tables(present: set[str]) -> list[str]:
    return ["level3_national"] if "level3_entries" in present else []


def refused_entries(tables: InputRows, settings: Settings) -> Iterator[Fault]:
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
