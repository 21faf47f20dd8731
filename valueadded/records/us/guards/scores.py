"""Signs of trouble in the scores."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from valueadded.records.us.subjects import in_spring

SCALE = ["subject", "test", "season", "grade"]
FEWEST_ON_A_SCALE = 30
FEWEST_IN_A_RANGE = 5
FEWEST_DISTINCT_IN_A_RANGE = 4  # Fewer make a pile, or a scale of levels.
CHANCE_SEPARATION = 8  # Over the root of the smaller range's size, this is how far chance could add to a separation.
FEWEST_FOR_A_GAIN = 10
STANDARD_ERRORS = 3


def _scales(scores: pd.DataFrame) -> Iterator[tuple[dict[str, Any], NDArray[np.float64]]]:
    """Each scale that is large enough to judge, and its scores in rising order."""
    for key, values in scores.dropna(subset="scale_score").groupby(SCALE, dropna=False)["scale_score"]:
        if len(values) >= FEWEST_ON_A_SCALE:
            yield dict(zip(SCALE, key, strict=True)), np.sort(values.to_numpy())


def two_ranges(scores: pd.DataFrame, sentinels: Collection[float]) -> pd.DataFrame:
    """Each scale cut in two where that explains most of its variance, and the `separation` of the two parts.

    The separation is the distance between their means, in their own standard deviations, less what chance could add.
    One bell-shaped range has about 2.7, and an even spread about 3.5.
    """
    rows = []
    for scale, values in _scales(scores):
        # Piles at either end, and codes for no score, have warnings of their own.
        values = values[(values > values[0]) & (values < values[-1]) & ~np.isin(values, list(sentinels))]
        cuts = np.flatnonzero(np.diff(values)) + 1
        if not len(cuts):
            continue
        explained = np.cumsum(values - values.mean())[cuts - 1] ** 2 / (cuts * (len(values) - cuts))
        low, high = np.split(values, [cuts[explained.argmax()]])
        smaller = min(len(low), len(high))
        if smaller >= FEWEST_IN_A_RANGE and min(len(set(low)), len(set(high))) >= FEWEST_DISTINCT_IN_A_RANGE:
            distance = (high.mean() - low.mean()) / np.sqrt((low.var(ddof=1) + high.var(ddof=1)) / 2)
            separation = distance - CHANCE_SEPARATION / np.sqrt(smaller)
            rows.append((*scale.values(), len(low), np.median(low), len(high), np.median(high), separation))
    return pd.DataFrame(rows, columns=[*SCALE, "n_low", "low_median", "n_high", "high_median", "separation"])


def floor_piles(scores: pd.DataFrame) -> pd.DataFrame:
    """Scales whose lowest score is far commoner than the scores just above it, or is common and far below them."""
    rows = []
    for scale, values in _scales(scores):
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) < 10:
            continue
        pile, above = counts[0], values[counts[0] :]
        # The tenth part just above the floor shows how many students a low score draws.
        usual = counts[1 : max(6, len(distinct) // 10)].max()
        stands_out = pile >= max(5, 0.02 * len(values), 3 * usual)
        stands_apart = pile >= 3 and distinct[1] - distinct[0] > 1.5 * above.std()
        if stands_out or stands_apart:
            rows.append((*scale.values(), distinct[0], pile))
    return pd.DataFrame(rows, columns=[*SCALE, "lowest_score", "n_students"])


def equal_to_last_year(scores: pd.DataFrame, year: int) -> pd.DataFrame:
    """Subjects and grades in which far more students have last year's very score than chance would give."""
    tested = scores.dropna(subset="scale_score")[["year", "student_id", "subject", "season", "grade", "scale_score"]]
    last = tested[tested["year"] == year - 1].drop(columns=["year", "grade"])
    pairs = tested[tested["year"] == year].merge(last, on=["student_id", "subject", "season"], suffixes=("", "_last"))
    pairs["same"] = pairs["scale_score"] == pairs["scale_score_last"]
    cells = pairs.groupby(["subject", "season", "grade"], dropna=False, as_index=False).agg(
        n_students=("same", "size"), n_same=("same", "sum"), distinct=("scale_score", "nunique")
    )
    # On a scale of a few levels, most students rightly stay where they were.
    least = np.where(cells["distinct"] >= 20, 0.25, 0.95)
    copied = (cells["n_same"] >= np.maximum(10, least * cells["n_students"])) & (cells["distinct"] > 1)
    return cells[copied].drop(columns="distinct")


def plain_gains(scores: pd.DataFrame, groups: pd.DataFrame, by: str, year: int) -> pd.DataFrame:
    """The mean `gain` of each teacher or school, and the size that it `surely_exceeds`, in z-scores.

    A student's gain is the spring score less what a straight line predicts from the mean of last year's scores. It is
    no estimate of value-added, but it is quick, and a fault in the data shows in it as it would in every method.
    `groups` has the `student_id` and `subject` that belong to each value of `by`.
    """
    scores = scores[scores["scale_score"].notna() & in_spring(scores)]
    scores = scores[scores["year"].isin([year, scores.loc[scores["year"] < year, "year"].max()])]
    scale = scores.groupby(["year", *SCALE], dropna=False)["scale_score"]
    z = (scores["scale_score"] - scale.transform("mean")) / scale.transform("std")
    scores = scores[["year", "student_id", *SCALE]].assign(z=z)[np.isfinite(z)]
    prior = scores[scores["year"] < year].groupby("student_id")["z"].mean().rename("prior")
    now = scores[scores["year"] == year].merge(prior, on="student_id")

    cell = now.groupby(SCALE, dropna=False).ngroup()
    x, y = (now[name] - now[name].groupby(cell).transform("mean") for name in ("prior", "z"))
    now["gain"] = y - x * (x * y).groupby(cell).transform("sum") / (x * x).groupby(cell).transform("sum")
    taught = now.merge(groups[["student_id", "subject", by]].drop_duplicates(), on=["student_id", "subject"])
    units = taught.groupby(["subject", "grade", by], as_index=False).agg(
        n_students=("gain", "count"), gain=("gain", "mean"), se=("gain", "sem")
    )
    units = units[units["n_students"] >= FEWEST_FOR_A_GAIN]
    return units.assign(surely_exceeds=units["gain"].abs() - STANDARD_ERRORS * units["se"]).drop(columns="se")
