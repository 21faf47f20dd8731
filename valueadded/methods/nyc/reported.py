"""Results as reports show them: measured from the average (A9), and in proficiency ratings (A12)."""

from collections.abc import Iterable

import pandas as pd

from valueadded.methods.nyc.tables import CELL, REPORTED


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
