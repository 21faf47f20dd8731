"""Each teacher's published result: §4.8 to §4.10, §4.14 and §4.15 of New York City's technical report."""

from collections.abc import Iterable

import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.core.typed_frames import conform, empty
from valueadded.methods.nyc.percentiles import both_standings, quintiles
from valueadded.methods.nyc.tables import CELL, CELL_WINDOW, MODELLED, RATED, REPORTED, TABLES, UNIT_WINDOW
from valueadded.methods.nyc.teacher_model import predicted_units
from valueadded.methods.nyc.variance import shrink


@step(
    MODELLED,
    outputs=[TABLES["teacher_value_added"]],
    config_sections=["teacher"],
    teacher_effects=reads(
        [
            "years_in_window",
            "years_taught",
            "n_students",
            "n_distinct_students",
            "prior",
            "raw_effect",
            "actual_gain",
            "noise_variance",
            "outside_main_group",
            "alone_in_group",
            *UNIT_WINDOW,
        ]
    ),
    teacher_predictions=reads(["prediction", "experience_effect", *UNIT_WINDOW]),
    variance_components=reads("window subject grade signal adjustment mu sigma"),
    proficiency_ratings=reads("subject grade mean_rating sd_rating"),
)
def teacher_results(
    teacher_effects: pd.DataFrame,
    teacher_predictions: pd.DataFrame,
    variance_components: pd.DataFrame,
    proficiency_ratings: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    """Empirical Bayes shrinkage of each teacher's residual, with its interval, percentiles and categories.

        value_added = reliability × (raw_effect − prediction) + experience_effect

    Takes the raw effects, the teacher regression's predictions, the variance components and the scale of proficiency
    ratings. Returns a row for each unit and window.
    """
    if variance_components.empty:
        return empty(TABLES["teacher_value_added"])
    components = variance_components[[*CELL_WINDOW, "signal", "adjustment", "mu", "sigma"]]
    units = predicted_units(teacher_effects, teacher_predictions).merge(components, on=CELL_WINDOW)
    units = units.assign(
        **shrink(units, units["signal"], units["adjustment"]),
        predicted_gain=units["actual_gain"] - units["raw_effect"],
    )
    results = _with_peers(units)
    margin = settings.teacher.interval_z * results["se"]
    results = results.assign(
        lower=results["value_added"] - margin,
        upper=results["value_added"] + margin,
        **both_standings(results, settings.teacher),
    )
    results = as_reported(results, proficiency_ratings, settings.teacher.interval_z)
    return conform(TABLES["teacher_value_added"], with_ratings(results, proficiency_ratings, RATED), year)


def _with_peers(units: pd.DataFrame) -> pd.DataFrame:
    """Peers are the fifth of a cell's teachers whose classes were expected to gain about as much."""
    units = units.assign(
        expected=units["predicted_gain"] + units["prediction"] - units["experience_effect"],
        weighted=units["peer_value_added"] * units["n_students"],
    )
    units["peer_quintile"] = units.groupby(CELL_WINDOW)["expected"].transform(quintiles)
    peers = units.groupby([*CELL_WINDOW, "peer_quintile"])[["weighted", "n_students"]].transform("sum")
    return units.assign(peer_mu=peers["weighted"] / peers["n_students"])


def as_reported(results: pd.DataFrame, proficiency_ratings: pd.DataFrame, interval_z: float) -> pd.DataFrame:
    """Add the reports' figures to results that carry their cell's `mu` and their quintile's `peer_mu`."""
    margin = interval_z * results["se"]
    citywide, peer = results["value_added"] - results["mu"], results["peer_value_added"] - results["peer_mu"]
    results = results.assign(
        value_added_centred=citywide,
        lower_centred=citywide - margin,
        upper_centred=citywide + margin,
        peer_value_added_centred=peer,
        peer_lower_centred=peer - margin,
        peer_upper_centred=peer + margin,
        expected_gain=results["actual_gain"] - citywide,
    )
    return with_ratings(results, proficiency_ratings, ["actual_gain", *REPORTED])


def with_ratings(results: pd.DataFrame, proficiency_ratings: pd.DataFrame, gains: Iterable[str]) -> pd.DataFrame:
    """Add the prior score and some gains in proficiency ratings, which are blank where a cell has no levels."""
    scale = results[CELL].merge(proficiency_ratings, on=CELL, how="left").set_axis(results.index)
    return results.assign(
        prior_rating=results["prior"] * scale["sd_rating"] + scale["mean_rating"],
        **{f"{name}_rating": results[name] * scale["sd_rating"] for name in gains},
    )
