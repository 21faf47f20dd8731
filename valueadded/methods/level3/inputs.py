"""The input tables of 16–18 value added: how each is read, and which rows are refused."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from valueadded.core.method import Fault, Input, Repeats, SettledBy
from valueadded.core.settings import Settings
from valueadded.core.settings.reading import Source
from valueadded.core.step import InputRows
from valueadded.methods.level3.grades import NO_ENTRY
from valueadded.methods.level3.marksheet import read_entries
from valueadded.methods.level3.national_workbook import is_workbook, read_workbook
from valueadded.methods.level3.preparing import headings_to_rule_on, latest_national
from valueadded.methods.level3.tables import ENTRIES_AS_SUPPLIED, INPUT_TABLES, SIXTH_FORM
from valueadded.methods.progress8.marksheet import LAYOUT
from valueadded.methods.progress8.subject_headings import as_mapping
from valueadded.reading.columns import plain
from valueadded.reading.raw import Request

LINE = ["year", "qual_id"]
SAME_ALONG_A_LINE = ["cohort", "qualification", "subject", "size", "sd", "sd_disadvantaged"]


def required_tables(present: set[str]) -> list[str]:
    """The tables that must be supplied, given those that are."""
    return ["level3_national"] if "level3_entries" in present else []


def without_a_result(entries: pd.DataFrame, request: Request) -> Iterator[tuple[str, pd.Series]]:
    """The rows of a school's own results that are no entry."""
    grade = entries["grade"].astype("str").str.upper()
    yield "have the grade X or Q, or are absences,", entries["points"].isna() & grade.isin(NO_ENTRY)


def refused_entries(tables: InputRows, settings: Settings) -> Iterator[Fault]:
    """The entries that cannot be scored, such as those of a year or a subject that the national table lacks."""
    entries, national = tables["level3_entries"], tables["level3_national"]
    if national.empty:
        return
    yield (
        (entries["year"] < national["year"].min()).to_numpy(),
        "year",
        "there is no national table for this year, or for any before it",
        "Save the Department's workbook for the year as level3_national/YEAR.xlsx, or leave the year out with "
        "tables.level3_entries.skip.",
    )
    unmatched = pd.Series(False, entries.index)
    for year, ids in entries["qual_id"].dropna().groupby(entries["year"]):
        listed = national.loc[latest_national(national, int(year)), "qual_id"].unique()
        unmatched[ids.index] = len(listed) > 0 and not ids.isin(listed).any()
    yield (
        unmatched.to_numpy(),
        "qual_id",
        "no qual_id of this year is in the national table",
        "Use the ids of the workbook's sheet qualid_lookup, or give each entry's qualification and subject instead.",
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


def _with_headings_settled(headings: pd.DataFrame, source: Source) -> Source:
    """A list's titles, and those that differ by school, are settled later, when each entry's are known."""
    titles = headings["heading"].astype("str").map(plain)
    by_school = titles.isin(titles[headings["school_id"].notna() & headings["subject"].notna()])
    return as_mapping(headings[~by_school], source) if source.layout else source


INPUTS = (
    Input(
        INPUT_TABLES["level3_entries"],
        SIXTH_FORM,
        faults=refused_entries,
        as_supplied=ENTRIES_AS_SUPPLIED,
        outside=without_a_result,
        layouts={LAYOUT: read_entries},
        lookalike_remedy="Settle each in the table level3_headings, which `valueadded init` drafts.",
        settled_by=SettledBy("level3_headings", _with_headings_settled),
        pupil_names="any_heading",
    ),
    Input(
        INPUT_TABLES["level3_national"],
        SIXTH_FORM,
        lambda tables, year: latest_national(tables["level3_national"], year),
        refused_lines,
        convert=read_workbook,
        converts=is_workbook,
        obtained=(
            "It is the workbook of the Department's 16 to 18 ready reckoner, to which docs/level3-method.md links. Put "
            "that in the folder under its own name, and run `valueadded init` again."
        ),
    ),
    Input(
        INPUT_TABLES["level3_headings"],
        SIXTH_FORM,
        lambda tables, year: np.ones(len(tables["level3_headings"])),
        repeats=Repeats(counted=False),
        draft=headings_to_rule_on,
    ),
)
