"""The median line, drawn over its pupils."""

import numpy as np

from valueadded.core.frames import Array
from valueadded.reports.charts import INK, PALE, drawing

GRID = 45


def median_line(edges: Array, medians: Array, inputs: Array, outputs: Array) -> str:
    with drawing("Input score", "Output score") as chart:
        if len(inputs):
            counts, x_edges, y_edges = np.histogram2d(inputs, outputs, bins=GRID)
            x, y = np.nonzero(counts)
            size = np.ceil(4 * np.sqrt(counts[x, y] / counts.max()))
            for step in np.unique(size):  # One mark for each size is far smaller than one for each point.
                centres = ((bins[:-1] + bins[1:])[at[size == step]] / 2 for bins, at in ((x_edges, x), (y_edges, y)))
                label = "Pupils" if step == size.max() else None
                chart.axes.plot(*centres, "o", color=PALE, markersize=1 + 1.6 * step, markeredgewidth=0, label=label)
        chart.axes.plot(*line_corners(edges, medians, inputs), color=INK, linewidth=1.8, label="Median line")
    return chart.uri


def line_corners(edges: Array, medians: Array, inputs: Array) -> tuple[Array, Array]:
    """A stepped line across the inputs."""
    low, high = (inputs.min(), inputs.max()) if len(inputs) else (edges[0], edges[-1])
    inner = np.clip(edges[1:], low, high)
    starts, ends = np.r_[low, inner], np.r_[inner, high]
    shown = (ends > starts) | (np.arange(len(edges)) == max(np.searchsorted(edges, high, side="right") - 1, 0))
    return np.column_stack([starts, ends])[shown].ravel(), np.repeat(medians[shown], 2)
