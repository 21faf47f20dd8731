"""The growth model's result for each teacher and team that New York's model reports."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads, step
from valueadded.methods.calibrated.tables import TABLES
from valueadded.methods.growth.design import WINDOWS
from valueadded.methods.growth.results import true_spread, why_unreported
from valueadded.methods.nyc.percentiles import standing
from valueadded.methods.nyc.tables import CELL, CELL_WINDOW, MODELLED, UNIT, UNIT_WINDOW

# The error of an estimate of 0, for a teacher whose grade is too small for the growth model. It rules nothing out.
UNKNOWN_SD = 0.25
TEACHER = ["window", "subject", "teacher_id"]


class Calibrated(NamedTuple):
    """The tables that `calibrate` returns."""

    teacher_calibrated: pd.DataFrame
    calibrated_components: pd.DataFrame


@step(
    MODELLED,
    outputs=[TABLES[name] for name in Calibrated._fields],
    config_sections=["teacher", "growth"],
    growth_estimates=reads(
        [
            *TEACHER,
            "grade",
            "n_effective",
            "n_distinct_students",
            "own_part",
            "value_added",
            "se",
            "model_se",
            "calibrated",
        ]
    ),
    growth_variances=reads("subject component sd n_repeat_teachers calibrated"),
    gain_years=reads([*UNIT, "n_students", "gain_effect"], THREE_YEARS),
    teacher_effects=reads([*UNIT_WINDOW, "n_students"]),
    teaching_assignments=reads("teacher_id member_id", THREE_YEARS),
)
def calibrate(
    growth_estimates: pd.DataFrame,
    growth_variances: pd.DataFrame,
    gain_years: pd.DataFrame,
    teacher_effects: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    year: int,
    settings: Settings,
) -> Calibrated:
    """The growth model's estimate for each teacher and team that New York's model reports.

    Takes the growth model's estimates and variances, three years of adjusted gains, and New York's units. A teacher has
    one result in a subject, whatever the grade and school. A team has the mean of its members'.

    Returns a row for each unit and window, and the variance components of each subject and grade.
    """
    units = teacher_effects[teacher_effects["window"].isin(WINDOWS)]
    results = for_units(units, growth_estimates, teaching_assignments, settings)

    years = pd.concat(gain_years[gain_years["year"] > year - window].assign(window=window) for window in WINDOWS)
    totals = years.assign(total=years["gain_effect"] * years["n_students"]).groupby(UNIT_WINDOW)["total"].sum()
    results = results.join(totals, on=UNIT_WINDOW)
    cell = results.groupby(CELL_WINDOW)[["total", "n_students"]].transform("sum")
    results["adjusted_effect"] = results["total"] / results["n_students"] - cell["total"] / cell["n_students"]
    return Calibrated(results, _components(gain_years.merge(units[CELL].drop_duplicates()), growth_variances))


def for_units(units: pd.DataFrame, estimates: pd.DataFrame, members: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """`units` with their members' mean estimate and mean error, and the bounds and standing that follow."""
    estimates = estimates.dropna(subset=["teacher_id", "subject"])
    reported = estimates[why_unreported(estimates, settings).isna()]
    spread = true_spread(reported).groupby([reported["window"], reported["subject"]]).first().rename("spread")
    of_members = (
        units[UNIT_WINDOW]
        .merge(members[["teacher_id", "member_id"]].drop_duplicates())
        .join(estimates.set_index(TEACHER)[["value_added", "se", "calibrated"]], on=["window", "subject", "member_id"])
        .astype({"calibrated": float})
        .fillna({"value_added": 0.0, "se": UNKNOWN_SD, "calibrated": 0.0})
    )
    means = of_members.groupby(UNIT_WINDOW)[["value_added", "se", "calibrated"]].mean()
    rows = units.join(means, on=UNIT_WINDOW).join(spread, on=["window", "subject"])
    value, se, calibrated = rows["value_added"], rows["se"], rows["calibrated"] == 1
    stands = standing(value, se, 0.0, rows["spread"].fillna(UNKNOWN_SD), settings.teacher)
    return rows.assign(
        **stands | {"significant": stands["significant"] & calibrated},
        lower=value - settings.teacher.interval_z * se,
        upper=value + settings.teacher.interval_z * se,
        calibrated=calibrated,
    )


def _components(gain_years: pd.DataFrame, growth_variances: pd.DataFrame) -> pd.DataFrame:
    """Each subject's variances, for each of its grades."""
    cells = gain_years.groupby(CELL).agg(years_in_window=("year", "nunique"))
    cells = cells.assign(n_teachers=gain_years.drop_duplicates(UNIT).groupby(CELL).size()).reset_index()

    def variance(*components: str) -> pd.Series:
        own = growth_variances[growth_variances["component"].isin(components)]
        return cells["subject"].map((own["sd"] ** 2).groupby(own["subject"]).sum()).astype(float).fillna(0)

    lasting = variance("district", "school", "school_drift", "teacher", "drift")
    of_subject = growth_variances.groupby("subject")[["n_repeat_teachers", "calibrated"]].first()
    return cells.assign(
        n_repeat_teachers=cells["subject"].map(of_subject["n_repeat_teachers"]).fillna(0),
        calibrated=cells["subject"].isin(of_subject.index[of_subject["calibrated"]]),
        lasting_sd=np.sqrt(lasting),
        shock_sd=np.sqrt(variance("class", "teacher_year", "grade_year")),
        persistence=(1 - variance("drift") / 2 / lasting).fillna(1),
    )
