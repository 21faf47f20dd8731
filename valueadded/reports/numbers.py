"""The way that numbers are written on every page."""

import math
from typing import Any

import pandas as pd

BLANK = "–"


def is_blank(value: Any) -> bool:
    return value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value))


def number(value: Any, places: int = 2) -> str:
    return BLANK if is_blank(value) else f"{value:z.{places}f}"


def signed(value: Any, places: int = 2) -> str:
    if is_blank(value):
        return BLANK
    return f"{value:+.{places}f}" if round(value, places) else f"{0:.{places}f}"


def whole(value: Any) -> str:
    return BLANK if is_blank(value) else f"{value:,.0f}"


def share(value: Any, places: int = 0) -> str:
    return BLANK if is_blank(value) else f"{value:.{places}%}"


def percentile(value: Any) -> str:
    """Nobody is shown as above, or below, everyone."""
    return BLANK if is_blank(value) else str(min(99, max(1, int(value + 0.5))))


def school_year(year: int) -> str:
    return f"{year - 1}–{year % 100:02}"
