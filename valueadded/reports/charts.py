"""The overview's charts, drawn by Matplotlib as images that a page can hold. No user's text is ever drawn."""

import base64
import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from valueadded.common.frames import Array

INK, BLUE, PALE, ORANGE = "#1c2733", "#1f5a8c", "#a9c4dc", "#b4500f"
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "valueadded",  # The same chart then has the same bytes.
    "font.size": 10.5,
    "font.sans-serif": ["DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
}
GRID = 45


@dataclass
class Drawing:
    axes: Any
    uri: str = ""


@contextmanager
def _drawing(x_label: str, y_label: str) -> Iterator[Drawing]:
    import matplotlib  # Slow to import.
    from matplotlib.figure import Figure

    style: Any = STYLE
    with matplotlib.rc_context(style):
        figure = Figure(figsize=(4.8, 3.2))
        drawing = Drawing(figure.add_axes((0.16, 0.16, 0.81, 0.73), xlabel=x_label, ylabel=y_label))
        drawing.axes.locator_params(nbins=5)
        yield drawing
        if drawing.axes.get_legend_handles_labels()[0]:
            figure.legend(loc="upper right", ncols=3, columnspacing=1, handletextpad=0.4)
        image = io.BytesIO()
        figure.savefig(image, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    drawing.uri = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def thumbnail(values: pd.Series, x_label: str, y_label: str) -> str:
    with _drawing(x_label, y_label) as drawing:
        drawing.axes.stairs(*np.histogram(values.dropna(), bins=25), fill=True, color=PALE)
    return drawing.uri


def distributions(by_window: Mapping[str, pd.Series], x_label: str) -> str:
    reach = max(abs(values).max() for values in by_window.values()) or 1
    edges = np.linspace(-reach, reach, 22 if min(map(len, by_window.values())) > 150 else 12)
    styles = [{"fill": True, "color": PALE}, {"color": INK, "linewidth": 1.8}]
    with _drawing(x_label, "Teachers (%)") as drawing:
        for (label, values), style in zip(by_window.items(), styles, strict=False):
            drawing.axes.stairs(100 * np.histogram(values, edges)[0] / len(values), edges, label=label, **style)
    return drawing.uri


def quintile_spreads(spread: pd.DataFrame, y_label: str) -> str:
    """`spread` has a row for each quintile, and its 5th, 25th, 50th, 75th and 95th percentiles as columns."""
    lowest, low, middle, high, highest = spread.to_numpy().T
    with _drawing("Peer quintile (1 = lowest predicted gain)", y_label) as drawing:
        drawing.axes.vlines(spread.index, lowest, highest, color=BLUE, linewidth=1.2, label="Middle 90%")
        drawing.axes.vlines(spread.index, low, high, color=PALE, linewidth=14, label="Middle half")
        drawing.axes.plot(spread.index, middle, "D", color=INK, markersize=5, label="Median")
        drawing.axes.set(xticks=range(1, 6), xlim=(0.5, 5.5))
    return drawing.uri


def median_line(edges: Array, medians: Array, inputs: Array, outputs: Array) -> str:
    with _drawing("Input score", "Output score") as drawing:
        if len(inputs):
            counts, x_edges, y_edges = np.histogram2d(inputs, outputs, bins=GRID)
            x, y = np.nonzero(counts)
            size = np.ceil(4 * np.sqrt(counts[x, y] / counts.max()))
            for step in np.unique(size):  # One mark for each size is far smaller than one for each point.
                centres = ((bins[:-1] + bins[1:])[at[size == step]] / 2 for bins, at in ((x_edges, x), (y_edges, y)))
                label = "Pupils" if step == size.max() else None
                drawing.axes.plot(*centres, "o", color=PALE, markersize=1 + 1.6 * step, markeredgewidth=0, label=label)
        drawing.axes.plot(*line_corners(edges, medians, inputs), color=INK, linewidth=1.8, label="Median line")
    return drawing.uri


def line_corners(edges: Array, medians: Array, inputs: Array) -> tuple[Array, Array]:
    """A stepped line across the inputs."""
    low, high = (inputs.min(), inputs.max()) if len(inputs) else (edges[0], edges[-1])
    inner = np.clip(edges[1:], low, high)
    starts, ends = np.r_[low, inner], np.r_[inner, high]
    shown = (ends > starts) | (np.arange(len(edges)) == max(np.searchsorted(edges, high, side="right") - 1, 0))
    return np.column_stack([starts, ends])[shown].ravel(), np.repeat(medians[shown], 2)


def funnel(schools: pd.DataFrame, centre: float, margin_of_one: float) -> str:
    sizes = np.geomspace(max(1, 0.8 * schools["n_included"].min()), 1.08 * schools["n_included"].max(), 60)
    apart = schools["significant"].to_numpy(dtype=bool, na_value=False)
    size = 4.5 if len(schools) < 300 else 2.2
    with _drawing("Pupils included", "Score") as drawing:
        axes = drawing.axes
        axes.axhline(centre, color=INK, linewidth=1)
        for side in (1, -1):
            axes.plot(
                sizes,
                centre + side * margin_of_one / np.sqrt(sizes),
                "--",
                color=INK,
                linewidth=1,
                label="Limits" * (side > 0),
            )
        for rows, mark, colour, label in ((~apart, "o", BLUE, "Within"), (apart, "^", ORANGE, "Outside")):
            axes.plot(
                schools["n_included"][rows], schools["score"][rows], mark, color=colour, markersize=size, label=label
            )
    return drawing.uri
