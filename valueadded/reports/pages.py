"""Templates, with escaping on, and the way that figures are written on every page."""

import math
from functools import cache
from typing import Any

import jinja2
import pandas as pd

from valueadded.text import counted

BLANK = "–"
SUBJECT_NAMES = {"ela": "English (ELA)", "math": "Mathematics"}
MEASURE_NAMES = {
    "ks2": "Key stage 2 to age 15",
    "ks3": "Key stage 3 to age 15",
    "post16": "Post-16",
    "custom": "Progress",
}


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


def cell_name(subject: str, grade: int) -> str:
    return f"{SUBJECT_NAMES[subject]}, {'kindergarten' if grade == 0 else f'grade {grade}'}"


def line_name(measure: str, school_type: str) -> str:
    return MEASURE_NAMES[measure] + ("" if school_type == "all" else f", {school_type} schools")


def records(frame: pd.DataFrame) -> list[Any]:
    """Rows with their columns as attributes, which templates read fastest."""
    return list(frame.itertuples(index=False))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("valueadded.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        each.__name__: each for each in (number, signed, whole, share, percentile, school_year, counted)
    }
    environment.tests["blank"] = is_blank
    environment.globals.update(cell_name=cell_name, line_name=line_name)
    return environment


def render(template: str, **context: Any) -> bytes:
    return _environment().get_template(template).render(context).encode()
