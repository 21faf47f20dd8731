"""The table `reference_scores`: which of its rows cannot be true, which are lacking, and a draft to fill in."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from valueadded.core.method import Fault, Input, Repeats
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows
from valueadded.methods.reference.matching import FIGURES, SITTING, TEST, folded_names, matched, named, tests_sat
from valueadded.methods.reference.tables import REFERENCE_SCORES
from valueadded.records.us.inputs import RECORDS
from valueadded.records.us.subjects import in_spring

# So many students cannot stand this far from their state, or spread this many times more or less.
FEWEST_TO_JUDGE, FURTHEST_MEAN, MOST_SPREAD_RATIO = 20, 3.0, 3.0


def _rows_with_figures(tables: InputRows, year: int) -> pd.Series:
    """A draft that nobody has filled in is no change to any year's input."""
    rows = tables["reference_scores"]
    return (rows["year"] == year) & rows["mean_score"].notna()


def _impossible_figures(tables: InputRows, settings: Settings) -> Iterator[Fault]:
    rows = tables["reference_scores"]
    both = "Give both the mean and the standard deviation, or leave both blank."
    yield (rows["mean_score"].isna() & rows["sd_score"].notna()).to_numpy(), "mean_score", "there is no mean", both
    no_spread = rows["mean_score"].notna() & ~(rows["sd_score"] > 0)
    yield no_spread.to_numpy(), "sd_score", "the standard deviation is blank or 0", both
    spelt = rows[SITTING].assign(test=folded_names(rows))
    yield spelt.duplicated(keep=False).to_numpy(), "test", "one test has two rows", "Keep one of them."

    tests = matched(tests_sat(tables["scores"]), rows).query("n_sat >= @FEWEST_TO_JUDGE and sd_score > 0")
    is_far = abs(tests["own_mean"] - tests["mean_score"]) > FURTHEST_MEAN * tests["sd_score"]
    is_unlike = ~(tests["own_sd"] / tests["sd_score"]).between(1 / MOST_SPREAD_RATIO, MOST_SPREAD_RATIO)
    remedy = "Check that it is of students' scale scores on this very test. To do without it, blank the row's figures."
    for column, is_wrong, problem in (
        ("mean_score", is_far & ~is_unlike, "your students' mean is more than 3 standard deviations from this"),
        ("sd_score", is_unlike, "your students' scores spread more than 3 times as widely as this, or as narrowly"),
    ):
        yield np.isin(np.arange(len(rows)), tests.loc[is_wrong, "position"]), column, problem, remedy


def missing_references(tables: InputRows, settings: Settings) -> Iterator[str]:
    """Spring tests that have no row, from the reference's first year on. A blank row says that there are no figures."""
    reference = tables["reference_scores"]
    if len(filled := reference.dropna(subset="mean_score")):
        tests = tests_sat(tables["scores"])
        found = matched(tests, reference)
        lacking = tests[in_spring(tests) & (tests["n_sat"] >= FEWEST_TO_JUDGE)].merge(found[TEST], how="left_anti")
        if found["mean_score"].isna().all():
            yield (
                "No row of reference_scores has the year, subject, grade and test of any score, so nothing is set "
                f"against the state. The scores are of {named(tests)}. A year is that in which the school year ends."
            )
        elif len(lacking := lacking[lacking["year"] >= filled["year"].min() - 1]):
            yield (
                f"reference_scores has no row for {named(lacking)}. Those scores are not set against the state, and "
                "nor are the next year's gains from them. Add the rows, with blank figures if the state gives none."
            )


def _rows_to_fill_in(tables: InputRows) -> pd.DataFrame:
    """Each spring and fall test of the user's own, unless the state's figures are there already."""
    if tables["reference_scores"]["mean_score"].notna().any():
        return pd.DataFrame()
    tests = tests_sat(tables["scores"]).query("season != 'winter'")
    return tests.sort_values(["year", "subject", "test", "season", "grade"]).reindex(
        columns=["year", "subject", "grade", "test", "season", *FIGURES]
    )


INPUTS = (
    Input(
        REFERENCE_SCORES,
        RECORDS,
        rows_in=_rows_with_figures,
        faults=_impossible_figures,
        repeats=Repeats(value="mean_score"),
        draft=_rows_to_fill_in,
    ),
)


def required_tables(present: set[str]) -> list[str]:
    """The state's figures are of no use without scores."""
    return ["scores"] if REFERENCE_SCORES.name in present else []
