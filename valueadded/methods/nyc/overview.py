"""The tables and figures of New York's report, for each subject and grade."""

from typing import Any

import numpy as np
import pandas as pd

from valueadded.core.frames import split
from valueadded.methods.nyc import charts
from valueadded.methods.nyc.descriptives import LABELS, SHARES, TITLES
from valueadded.methods.nyc.tables import CELL
from valueadded.records.us.pages import grade_title, subject_title
from valueadded.reports.hooks import Pages
from valueadded.reports.numbers import BLANK, is_blank, number, share, whole
from valueadded.reports.rendering import pivot, records, records_by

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


def described(statistics: pd.DataFrame) -> dict[str, list[dict[str, Any]]]:
    """The report's descriptive tables by title: for each subject, statistics down and grades across."""
    tables: dict[str, list[dict[str, Any]]] = {}
    for (name, subject), rows in sorted(records_by(statistics, "report_table", "subject").items()):
        found, grades = pivot(rows, ["statistic"], "grade"), sorted({row.grade for row in rows})
        lines = {
            label: [_written(found[statistic,].get(grade)) for grade in grades]
            for statistic, label in LABELS.items()
            if (statistic,) in found
        }
        headings = ["Statistic", *(grade_title(grade).capitalize() for grade in grades)]
        own = {"caption": subject_title(subject), "headings": headings, "lines": lines}
        tables.setdefault(f"Table {name}: {TITLES[name]}", []).append(own)
    return tables


def _written(row: Any) -> tuple[str, str]:
    """A statistic and its standard deviation."""
    if row is None:
        return BLANK, ""
    if row.statistic in SHARES:
        return share(row.value, 1), ""
    if row.statistic == "n_tested":
        return whole(row.value), ""
    decimals = 1 if row.statistic.endswith("score") else 3
    return number(row.value, decimals), "" if is_blank(row.sd) else number(row.sd, decimals)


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
