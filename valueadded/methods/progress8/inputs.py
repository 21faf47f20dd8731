"""The input tables of Attainment 8 and Progress 8: how each is read, cut into years, and refused."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from valueadded.core.method import Input, Repeats
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows
from valueadded.core.text import counted
from valueadded.methods.progress8 import marksheet, national_tables, refusals
from valueadded.methods.progress8.cohorts import (
    baselines_of_the_cohort,
    cohort_years,
    latest_subject_estimates,
    national_rows,
    results_of_the_cohort,
    slots_in_force,
    years_with_ks2,
)
from valueadded.methods.progress8.estimates import KS2_COLUMNS
from valueadded.methods.progress8.input_tables import INPUT_TABLES
from valueadded.methods.progress8.tables import KEY_STAGE_4
from valueadded.reading.located import Located
from valueadded.reading.problems import Findings

TWO_PUPILS = (
    "If they are one pupil, keep the right row. If they are two, give each an id of their own: "
    'tables.ks4_pupils.columns.pupil_id = ["school_id", "pupil_id"] joins two headings, and ks4_results needs the same.'
)


def join_baselines(tables: dict[str, Located], settings: Settings, findings: Findings) -> None:
    """Fill the blanks of ks4_pupils from ks4_baselines."""
    if not {"ks4_pupils", "ks4_baselines"} <= tables.keys():
        return
    pupils, baselines = tables["ks4_pupils"], tables["ks4_baselines"]
    ids, theirs = (each.rows["pupil_id"].astype("str") for each in (pupils, baselines))
    if not ids.isin(theirs).any():
        quoted = f" In ks4_pupils they are like {ids.iloc[0]}."
        remedy = f"Give both the same kind of id.{quoted}"
        problem = baselines.problem(np.arange(len(theirs)), "pupil_id", "no pupil has this id", remedy)
        findings.problems.append(replace(problem, quoted=quoted))
    found = baselines.rows.set_index(theirs).reindex(ids).set_axis(ids.index)
    filled = {name: pupils.rows[name].astype("str").fillna(found[name].astype("str")) for name in KS2_COLUMNS}
    filled = {name: values.astype("category") for name, values in filled.items()}
    pupils.rows = pupils.rows.assign(**filled, baseline=pupils.rows["baseline"].fillna(found["baseline"]))


def required_tables(present: set[str]) -> list[str]:
    """The tables that must be supplied, given those that are."""
    return ["ks4_pupils", "ks4_results"] if present & {"ks4_pupils", "ks4_results"} else []


def notices(tables: InputRows, settings: Settings) -> Iterator[str]:
    """Sentences on results that belong to no cohort, and on national tables whose year was assumed."""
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
    Input(
        INPUT_TABLES["ks4_pupils"],
        KEY_STAGE_4,
        faults=refusals.refused_pupils,
        repeats=Repeats(remedy=TWO_PUPILS),
        layouts={marksheet.LAYOUT: marksheet.read_pupils},
    ),
    Input(
        INPUT_TABLES["ks4_results"],
        KEY_STAGE_4,
        results_of_the_cohort,
        refusals.refused_results,
        layouts={marksheet.LAYOUT: marksheet.read_results},
    ),
    Input(
        INPUT_TABLES["ks4_baselines"],
        KEY_STAGE_4,
        baselines_of_the_cohort,
        repeats=Repeats(remedy=TWO_PUPILS),
        layouts={marksheet.LAYOUT: marksheet.read_pupils},
    ),
    Input(
        INPUT_TABLES["ks4_qualifications"],
        KEY_STAGE_4,
        lambda tables, year: np.ones(len(tables["ks4_qualifications"])),
        refusals.refused_qualifications,
        convert=national_tables.read_qualification_list,
    ),
    Input(INPUT_TABLES["ks4_slots"], KEY_STAGE_4, slots_in_force, refusals.refused_slots),
    Input(
        INPUT_TABLES["progress8_estimates"],
        KEY_STAGE_4,
        partial(national_rows, "progress8_estimates"),
        partial(refusals.refused_national_rows, "progress8_estimates"),
        convert=national_tables.read_estimates,
        other_files=("p8_att8_splits",),
    ),
    Input(
        INPUT_TABLES["progress8_spreads"],
        KEY_STAGE_4,
        partial(national_rows, "progress8_spreads"),
        partial(refusals.refused_national_rows, "progress8_spreads"),
        convert=national_tables.read_spreads,
        other_files=("p8_stdev_file",),
    ),
    Input(
        INPUT_TABLES["subject_estimates"],
        KEY_STAGE_4,
        latest_subject_estimates,
        convert=national_tables.read_transition_matrices,
    ),
)
