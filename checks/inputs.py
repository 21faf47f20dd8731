"""What the checks on every method's input share. What cannot be used at all has been refused by the reader."""

import pandas as pd

from checks.registry import Check, CheckOutcome
from valueadded.core.frames import of_year
from valueadded.core.settings import Settings
from valueadded.core.step import Reads
from valueadded.core.text import counted


def repeats_check(table: str) -> Check:
    """The warning that an input table has rows which repeat or overrule others."""
    description = "No row repeats or overrules another."
    return Check(table, "no_repeated_rows", False, description, _no_repeats, {table: Reads()}, needs_rows=True)


def _no_repeats(**tables: pd.DataFrame) -> CheckOutcome:
    ((name, rows),) = tables.items()
    repeats, overruled = int(rows["repeats"].sum()), int(rows["overruled"].sum())
    problems = {
        f"In {name}, {counted(repeats, 'row')} repeated another in every column read, and counted once.": repeats,
        f"In {name}, the configured rule set aside {counted(overruled, 'row')} that disagreed with another.": overruled,
    }
    found = " ".join(problem for problem, count in problems.items() if count)
    faulty = rows[(rows["repeats"] > 0) | (rows["overruled"] > 0)]
    return CheckOutcome(faulty, found, {"repeats": repeats, "overruled": overruled})


def poorly_matched(rows: pd.DataFrame, matched: pd.Series, by: list[str], least: float) -> pd.DataFrame:
    """The unmatched rows of groups in which too few match."""
    share = rows[by].assign(matched=matched).groupby(by, dropna=False)["matched"].transform("mean")
    return rows[(share < least) & ~matched]


def jumps(rows: pd.DataFrame, by: list[str], value: str, year: int, settings: Settings) -> pd.DataFrame:
    """The groups whose size or mean `value` has changed since last year by more than the settings allow."""
    summary = rows.groupby(["year", *by])[value].agg(["size", "mean", "std"]).reset_index()
    pairs = of_year(summary, year).merge(of_year(summary, year - 1), on=by, suffixes=("", "_last"))
    size = abs(pairs["size"] / pairs["size_last"] - 1) > settings.checks.max_size_change
    return pairs[size | (abs(pairs["mean"] - pairs["mean_last"]) > settings.checks.max_mean_change * pairs["std_last"])]
