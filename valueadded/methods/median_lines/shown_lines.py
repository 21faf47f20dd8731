"""One median line, with the charts of its schools and pupils."""

from typing import Any

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.methods.median_lines.measure import yardstick_words
from valueadded.methods.median_lines.scores import score_base
from valueadded.methods.median_lines.tables import LINE
from valueadded.reports.charts import INK, PALE, drawing, funnel, histogram
from valueadded.reports.rendering import records

# The plotting area of a school's chart, inside a 480 by 300 picture.
LEFT, RIGHT, TOP, BOTTOM = 58, 466, 14, 250
ON_THE_LINE = 1e-9
GRID = 45


class Line:
    """Only schools with a published score are drawn, and only their pupils."""

    def __init__(
        self,
        bands: pd.DataFrame,
        schools: pd.DataFrame,
        pupils: pd.DataFrame,
        figure: Any,
        mean_withheld: bool,
        settings: Settings,
    ) -> None:
        self.measure, self.school_type, self.source = bands[[*LINE, "source"]].iloc[0]
        self.bands, self.figure, self.mean_withheld, self.settings = records(bands), figure, mean_withheld, settings
        self.edges, self.medians = bands["input_from"].to_numpy(), bands["median"].to_numpy()
        self.schools = schools.dropna(subset="score")
        self.first = records(schools.sort_values("yardstick")[:1])[0]  # Every school with a score has the same one.
        self.yardstick = yardstick_words(self.first, mean_withheld)
        self.too_few = figure.n_pupils < settings.reports.min_group_students

        pupils = pupils[pupils["school_id"].isin(self.schools["school_id"])]
        self._rows_of = pupils.groupby("school_id").indices
        self.inputs, self.outputs, self.gains = (
            pupils[name].to_numpy() for name in ("input_score", "output_score", "value_added")
        )
        if len(pupils):
            corners = line_corners(self.edges, self.medians, self.inputs)
            self._x, self._y = _Axis(self.inputs, LEFT, RIGHT), _Axis(np.r_[self.outputs, corners[1]], BOTTOM, TOP)
            self.x_ticks, self.y_ticks = self._x.ticks(), self._y.ticks()
            self.path = " ".join(f"{x},{y}" for x, y in zip(self._x(corners[0]), self._y(corners[1]), strict=True))
        quartiles = self.schools[["middle_half_lower", "middle_half_upper"]].dropna()
        self.middle_half = tuple(quartiles.iloc[0]) if len(quartiles) else None

    @property
    def centre_withheld(self) -> bool:
        """Whether the yardstick is a mean that would reveal a withheld score."""
        return self.mean_withheld and self.first.yardstick_kind == "these_schools"

    def chart(self) -> str:
        """The image of the line over its pupils."""
        return median_line(self.edges, self.medians, self.inputs, self.outputs)

    def funnel(self) -> str:
        """The image of a funnel plot of the schools' scores."""
        published_mean = score_base(self.measure, self.settings) + self.gains.mean()
        return funnel(
            self.schools["n_included"],
            self.schools["score"],
            self.schools["significant"],
            centre=published_mean if self.centre_withheld else self.first.yardstick,
            margin_of_one=self.settings.school.interval_z * self.figure.sd,
        )

    def histogram(self) -> str:
        """The image of a histogram of the schools' scores."""
        return histogram(self.schools["score"], "Score", "Institutions", self.middle_half)

    def pupils_of(self, school_id: str) -> dict[str, Any] | None:
        """A school's pupils as unnamed dots. None if there are so few that a dot could be recognised."""
        rows = self._rows_of[school_id]
        if len(rows) < self.settings.reports.min_group_students:
            return None
        dots = sorted(set(zip(self._x(self.inputs[rows]).tolist(), self._y(self.outputs[rows]).tolist(), strict=True)))
        above, below = int((self.gains[rows] > ON_THE_LINE).sum()), int((self.gains[rows] < -ON_THE_LINE).sum())
        path = "".join(f"M{x} {y}h0" for x, y in dots)
        return {"dots": path, "above": above, "below": below, "on": len(rows) - above - below}


class _Axis:
    def __init__(self, values: Array, start: int, end: int) -> None:
        room = 0.04 * np.ptp(values) or 1
        self.span, self.pixels = (values.min() - room, values.max() + room), (start, end)

    def __call__(self, values: Any) -> Array:
        return np.asarray(np.rint(np.interp(values, self.span, self.pixels)), dtype=int)

    def ticks(self) -> list[tuple[int, str]]:
        from matplotlib.ticker import MaxNLocator

        values = [
            value
            for value in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*self.span)
            if self.span[0] <= value <= self.span[1]
        ]
        return [(int(pixel), f"{value:zg}") for pixel, value in zip(self(values), values, strict=True)]


def median_line(edges: Array, medians: Array, inputs: Array, outputs: Array) -> str:
    """The image of a stepped line over a grid of pupils' input and output scores."""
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
