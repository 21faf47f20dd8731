"""A11. Subgroups."""

import numpy as np
import pandas as pd

from valueadded.common.frames import first_rows, group_numbers, rows_where
from valueadded.settings import Settings
from valueadded.steps.step import THREE_YEARS, reads, step
from valueadded.tables.frames import stack
from valueadded.teacher.effects import WINDOWS, in_window, pool
from valueadded.teacher.percentiles import both_standings
from valueadded.teacher.tables import (
    CELL_WINDOW,
    TABLES,
    UNIT,
    UNIT_WINDOW,
)
from valueadded.teacher.years import MODELLED

OF_UNIT = ["n_students", "prediction", "experience_effect", "reliability", "se", "peer_mu", "mu", "sigma", "signal"]


@step(
    MODELLED,
    makes=[TABLES["teacher_subgroups"]],
    obeys=["teacher"],
    subgroup_years=reads(
        ["dimension", "group", "n_students", "raw_effect", "actual_gain", "prior", *UNIT], THREE_YEARS
    ),
    teacher_value_added=reads(
        ["n_students", "prediction", "experience_effect", "reliability", "se", "peer_mu", *UNIT_WINDOW]
    ),
    variance_components=reads("window subject grade mu sigma signal"),
)
def subgroup_results(
    subgroup_years: pd.DataFrame,
    teacher_value_added: pd.DataFrame,
    variance_components: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    """`subgroup_years` covers this year and the two before."""
    results = teacher_value_added.merge(variance_components[[*CELL_WINDOW, "mu", "sigma", "signal"]], on=CELL_WINDOW)
    years = subgroup_years.assign(unit=group_numbers(*(subgroup_years[column] for column in UNIT)))
    numbered = results.merge(years[[*UNIT, "unit"]].take(first_rows(years["unit"].to_numpy())), on=UNIT)
    years = years.drop(columns=UNIT)
    parts = []
    for window in WINDOWS:
        units = rows_where(numbered, numbered["window"] == window)
        rows = in_window(years, year, window)
        rows = rows_where(rows, rows["unit"].isin(units["unit"]))
        groups, _ = pool(rows, ["unit", "dimension", "group"], ["raw_effect", "actual_gain", "prior"])
        whole = (
            units[[*UNIT, *OF_UNIT]].take(pd.Index(units["unit"]).get_indexer(groups["unit"])).reset_index(drop=True)
        )
        peer = (groups["raw_effect"] - whole["prediction"]) * whole["reliability"]
        groups = whole.assign(
            **groups,
            window=window,
            predicted_gain=groups["actual_gain"] - groups["raw_effect"],
            peer_value_added=peer,
            value_added=peer + whole["experience_effect"],
            se=whole["se"] / np.sqrt(groups["n_students"] / whole["n_students"]),
        )
        parts.append(groups.assign(**both_standings(groups, settings.teacher)))
    return stack(TABLES["teacher_subgroups"], parts, year)
