"""The input tables of Attainment 8 and Progress 8: how each is read, cut into years, and refused."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from valueadded.core.method import Input
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows
from valueadded.core.text import counted
from valueadded.methods.progress8 import national_files, refusals
from valueadded.methods.progress8.cohorts import (
    cohort_years,
    national_rows,
    results_of_the_cohort,
    slots_in_force,
    years_with_ks2,
)
from valueadded.methods.progress8.input_tables import INPUT_TABLES
from valueadded.methods.progress8.tables import KEY_STAGE_4

INPUTS = (
    Input(INPUT_TABLES["ks4_pupils"], KEY_STAGE_4, faults=refusals.refused_pupils),
    Input(INPUT_TABLES["ks4_results"], KEY_STAGE_4, results_of_the_cohort, refusals.refused_results),
    Input(INPUT_TABLES["ks4_slots"], KEY_STAGE_4, slots_in_force, refusals.refused_slots),
    Input(
        INPUT_TABLES["progress8_estimates"],
        KEY_STAGE_4,
        partial(national_rows, "progress8_estimates"),
        partial(refusals.refused_national_rows, "progress8_estimates"),
        convert=national_files.read_estimates,
        other_files=("p8_att8_splits",),
    ),
    Input(
        INPUT_TABLES["progress8_spreads"],
        KEY_STAGE_4,
        partial(national_rows, "progress8_spreads"),
        partial(refusals.refused_national_rows, "progress8_spreads"),
        convert=national_files.read_spreads,
        other_files=("p8_stdev_file",),
    ),
)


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
