"""What pupils with each starting point are expected to attain: the national table, or this cohort's own means."""

import math

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.methods.progress8.settings import ELEMENTS, Progress8Settings
from valueadded.methods.progress8.tables import COHORT, KEY_STAGE_4, NATIONAL, TABLES

SCORES = ["attainment8", *ELEMENTS]


def group_of(starting_points: pd.Series, groups_from: pd.Series) -> np.ndarray:
    """The position of the last group that starts at or below each starting point, or -1. Groups are in order."""
    position = np.searchsorted(groups_from.to_numpy(), starting_points.to_numpy(), side="right") - 1
    return np.where(starting_points.notna(), position, -1)


@step(
    KEY_STAGE_4,
    makes=[TABLES["prior_attainment_groups"]],
    obeys=["progress8"],
    progress8_estimates=reads(["ks2_from", *SCORES, "floor"]),
    starting_points=reads("pupil_id starting_point measured_by"),
    pupil_attainment8=reads(["pupil_id", *SCORES]),
)
def choose_estimates(
    progress8_estimates: pd.DataFrame,
    starting_points: pd.DataFrame,
    pupil_attainment8: pd.DataFrame,
    settings: Settings,
) -> pd.DataFrame:
    """The prior attainment groups in order, each with its estimates and its number of these pupils."""
    if len(progress8_estimates) and (starting_points["measured_by"] == "ks2").all():
        groups = progress8_estimates.rename(columns={"ks2_from": "group_from"}).assign(source=NATIONAL)
        groups = groups.sort_values("group_from", ignore_index=True)
    else:
        pupils = pupil_attainment8.merge(starting_points.dropna(subset="starting_point"), on="pupil_id")
        groups = _cohort_means(pupils, settings.progress8).assign(source=COHORT, floor=np.nan)
    sizes = pd.Series(group_of(starting_points["starting_point"], groups["group_from"])).value_counts()
    return groups.assign(n_pupils=sizes.reindex(groups.index, fill_value=0))


def _cohort_means(pupils: pd.DataFrame, rules: Progress8Settings) -> pd.DataFrame:
    least = max(rules.band_pupils, math.ceil(len(pupils) / rules.most_bands))
    edges = pd.Series(_lower_edges(pupils["starting_point"], least), dtype=float)
    # An exact sum does not depend on the order of the pupils.
    bands = pupils[SCORES].groupby(group_of(pupils["starting_point"], edges))
    return bands.agg(lambda scores: math.fsum(scores) / len(scores)).assign(group_from=edges)


def _lower_edges(starting_points: pd.Series, least: int) -> list[float]:
    """Bands of `least` pupils or more. Equal pupils share a band, and a short one at the top joins the one below."""
    ordered = np.sort(starting_points.to_numpy())
    edges: list[float] = []
    first = 0
    while first < len(ordered) and (not edges or len(ordered) - first >= least):
        edges.append(float(ordered[first]))
        last = min(first + least, len(ordered)) - 1
        first = int(np.searchsorted(ordered, ordered[last], side="right"))
    return edges
