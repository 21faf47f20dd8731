"""The overview's part on the teacher model: the New York report's tables and figures, and the validity tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from valueadded.calibrated.tables import STATISTICS
from valueadded.common.frames import split
from valueadded.reports import charts
from valueadded.reports.pages import records
from valueadded.teacher.tables import CELL

PER_CELL = (
    *("link_summary", "student_models", "student_coefficients", "teacher_models", "teacher_coefficients"),
    *("teacher_validity", "category_transitions"),
)
WINDOW_NAMES = {1: "One year", 3: "Up to three years"}


def teacher_overview(tables: Mapping[str, pd.DataFrame], results: pd.DataFrame) -> dict[str, Any]:
    parts = {name: split(tables[name], CELL) for name in PER_CELL}
    of_cell = split(results, CELL)
    cells = []
    for key in parts["student_models"]:
        own = {name: part.get(key, tables[name][:0]) for name, part in parts.items()}
        cells.append(
            {
                "subject": key[0],
                "grade": key[1],
                "model": records(own["student_models"])[0],
                "links": records(own["link_summary"]),
                "coefficients": records(own["student_coefficients"]),
                "teacher_models": records(own["teacher_models"]),
                "teacher_terms": _pivot(own["teacher_coefficients"], ["term"], "window"),
                "validity": _validity(own["teacher_validity"]),
                "transitions": _pivot(own["category_transitions"], ["estimator", "last_category"], "category"),
                "figures": _figures(of_cell[key]) if key in of_cell else None,
            }
        )
    latest = results[results["window"] == 3]
    return {
        "cells": cells,
        "students": tables["student_models"]["n_students"].sum(),
        "results": len(latest),
        "flagged": (latest["caution"] != "").sum(),
        "significant": latest["significant"].mean(),
        "calibrated_significant": latest["calibrated_significant"].mean() if latest["calibrated"].any() else None,
        "components": records(tables["variance_components"].sort_values([*CELL, "window"])),
        "calibrated": records(tables["calibrated_components"]),
    }


def _pivot(frame: pd.DataFrame, rows: list[str], column: str) -> dict[tuple[Any, ...], dict[Any, Any]]:
    table: dict[tuple[Any, ...], dict[Any, Any]] = {}
    for record in records(frame):
        table.setdefault(tuple(getattr(record, name) for name in rows), {})[getattr(record, column)] = record
    return table


def _validity(statistics: pd.DataFrame) -> list[dict[str, Any]]:
    found = _pivot(statistics, ["statistic", "window"], "estimator")
    return [
        {
            "label": label,
            "window": window,
            "is_share": "share" in name or "disagreement" in name,
            "by": found[name, window],
        }
        for name, label in STATISTICS.items()
        if (window := 3 if (name, 3) in found else 1) and (name, window) in found
    ]


def _figures(results: pd.DataFrame) -> dict[str, Any]:
    rated = results["sd_rating"].notna().all()
    unit = "proficiency ratings" if rated else "z-scores"
    scale = results["sd_rating"] if rated else 1.0
    results = results[["window", "peer_quintile", "percentile", "n_students"]].assign(
        **{name: results[f"{name}_centred"] * scale for name in ("value_added", "lower", "upper")},
        peer=results["peer_value_added"] * scale,
        decile=np.clip(np.ceil(results["percentile"] / 10), 1, 10) * 10,
    )
    windows = {WINDOW_NAMES[window]: rows["value_added"] for (window,), rows in split(results, ["window"]).items()}
    spread = (
        results[results["window"] == 3]
        .groupby("peer_quintile")["peer"]
        .quantile([0.05, 0.25, 0.5, 0.75, 0.95])
        .unstack()
    )
    deciles = results.groupby(["decile", "window"]).agg(
        **{name: (name, "mean") for name in ("value_added", "lower", "upper")},
        teachers=("n_students", "size"),
        students=("n_students", "sum"),
    )
    deciles["share"] = deciles["teachers"] / deciles.groupby("window")["teachers"].transform("sum")
    return {
        "unit": unit,
        "distribution": charts.distributions(windows, f"Value-added ({unit})"),
        "ranges": [(label, *values.quantile([0.05, 0.95])) for label, values in windows.items()],
        "quintiles": charts.quintile_spreads(spread, "Peer value-added"),
        "quintile_ranges": [(quintile, *row.iloc[[1, 3]]) for quintile, row in spread.iterrows()],
        "deciles": _pivot(deciles.reset_index(), ["decile"], "window"),
    }
