"""Figures that a city's pages repeat many times. Functions cost less to call than template macros.

Only numbers go into them unescaped.
"""

from collections.abc import Sequence
from typing import Any

from markupsafe import Markup, escape

from valueadded.reports.numbers import is_blank, percentile, signed


def estimate(value: float, lower: float, upper: float) -> Markup:
    return Markup(f"<b>{signed(value)}</b> <small>({signed(lower)} to {signed(upper)})</small>")


def rank(value: float, lower: float, upper: float) -> Markup:
    """A percentile and its range. The bar repeats the numbers beside it, so screen readers skip it."""
    if is_blank(value):
        return Markup("None, as the data show no differences")
    at, low, high = percentile(value), percentile(lower), percentile(upper)
    return Markup(
        f'<b>{at}</b> <small>({low} to {high})</small><svg class="bar" aria-hidden="true">'
        '<line x2="100%" y1="7" y2="7"/><line x1="50%" x2="50%" y2="14"/>'
        f'<line class="range" x1="{low}%" x2="{high}%" y1="7" y2="7"/><circle cx="{at}%" cy="7" r="4"/></svg>'
    )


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
