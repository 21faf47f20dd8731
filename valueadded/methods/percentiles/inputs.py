"""A state's own knots and baseline curves: which rows hold in a year, and which cannot be true."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from valueadded.core.method import Fault, Input
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows
from valueadded.methods.percentiles.cohorts import COMPARED
from valueadded.methods.percentiles.curves import TAUS
from valueadded.methods.percentiles.tables import INPUT_TABLES, KNOTS


def _knots_out_of_order(rows: pd.DataFrame) -> Fault:
    gaps = np.diff(rows[KNOTS].to_numpy(float), axis=1)
    return (
        (gaps < 0).any(axis=1) | (gaps[:, [0, -1]] == 0).any(axis=1),
        "knot_1",
        "the knots do not rise from above the lower boundary to below the upper one",
        "Put them in rising order, inside the boundaries.",
    )


def _impossible_knots(tables: InputRows, settings: Settings) -> Iterator[Fault]:
    yield _knots_out_of_order(tables["percentile_knots"])


def _impossible_curves(tables: InputRows, settings: Settings) -> Iterator[Fault]:
    rows = tables["percentile_baseline"]
    yield _knots_out_of_order(rows)
    remedy = "Supply the baseline year's percentile_coefficients.csv whole and unchanged."
    stray = ~rows["tau"].isin(TAUS) | (rows["prior"] > rows["n_priors"])
    problem = "tau is not one of 0.005, 0.015 and so on to 0.995, or prior is above n_priors"
    yield stray.to_numpy(bool), "tau", problem, remedy
    size = rows.groupby(["year", "norm_group"])["tau"].transform("size")
    problem = "the norm group does not have 100 rows for each of its earlier scores"
    yield (size != len(TAUS) * rows["n_priors"]).to_numpy(bool), "norm_group", problem, remedy
    first = rows.groupby(["year", "norm_group", "prior"])[KNOTS].transform("first")
    problem = "the knots differ between the curves of one norm group and prior"
    yield (rows[KNOTS] != first).any(axis=1).to_numpy(bool), "knot_1", problem, remedy


INPUTS = (
    Input(
        INPUT_TABLES["percentile_knots"],
        COMPARED,
        rows_in=lambda tables, year: tables["percentile_knots"]["year"].fillna(0) <= year,
        faults=_impossible_knots,
    ),
    Input(
        INPUT_TABLES["percentile_baseline"],
        COMPARED,
        rows_in=lambda tables, year: tables["percentile_baseline"]["year"] <= year,
        faults=_impossible_curves,
    ),
)


def supplied_knots(
    percentile_knots: pd.DataFrame, subject: str, test: str | None, grade: int, year: int
) -> pd.Series | None:
    """The state's row for one test in one year: the latest so far, and one that names the test before any other."""
    rows = percentile_knots.fillna({"year": 0})
    rows = rows[(rows["subject"] == subject) & (rows["grade"] == grade) & (rows["year"] <= year)]
    for matching in (rows[rows["test"] == test], rows[rows["test"].isna()]):
        if len(matching):
            return matching.loc[matching["year"].idxmax()]
    return None
