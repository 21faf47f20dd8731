"""How often each method's ranges hold, and whom it favours."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from valueadded.core.correlation import clustered_se
from valueadded.trial.dealing import ARRIVALS, ARRIVALS_AT_A_SCHOOL, PLACEBO, REAL_GAPS, TURNAROUND

KEY = ["method", "dealing", "level", "group"]
COLUMNS = [
    *KEY,
    "n_results",
    "coverage",
    "bias",
    "rms_error",
    "share_above",
    "share_below",
    "bias_se",
    "mean_result",
    "mean_truth",
]
ALL = "all"
BY_POVERTY = ("richest quarter", "second richest quarter", "second poorest quarter", "poorest quarter")
BY_INTAKE = ("lowest intake", "second lowest intake", "second highest intake", "highest intake")
TRACKS = ("lowest track", "middle track", "highest track")
PROGRAM_GROUPS = {"gifted": "gifted", "special_ed": "special education"}
MANY_ARRIVALS, TURNED_AROUND = "many arrivals", "turned around"
LARGE_EFFECT = 0.2
BY_TRUTH = (f"truly +{LARGE_EFFECT} or more", f"truly -{LARGE_EFFECT} or less")
MOSTLY = 0.8


def _quarters(rows: pd.DataFrame, column: str, names: tuple[str, ...]) -> Iterator[tuple[str, pd.Series]]:
    """Quarters of the schools of each draw. There are none if the schools do not differ."""
    schools = rows.groupby(["draw", "school"])[column].mean()
    if schools.std() > 0:
        by_draw = schools.groupby("draw")
        quarter = (4 * (by_draw.rank() - 0.5) / by_draw.transform("size")).floordiv(1).rename("quarter")
        own = rows.join(quarter, on=["draw", "school"])["quarter"]
        yield from ((name, own == at) for at, name in enumerate(names))


def _groups(rows: pd.DataFrame, dealing: str, level: str) -> Iterator[tuple[str, pd.Series]]:
    yield ALL, pd.Series(True, rows.index)
    yield from _quarters(rows, "poverty", BY_POVERTY)
    if dealing == PLACEBO:
        yield from _quarters(rows, "intake", BY_INTAKE)
    if dealing == ARRIVALS:
        yield MANY_ARRIVALS, rows["arrivals"] > 0.75 * ARRIVALS_AT_A_SCHOOL
    if dealing == TURNAROUND:
        yield TURNED_AROUND, rows["planted"] > 0
    if level == "teacher":
        yield from ((name, (3 * rows["track"]).clip(upper=2.9).floordiv(1) == at) for at, name in enumerate(TRACKS))
        yield from ((title, rows[name] >= MOSTLY) for name, title in PROGRAM_GROUPS.items())
        yield from zip(BY_TRUTH, (rows["truth"] >= LARGE_EFFECT, rows["truth"] <= -LARGE_EFFECT), strict=True)


def _figures(rows: pd.DataFrame) -> dict[str, float]:
    error = rows["value_added"] - rows["truth"]
    return {
        "n_results": len(rows),
        "coverage": rows["truth"].between(rows["lower"], rows["upper"]).mean(),
        "bias": error.mean(),
        "rms_error": np.sqrt((error**2).mean()),
        "share_above": (rows["verdict"] == "above").mean(),
        "share_below": (rows["verdict"] == "below").mean(),
        "bias_se": clustered_se(error, [rows["draw"], rows["school"]]),
        "mean_result": rows["value_added"].mean(),
        "mean_truth": rows["truth"].mean(),
    }


def summarise(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each method, dealing, level and group, over all the draws."""
    # A turnaround is looked for in a school's one-year result, and everything else in its three-year result.
    is_judged = (results["dealing"] != PLACEBO) & ((results["n_years"] == 1) == (results["dealing"] == TURNAROUND))
    results = results[is_judged | (results["level"] == "teacher")]
    table = pd.DataFrame(
        [
            dict(zip(KEY, (*key, group), strict=True)) | _figures(rows[is_in])
            for key, rows in results.groupby(KEY[:-1], sort=False)
            for group, is_in in _groups(rows, *key[1:])
            if is_in.any()
        ],
        columns=COLUMNS,
    )
    # The real schools have effects of their own, which nobody knows and which are part of a teacher's value-added.
    table.loc[table["dealing"] == PLACEBO, ["coverage", "bias", "rms_error", "bias_se", "mean_truth"]] = np.nan
    return table


def gaps_seen(summary: pd.DataFrame) -> pd.DataFrame:
    """For each method and level: how far the poorest quarter is truly behind the richest, and how far it is seen."""
    rows = summary[summary["dealing"] == REAL_GAPS].set_index(["method", "level"])
    richest, poorest = (rows.loc[rows["group"] == BY_POVERTY[end], ["mean_result", "mean_truth"]] for end in (0, -1))
    return (richest - poorest).dropna().set_axis(["seen", "true"], axis=1).reset_index()
