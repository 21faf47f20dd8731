"""Charts, drawn by Matplotlib as images or written as SVG where a city's pages repeat them or they hold links."""

import base64
import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from valueadded.reports.numbers import is_blank, percentile, remembered, signed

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


@dataclass
class Drawing:
    """Axes to draw on, and afterwards the image as a data URI."""

    axes: Any
    uri: str = ""


@contextmanager
def drawing(x_label: str, y_label: str, categories: int = 0) -> Iterator[Drawing]:
    """Axes to draw on, with room for some named `categories` down the side. Afterwards `uri` is an image's `src`."""
    import matplotlib  # Slow to import.
    from matplotlib.figure import Figure

    style: Any = STYLE
    with matplotlib.rc_context(style):
        height = 1.2 + 0.22 * categories  # Inches.
        figure = Figure(figsize=(6.4, height) if categories else (4.8, 3.2))
        place = (0.34, 0.55 / height, 0.62, 1 - 0.9 / height) if categories else (0.19, 0.16, 0.78, 0.73)
        chart = Drawing(figure.add_axes(place, xlabel=x_label, ylabel=y_label))
        chart.axes.locator_params(nbins=5)
        chart.axes.yaxis.set_inverted(categories > 0)
        yield chart
        if chart.axes.get_legend_handles_labels()[0]:
            figure.legend(loc="upper right", ncols=3, columnspacing=1, handletextpad=0.4)
        image = io.BytesIO()
        figure.savefig(image, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    chart.uri = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()


def histogram(values: pd.Series, x_label: str, y_label: str, middle_half: tuple[float, float] | None = None) -> str:
    """The image of a histogram of some values, with lines at the quartiles if they are given."""
    with drawing(x_label, y_label) as chart:
        chart.axes.stairs(*np.histogram(values.dropna(), bins=25), fill=True, color=PALE)
        chart.axes.locator_params(axis="y", integer=True)
        for quartile, label in zip(middle_half or (), ("Edges of the middle half", None), strict=False):
            chart.axes.axvline(quartile, color=INK, linestyle="--", linewidth=1.2, label=label)
    return chart.uri


def funnel(sizes: pd.Series, scores: pd.Series, apart: pd.Series, centre: float, margin_of_one: float) -> str:
    """Schools' scores by their numbers of pupils. The limits are `centre` ± `margin_of_one` / √size."""
    across = np.geomspace(max(1, 0.8 * sizes.min()), 1.08 * sizes.max(), 60)
    with drawing("Pupils included", "Score") as chart:
        chart.axes.axhline(centre, color=INK, linewidth=1)
        for side, label in ((1, "Limits"), (-1, None)):
            limit = centre + side * margin_of_one / np.sqrt(across)
            chart.axes.plot(across, limit, "--", color=INK, linewidth=1, label=label)
        mark_schools(chart, sizes, scores, apart, ("Within", "Outside"))
    return chart.uri


def mark_schools(chart: Drawing, x: pd.Series, y: pd.Series, apart: pd.Series, labels: tuple[str, str]) -> None:
    """A dot for each school, or a triangle if it stands apart, so that colour is not the only sign."""
    chosen, size = apart.to_numpy(dtype=bool, na_value=False), 4.5 if len(x) < 300 else 2.2
    for rows, mark, colour, label in zip((~chosen, chosen), "o^", (BLUE, ORANGE), labels, strict=True):
        chart.axes.plot(x[rows], y[rows], mark, color=colour, markersize=size, label=label)


def estimate(value: float, lower: float, upper: float) -> Markup:
    """A figure in bold with its range, as HTML."""
    return Markup(f"<b>{signed(value)}</b> <small>({signed(lower)} to {signed(upper)})</small>")


def range_bar(value: float, lower: float, upper: float, axis: tuple[float, float, float]) -> Markup:
    """A dot and its range, on an axis of a low end, a marked centre and a high end.

    It repeats the numbers beside it, so screen readers skip it.
    """
    low, centre, high = axis
    at, left, right, mark = [_share_of_axis(x, low, high) for x in (value, lower, upper, centre)]
    return Markup(
        f'<svg class="bar" aria-hidden="true"><line x2="100%" y1="7" y2="7"/><line x1="{mark}" x2="{mark}" y2="14"/>'
        f'<line class="range" x1="{left}" x2="{right}" y1="7" y2="7"/><circle cx="{at}" cy="7" r="4"/></svg>'
    )


@remembered
def _share_of_axis(x: float, low: float, high: float) -> str:
    return f"{100 * min(max((x - low) / (high - low), 0), 1):.0f}%"


def rank(value: float, lower: float, upper: float) -> Markup:
    """A percentile and its range."""
    if is_blank(value):
        return Markup("None, as the data show no differences")
    figures = f"<b>{percentile(value)}</b> <small>({percentile(lower)} to {percentile(upper)})</small>"
    return Markup(figures) + range_bar(value, lower, upper, (0, 50, 100))


def trend_chart(years: Sequence[Any], centre: float) -> Markup:
    """Each year's result and range against the average. It repeats a table, so screen readers skip it."""
    ends = [centre, *(end for year in years for end in (year.value, year.lower, year.upper) if not is_blank(end))]
    low, high = min(ends), max(ends)

    def height(value: float) -> str:
        return f"{130 - 112 * (value - low) / (high - low or 1):.0f}"

    marks = [f'<path class="centre" d="M4 {height(centre)}H476"/>']
    for at, year in enumerate(years):
        x = round(480 * (at + 0.5) / len(years))
        marks.append(f'<text x="{x}" y="158" text-anchor="middle">{escape(year.label)}</text>')
        if year.range:
            marks.append(f'<path class="range" d="M{x} {height(year.lower)}V{height(year.upper)}"/>')
        if not is_blank(year.value):
            marks.append(f'<circle cx="{x}" cy="{height(year.value)}" r="5"/>')
            marks.append(f'<text x="{x + 9}" y="{height(year.value)}" dy="-4">{year.figure}</text>')
    return Markup(f'<svg class="plot trend" viewBox="0 0 480 166" aria-hidden="true">{"".join(marks)}</svg>')


def sparkline(values: Sequence[float | None], low: float, high: float) -> Markup:
    """Values in order of time, over a dashed line midway between `low` and `high`. A blank leaves a gap."""
    step = 64 / max(len(values) - 1, 1)
    points = [
        (round(4 + at * step), round(24 - 20 * min(max((value - low) / (high - low), 0), 1)))
        for at, value in enumerate(values)
        if value is not None and not is_blank(value)
    ]
    dots = "".join(f'<circle cx="{x}" cy="{y}" r="2"/>' for x, y in points)
    line = " ".join(f"{x},{y}" for x, y in points)
    return Markup(f'<svg class="spark" aria-hidden="true"><path d="M0 14H72"/><polyline points="{line}"/>{dots}</svg>')


class Dot(NamedTuple):
    """One school on a scatter plot, with its verdict, name and link."""

    x: float
    y: float
    verdict: str | None = None
    name: str = ""  # It is shown on pointing.
    link: str = ""


SHAPES: dict[str | None, str] = {"above": "m0-6l6 11h-12z", "below": "m0 6l6-11h-12z"}
ROUND = "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0"


def scatter(dots: Sequence[Dot], x_label: str, y_label: str, diagonal: bool = False) -> Markup:
    """With a dashed line where y is 0 or, if `diagonal`, where it equals x. A verdict has a shape of its own."""
    xs, ys = [dot.x for dot in dots], [dot.y for dot in dots]
    x_ticks, y_ticks = (_ticks([*xs, *ys]),) * 2 if diagonal else (_ticks(xs), _ticks([0, *ys]))

    def across(x: float) -> int:
        return round(58 + 306 * (x - x_ticks[0]) / (x_ticks[-1] - x_ticks[0]))

    def up(y: float) -> int:
        return round(250 - 240 * (y - y_ticks[0]) / (y_ticks[-1] - y_ticks[0]))

    marks = [
        f'<path class="rule" d="M58 {up(y)}H364"/><text x="52" y="{up(y) + 5}" text-anchor="end">{y:g}</text>'
        for y in y_ticks
    ]
    marks += [f'<text x="{across(x)}" y="269" text-anchor="middle">{x:g}</text>' for x in x_ticks]
    marks += [
        f'<path class="centre" d="M58 {250 if diagonal else up(0)}L364 {10 if diagonal else up(0)}"/>',
        f'<text x="211" y="291" text-anchor="middle">{escape(x_label)}</text>',
        f'<text transform="translate(13 130) rotate(-90)" text-anchor="middle">{escape(y_label)}</text>',
    ]
    for dot in sorted(dots, key=lambda dot: dot.verdict in SHAPES):
        mark = (
            f'<path class="dot {dot.verdict or ""}" d="M{across(dot.x)} {up(dot.y)}{SHAPES.get(dot.verdict, ROUND)}"/>'
        )
        marks.append(f'<a href="{escape(dot.link)}"><title>{escape(dot.name)}</title>{mark}</a>' if dot.link else mark)
    label = escape(f"{y_label} against {x_label.lower()}")
    return Markup(f'<svg class="plot" viewBox="0 0 388 298" aria-label="{label}">{"".join(marks)}</svg>')


def _ticks(values: Sequence[float]) -> list[float]:
    """Round numbers that span some values, in at most six steps or so."""
    low, high = min(values), max(values)
    power = 10.0 ** math.floor(math.log10((high - low or 1) / 5))
    step = next(power * each for each in (1, 2, 5, 10) if power * each * 5 >= high - low)
    first = math.floor(low / step)
    return [round(at * step, 9) + 0.0 for at in range(first, max(math.ceil(high / step), first + 1) + 1)]
