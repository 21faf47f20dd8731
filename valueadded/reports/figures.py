"""Figures that a city's pages repeat many times. Functions cost less to call than template macros.

These skip escaping, so they take only numbers and our own codes, never a user's text.
"""

from typing import Any

from markupsafe import Markup

from valueadded.reports.numbers import BLANK, is_blank, percentile, signed
from valueadded.teacher.tables import CATEGORIES

_CATEGORY_NAMES = {name: name.capitalize() for name in CATEGORIES}


def estimate(value: float, lower: float, upper: float) -> Markup:
    return Markup(f"<b>{signed(value)}</b> <small>({signed(lower)} to {signed(upper)})</small>")


def rank(value: float, lower: float, upper: float) -> Markup:
    """A percentile and its range. The bar repeats the numbers beside it, so screen readers skip it."""
    if is_blank(value):
        return Markup("None: the data cannot tell these teachers apart")
    at, low, high = percentile(value), percentile(lower), percentile(upper)
    return Markup(
        f'<b>{at}</b> <small>({low} to {high})</small><svg class="bar" aria-hidden="true">'
        '<line x2="100%" y1="7" y2="7"/><line x1="50%" x2="50%" y2="14"/>'
        f'<line class="range" x1="{low}%" x2="{high}%" y1="7" y2="7"/><circle cx="{at}%" cy="7" r="4"/></svg>'
    )


def category(name: Any, significant: bool) -> str:
    return BLANK if is_blank(name) else _CATEGORY_NAMES[name] + "*" * bool(significant)


def period(row: Any) -> Markup:
    if row.window == 1:
        return Markup("This year")
    return Markup("Three-year" + f" <small>(holds {row.years_in_window:d})</small>" * (row.years_in_window < 3))
