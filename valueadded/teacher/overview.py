"""The tables and figures of New York's report, for each subject and grade."""

from typing import Any

import numpy as np
import pandas as pd

from valueadded.common.frames import split
from valueadded.reports.hooks import Pages
from valueadded.reports.rendering import pivot, records, records_by
from valueadded.teacher import charts
from valueadded.teacher.tables import CELL

PER_CELL = ("link_summary", "student_coefficients", "teacher_models", "teacher_coefficients")
WINDOW_NAMES = {1: "This year", 3: "Up to three years"}


def cells_shown(pages: Pages, results: pd.DataFrame) -> list[dict[str, Any]]:
    tables = {name: records_by(pages.table(name), *CELL) for name in PER_CELL}
    results_of = split(results, CELL)
    cells = []
    for model in records(pages.table("student_models").sort_values(CELL)):
        key = (model.subject, model.grade)
        own = {name: rows.get(key, []) for name, rows in tables.items()}
        cells.append(
            own
            | {
                "model": model,
                "teacher_terms": pivot(own["teacher_coefficients"], ["term"], "window"),
                "figures": _figures(results_of[key]) if key in results_of else None,
            }
        )
    return cells


def _figures(results: pd.DataFrame) -> dict[str, Any]:
    unit = results["unit"].iloc[0]
    windows = {WINDOW_NAMES[window]: rows["shown"] for window, rows in results.groupby("window")}
    longest = results[results["window"] == results["window"].max()]
    spread = longest.groupby("peer_quintile")["shown_peer"].quantile([0.05, 0.25, 0.5, 0.75, 0.95]).unstack()
    deciles = (
        results.assign(decile=np.clip(np.ceil(results["percentile"] / 10), 1, 10) * 10)
        .groupby(["decile", "window"])
        .agg(
            **{name: (name, "mean") for name in ("shown", "shown_lower", "shown_upper")},
            teachers=("n_students", "size"),
            students=("n_students", "sum"),
        )
    )
    deciles["share"] = deciles["teachers"] / deciles.groupby("window")["teachers"].transform("sum")
    return {
        "unit": unit,
        "distribution": charts.distributions(windows, f"Value-added ({unit})"),
        "ranges": [(label, *values.quantile([0.05, 0.95])) for label, values in windows.items()],
        "quintiles": charts.quintile_spreads(spread, "Value-added among peers"),
        "quintile_ranges": [tuple(row.iloc[[1, 3]]) for _, row in spread.iterrows()],
        "deciles": pivot(records(deciles.reset_index()), ["decile"], "window"),
    }
