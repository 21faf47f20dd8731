"""New York's results as a reader meets them: centred on the average, and in proficiency ratings where there are any."""

from dataclasses import replace
from typing import Any

import pandas as pd

from valueadded.core.text import counted
from valueadded.methods.nyc.results import as_reported
from valueadded.methods.nyc.tables import CELL, CELL_WINDOW, TABLES, UNIT, UNIT_WINDOW
from valueadded.records.us.pages import VERDICTS, Z_SCORES, cell_title
from valueadded.reports.measure import Judgement, Measure
from valueadded.reports.numbers import is_blank, percentile
from valueadded.reports.results import Result, verdict_of

RATINGS = "proficiency ratings"
NO_DIFFERENCES = "The data cannot tell the teachers of this subject and grade apart."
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


def with_centring(
    rows: pd.DataFrame, results: pd.DataFrame, components: pd.DataFrame, ratings: pd.DataFrame, z: float
) -> pd.DataFrame:
    """Teachers' or subgroups' rows. The first release published no centred columns, so its are worked out."""
    if rows["value_added_centred"].notna().all():
        return rows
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
    only_one_year = rows["years_in_window"].eq(1).groupby([rows[name] for name in CELL]).transform("all")
    has_longer = rows.groupby(UNIT)["window"].transform("max") > rows["window"]
    return rows[~(only_one_year & has_longer)]


def unit_title(row: Any, school: str = "", co_taught: bool = False) -> str:
    """A unit's subject and grade as pages name them, with its school and whether it is co-taught."""
    return cell_title(row.subject, row.grade) + f", {school}" * bool(school) + " (co-taught)" * co_taught


def _judge(row: Any) -> Judgement:
    if is_blank(row.percentile):
        return None, NO_DIFFERENCES
    verdict = verdict_of(row.significant, row.shown)
    at, low, high = map(percentile, (row.percentile, row.percentile_lower, row.percentile_upper))
    apart = f"By this method it is {verdict} average, though in simulations its ranges were too narrow."
    above_or_below = apart if row.significant else VERDICTS["average"]
    return verdict, f"That is percentile {at}, in a range from {low} to {high}. {above_or_below}"


def _judge_total(row: Any) -> Judgement:
    mean = f"This is the mean of the percentiles of {counted(row.n_teachers, 'teacher')}. The district's middle is 50."
    return None, NO_DIFFERENCES if is_blank(row.percentile) else mean


# Its rows go through `in_shown_unit`.
VALUE_ADDED = Measure(
    tables=(TABLES["teacher_value_added"],),
    estimate="value_added",
    shown_as="shown",
    bounds=("shown_lower", "shown_upper"),
    unit=Z_SCORES,
    label=unit_title,
    size=lambda row: f"{counted(row.n_students, 'student')} in {counted(row.years_taught, 'year')}",
    judge=_judge,
    about=lambda row: row.subject,
    decides="category",
    followed=("percentile", "significant", "peer_category", "n_students"),
)
GRADE_TOTAL = Measure(
    tables=(TABLES["grade_totals"],),
    estimate="percentile",
    bounds=("percentile_lower", "percentile_upper"),
    unit="mean percentile",
    label=unit_title,
    size=lambda row: f"{counted(row.n_students, 'student')} in up to three years",
    judge=_judge_total,
    decimals=0,
    with_sign=False,
)


def in_z_scores(row: Any, label: str) -> Result:
    """A teacher's result in the unit that every subject and grade has."""
    bounds = {"lower": row.lower_centred, "upper": row.upper_centred}
    return replace(VALUE_ADDED.result(row, label), value=row.value_added_centred, unit=Z_SCORES, **bounds)


def cautions_of(row: Any, label: str) -> list[str]:
    """Sentences on why a result cannot well be told from last year's teaching, if it cannot."""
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
