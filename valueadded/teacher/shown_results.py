"""New York's results as a reader meets them: centred on the average, and in proficiency ratings where there are any."""

from typing import Any

import pandas as pd

from valueadded.common.text import counted
from valueadded.district.pages import VERDICTS, Z_SCORES, cell_title
from valueadded.reports.numbers import is_blank, percentile
from valueadded.reports.results import Result, verdict_of
from valueadded.teacher.tables import CELL, CELL_WINDOW, UNIT_WINDOW

RATINGS = "proficiency ratings"
FIGURES = {
    "shown": "value_added_centred",
    "shown_lower": "lower_centred",
    "shown_upper": "upper_centred",
    "shown_peer": "peer_value_added_centred",
    "shown_peer_lower": "peer_lower_centred",
    "shown_peer_upper": "peer_upper_centred",
    "shown_gain": "actual_gain",
    "shown_expected_gain": "expected_gain",
}


def as_reported(rows: pd.DataFrame, ratings: pd.DataFrame, z: float) -> pd.DataFrame:
    scale = rows[CELL].merge(ratings, on=CELL, how="left").set_axis(rows.index)
    own, peer, margin = rows["value_added"] - rows["mu"], rows["peer_value_added"] - rows["peer_mu"], z * rows["se"]
    gain = rows["actual_gain"]
    figures = (own, own - margin, own + margin, peer, peer - margin, peer + margin, gain, gain - own)
    named = dict(zip(FIGURES.values(), figures, strict=True))
    rated = {f"{name}_rating": values * scale["sd_rating"] for name, values in named.items()}
    return rows.assign(**named, **rated, prior_rating=rows["prior"] * scale["sd_rating"] + scale["mean_rating"])


def with_centring(
    rows: pd.DataFrame, results: pd.DataFrame, components: pd.DataFrame, ratings: pd.DataFrame, z: float
) -> pd.DataFrame:
    """Teachers' or subgroups' rows, with the centred columns that the first release did not publish."""
    means = results[[*UNIT_WINDOW, "peer_mu"]].merge(components[[*CELL_WINDOW, "mu"]])
    return as_reported(rows.drop(columns="peer_mu", errors="ignore").merge(means), ratings, z)


def in_shown_unit(rows: pd.DataFrame) -> pd.DataFrame:
    """Copies of the figures, under names that do not depend on the unit."""
    rated = rows["value_added_centred_rating"].notna()
    return rows.assign(
        **{name: rows[f"{column}_rating"].where(rated, rows[column]) for name, column in FIGURES.items()},
        unit=rated.map({True: RATINGS, False: Z_SCORES}),
    )


def without_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    """In a first year the two windows hold the same students, so only the longer is shown."""
    return rows[
        (rows["window"] > 1) | ~_cells(rows).isin(_cells(rows[(rows["window"] > 1) & (rows["years_in_window"] == 1)]))
    ]


def _cells(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[CELL])


def unit_title(row: Any, school: str = "", co_taught: bool = False) -> str:
    return cell_title(row.subject, row.grade) + f", {school}" * bool(school) + " (co-taught)" * co_taught


def result_of(row: Any, label: str) -> Result:
    """`row` has been through `in_shown_unit`."""
    if is_blank(row.percentile):
        verdict, sentence = None, "The data cannot tell the teachers of this subject and grade apart."
    else:
        verdict = verdict_of(row.significant, row.shown)
        at, low, high = map(percentile, (row.percentile, row.percentile_lower, row.percentile_upper))
        above_or_below = f"By this method it is {verdict} average." if row.significant else VERDICTS["average"]
        sentence = f"That is percentile {at}, in a range from {low} to {high}. {above_or_below}"
    size = f"{counted(row.n_students, 'student')} in {counted(row.years_taught, 'year')}"
    return Result(label, row.shown, row.shown_lower, row.shown_upper, row.unit, sentence, verdict, size, row.subject)


def cautions_of(row: Any, label: str) -> list[str]:
    if row.alone_in_group:
        return [
            f"{label}: a class stayed together from last year and mixed with no other, so this method cannot "
            "separate this year's teaching from last year's."
        ]
    if row.outside_main_group:
        return [
            f"{label}: most of these students were in classes that share no students with most of the district's. "
            "The comparison assumes that their teaching last year was average."
        ]
    return []
