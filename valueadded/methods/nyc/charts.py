"""The figures of New York's report."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from valueadded.reports.charts import BLUE, INK, PALE, drawing


def distributions(by_window: Mapping[str, pd.Series], x_label: str) -> str:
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
