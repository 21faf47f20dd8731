"""The tables and figures of New York's report, for each subject and grade."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from valueadded.core.frames import split
from valueadded.methods.nyc.descriptives import LABELS, SHARES, TITLES
from valueadded.methods.nyc.tables import CELL
from valueadded.records.us.pages import grade_title, subject_title
from valueadded.reports.charts import BLUE, INK, PALE, drawing
from valueadded.reports.hooks import Pages
from valueadded.reports.numbers import BLANK, is_blank, number, share, whole
from valueadded.reports.rendering import pivot, records, records_by

PER_CELL = ("link_summary", "student_coefficients", "teacher_models", "teacher_coefficients")
WINDOW_NAMES = {1: "This year", 3: "Up to three years"}


def cells_shown(pages: Pages, results: pd.DataFrame) -> list[dict[str, Any]]:
    """For each subject and grade, the rows and charts that the method's page shows."""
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
        "distribution": distributions(windows, f"Value-added ({unit})"),
        "ranges": [(label, *values.quantile([0.05, 0.95])) for label, values in windows.items()],
        "quintiles": quintile_spreads(spread, "Value-added among peers"),
        "quintile_ranges": [tuple(row.iloc[[1, 3]]) for _, row in spread.iterrows()],
        "deciles": pivot(records(deciles.reset_index()), ["decile"], "window"),
    }


def distributions(by_window: Mapping[str, pd.Series], x_label: str) -> str:
    """The image of a histogram of teachers' results for each window, on the same axes."""
    reach = max(abs(values).max() for values in by_window.values()) or 1
    edges = np.linspace(-reach, reach, 22 if min(map(len, by_window.values())) > 150 else 12)
    styles = [{"fill": True, "color": PALE}, {"color": INK, "linewidth": 1.8}]
    with drawing(x_label, "Teachers (%)") as chart:
        for (label, values), style in zip(by_window.items(), styles, strict=False):
            chart.axes.stairs(100 * np.histogram(values, edges)[0] / len(values), edges, label=label, **style)
    return chart.uri


def quintile_spreads(spread: pd.DataFrame, y_label: str) -> str:
    """`spread` has a row for each quintile, and its 5th, 25th, 50th, 75th and 95th percentiles as columns."""
    lowest, low, middle, high, highest = spread.to_numpy().T
    with drawing("Fifth of teachers (1 = lowest predicted gain)", y_label) as chart:
        chart.axes.vlines(spread.index, lowest, highest, color=BLUE, linewidth=1.2, label="Middle 90%")
        chart.axes.vlines(spread.index, low, high, color=PALE, linewidth=14, label="Middle half")
        chart.axes.plot(spread.index, middle, "D", color=INK, markersize=5, label="Median")
        chart.axes.set(xticks=range(1, 6), xlim=(0.5, 5.5))
    return chart.uri
