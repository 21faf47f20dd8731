"""The input tables of Attainment 8 and Progress 8: how each is read, cut into years, and refused."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from valueadded.core.method import Input
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows
from valueadded.core.text import counted
from valueadded.methods.progress8 import refusals
from valueadded.methods.progress8.cohorts import (
    cohort_years,
    national_rows,
    results_of_the_cohort,
    slots_in_force,
    years_with_ks2,
)
from valueadded.methods.progress8.input_tables import INPUT_TABLES
from valueadded.methods.progress8.tables import KEY_STAGE_4
from valueadded.reading.files import OpenFile
from valueadded.records.england.national_files import year_in_name

ESTIMATE_HEADINGS = {
    "KS2 average scaled score range": "ks2_from",
    "Attainment 8 average": "attainment8",
    "English average": "english",
    "Maths average": "maths",
    "EBacc average": "ebacc",
    "Open average": "open",
}
SPREAD_HEADINGS = {
    "p8stdev": "progress8",
    "p8engstdev": "english",
    "p8matstdev": "maths",
    "p8ebacstdev": "ebacc",
    "p8openstdev": "open",
}
WHERE = ["source_file", "source_row"]


def read_estimates(file: OpenFile) -> pd.DataFrame | None:
    """The layout of p8_att8_splits.csv, to which a user may add `floor` or `year`. None for any other layout."""
    cells = file.text([*ESTIMATE_HEADINGS, "floor", "year"])
    if "KS2 average scaled score range" not in cells:
        return None
    groups = cells.rename(columns=ESTIMATE_HEADINGS)
    return _dated(groups.assign(ks2_from=groups["ks2_from"].str.replace(r"\s*(to|[-–]).*", "", regex=True)), file)


def read_spreads(file: OpenFile) -> pd.DataFrame | None:
    """The layout of p8_stdev_file.csv, which has a column for each element. None for any other layout."""
    cells = file.text([*SPREAD_HEADINGS, "year"])
    if "p8stdev" not in cells:
        return None
    wide = _dated(cells.rename(columns=SPREAD_HEADINGS), file)
    elements = [element for element in SPREAD_HEADINGS.values() if element in wide]
    return wide.melt(["year", *WHERE], elements, var_name="element", value_name="sd")


def _dated(rows: pd.DataFrame, file: OpenFile) -> pd.DataFrame:
    return rows if "year" in rows else rows.assign(year=str(year_in_name(file.name) or ""))


def required_tables(present: set[str]) -> list[str]:
    return ["ks4_pupils", "ks4_results"] if present & {"ks4_pupils", "ks4_results"} else []


def notices(tables: InputRows, settings: Settings) -> Iterator[str]:
    pupils, results = tables["ks4_pupils"], tables["ks4_results"]
    if not results["year"].isin(pupils["year"].unique()).all():
        stray = ~np.isin(cohort_years(results, pupils), pupils["year"].unique())
        if stray.any():
            yield (
                f"ks4_results has {counted(int(stray.sum()), 'row')} of a year that has no cohort, for pupils who are "
                "in no later one. They were not used. Check the year, and that ks4_pupils is whole."
            )
    years = years_with_ks2(pupils)
    for name in ("progress8_estimates", "progress8_spreads"):
        if len(years) == 1 and tables[name]["year"].isna().any():
            yield (
                f"The table {name} does not say which year it is for, and was taken to be that of {years[0]}. "
                f"If that is right, move the file to {name}/{years[0]}.csv to say so."
            )


INPUTS = (
    Input(INPUT_TABLES["ks4_pupils"], KEY_STAGE_4, faults=refusals.refused_pupils),
    Input(INPUT_TABLES["ks4_results"], KEY_STAGE_4, results_of_the_cohort, refusals.refused_results),
    Input(INPUT_TABLES["ks4_slots"], KEY_STAGE_4, slots_in_force, refusals.refused_slots),
    Input(
        INPUT_TABLES["progress8_estimates"],
        KEY_STAGE_4,
        partial(national_rows, "progress8_estimates"),
        partial(refusals.refused_national_rows, "progress8_estimates"),
        convert=read_estimates,
        other_files=("p8_att8_splits",),
    ),
    Input(
        INPUT_TABLES["progress8_spreads"],
        KEY_STAGE_4,
        partial(national_rows, "progress8_spreads"),
        partial(refusals.refused_national_rows, "progress8_spreads"),
        convert=read_spreads,
        other_files=("p8_stdev_file",),
    ),
)
