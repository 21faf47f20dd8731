"""Where each pupil started, and what pupils with that starting point are expected to attain."""

import math
import re

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.core.text import fold
from valueadded.methods.progress8.settings import ELEMENTS, HIGHEST_SCALED_SCORE, LOWEST_SCALED_SCORE, Progress8Settings
from valueadded.methods.progress8.tables import COHORT, KEY_STAGE_4, NATIONAL, TABLES

KS2_COLUMNS = ["ks2_reading", "ks2_maths"]
SCORES = ["attainment8", *ELEMENTS]


def scaled_scores(outcomes: pd.Series, year: int, rules: Progress8Settings) -> pd.Series:
    """A number stands for itself, and a code for its nominal score. Anything else, or out of range, is blank."""
    own = rules.nominal_scores | rules.nominal_scores_by_year.get(str(year), {})
    nominal = {fold(code): score for code, score in own.items()}

    def score(outcome: str) -> float:
        if fold(outcome) in map(fold, rules.codes_without_a_score):
            return np.nan
        if fold(outcome) in nominal or not re.fullmatch(r"\d+([.,]\d+)?", outcome):
            return nominal.get(fold(outcome), np.nan)
        number = float(outcome.replace(",", "."))
        return number if LOWEST_SCALED_SCORE <= number <= HIGHEST_SCALED_SCORE else np.nan

    return outcomes.astype("category").map(score, na_action="ignore").astype(float)


@step(
    KEY_STAGE_4,
    outputs=[TABLES["starting_points"]],
    config_sections=["progress8"],
    ks4_pupils=reads("pupil_id ks2_reading ks2_maths baseline"),
)
def find_starting_points(ks4_pupils: pd.DataFrame, year: int, settings: Settings) -> pd.DataFrame:
    """Prior attainment: the mean of key stage 2 reading and maths, or the one there is, or else a baseline test.

    Takes the year's pupils. Returns each one's starting point and its kind, which is the same for the whole year.
    """
    rules: Progress8Settings = settings.progress8
    reading, maths = (scaled_scores(ks4_pupils[column], year, rules) for column in KS2_COLUMNS)
    points = {"ks2": pd.concat([reading, maths], axis=1).mean(axis=1), "baseline": ks4_pupils["baseline"]}
    kind = rules.starting_point
    if kind == "auto":
        with_ks2, with_baseline = points["ks2"].count(), points["baseline"].count()
        kind = "baseline" if 2 * with_ks2 < len(ks4_pupils) and with_baseline > with_ks2 else "ks2"
    found = ks4_pupils[["pupil_id"]].assign(starting_point=points[kind], measured_by=kind)
    return found.sort_values("pupil_id")


def group_of(starting_points: pd.Series, groups_from: pd.Series) -> np.ndarray:
    """The position of the last group that starts at or below each starting point, or -1. Groups are in order."""
    position = np.searchsorted(groups_from.to_numpy(), starting_points.to_numpy(), side="right") - 1
    return np.where(starting_points.notna(), position, -1)


@step(
    KEY_STAGE_4,
    outputs=[TABLES["prior_attainment_groups"]],
    config_sections=["progress8"],
    progress8_estimates=reads(["ks2_from", *SCORES, "floor", "measured_by"]),
    starting_points=reads("pupil_id starting_point measured_by"),
    pupil_attainment8=reads(["pupil_id", *SCORES]),
)
def choose_estimates(
    progress8_estimates: pd.DataFrame,
    starting_points: pd.DataFrame,
    pupil_attainment8: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    """The estimated Attainment 8 of each prior attainment group: the national table's, or else this cohort's mean.

    Takes the national estimates, and pupils' starting points and Attainment 8. Returns the groups in order, each with
    its estimates, floor, source and number of these pupils.
    """
    if table_fits(progress8_estimates, starting_points, year):
        groups = progress8_estimates.rename(columns={"ks2_from": "group_from"})
        groups = groups.assign(source=NATIONAL, table_year=groups["year"].fillna(year))
        groups = groups.sort_values("group_from", ignore_index=True)
    else:
        pupils = pupil_attainment8.merge(starting_points.dropna(subset="starting_point"), on="pupil_id")
        groups = _cohort_means(pupils, settings.progress8).assign(source=COHORT, floor=np.nan, table_year=None)
    sizes = pd.Series(group_of(starting_points["starting_point"], groups["group_from"])).value_counts()
    return groups.assign(n_pupils=sizes.reindex(groups.index, fill_value=0))


def table_fits(estimates: pd.DataFrame, starting_points: pd.DataFrame, year: int) -> bool:
    """A table that does not say what its starting points are has those of its own year's cohort, or key stage 2."""
    kind = starting_points["measured_by"].max()
    unsaid = kind if estimates["year"].fillna(year).eq(year).all() else "ks2"
    return len(estimates) > 0 and bool((estimates["measured_by"].astype("str").fillna(unsaid) == kind).all())


def _cohort_means(pupils: pd.DataFrame, rules: Progress8Settings) -> pd.DataFrame:
    edges = cohort_bands(pupils["starting_point"], rules)
    # An exact sum does not depend on the order of the pupils.
    bands = pupils[SCORES].groupby(group_of(pupils["starting_point"], edges))
    return bands.agg(lambda scores: math.fsum(scores) / len(scores)).assign(group_from=edges)


def cohort_bands(starting_points: pd.Series, rules: Progress8Settings) -> pd.Series:
    """Each band's lower edge. Equal pupils share a band, and a short one at the top joins the one below."""
    least = max(rules.band_pupils, math.ceil(len(starting_points) / rules.most_bands))
    ordered = np.sort(starting_points.to_numpy())
    edges: list[float] = []
    first = 0
    while first < len(ordered) and (not edges or len(ordered) - first >= least):
        edges.append(float(ordered[first]))
        last = min(first + least, len(ordered)) - 1
        first = int(np.searchsorted(ordered, ordered[last], side="right"))
    return pd.Series(edges, dtype=float)
