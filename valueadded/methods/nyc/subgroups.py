"""Results for groups of a teacher's students: §4.6 and §4.12 of New York City's technical report."""

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads, step
from valueadded.methods.nyc.effects import WINDOWS, in_window, pool
from valueadded.methods.nyc.percentiles import both_standings
from valueadded.methods.nyc.results import as_reported
from valueadded.methods.nyc.tables import CELL_WINDOW, MODELLED, SUBGROUP_MEANS, TABLES, UNIT, UNIT_WINDOW


@step(
    MODELLED,
    outputs=[TABLES["teacher_subgroups"]],
    config_sections=["teacher"],
    subgroup_years=reads([*UNIT, "dimension", "group", "n_students", *SUBGROUP_MEANS], THREE_YEARS),
    teacher_value_added=reads(
        [*UNIT_WINDOW, "n_students", "prediction", "experience_effect", "reliability", "se", "peer_mu"]
    ),
    variance_components=reads("window subject grade mu sigma signal"),
    proficiency_ratings=reads("subject grade mean_rating sd_rating"),
)
def subgroup_results(
    subgroup_years: pd.DataFrame,
    teacher_value_added: pd.DataFrame,
    variance_components: pd.DataFrame,
    proficiency_ratings: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    """Each subgroup's mean residual, put through its teacher's own prediction, reliability and experience effect.

    Takes three years of subgroups' means, and this year's results, variance components and ratings.

    Returns a row for each unit, window and subgroup.
    """
    pooled = pd.concat(
        pool(in_window(subgroup_years, year, window), [*UNIT, "dimension", "group"], SUBGROUP_MEANS).assign(
            window=window
        )
        for window in WINDOWS
    )
    units = teacher_value_added.merge(variance_components, on=["year", *CELL_WINDOW])
    groups = pooled.merge(units, on=UNIT_WINDOW, suffixes=("", "_in_all"))
    peer = (groups["raw_effect"] - groups["prediction"]) * groups["reliability"]
    groups = groups.assign(
        predicted_gain=groups["actual_gain"] - groups["raw_effect"],
        peer_value_added=peer,
        value_added=peer + groups["experience_effect"],
        se=groups["se"] / np.sqrt(groups["n_students"] / groups["n_students_in_all"]),
    )
    groups = groups.assign(**both_standings(groups, settings.teacher))
    return as_reported(groups, proficiency_ratings, settings.teacher.interval_z)
