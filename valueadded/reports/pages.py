"""Templates, with escaping on, and the names that pages use."""

from collections import namedtuple
from functools import cache
from typing import Any

import jinja2
import pandas as pd

from valueadded.common.text import counted
from valueadded.reports.figures import category, estimate, period, rank
from valueadded.reports.numbers import is_blank, number, percentile, share, signed, whole

SUBJECT_NAMES = {"ela": "English (ELA)", "math": "Mathematics"}
MEASURE_NAMES = {
    "ks2": "Key stage 2 to age 15",
    "ks3": "Key stage 3 to age 15",
    "post16": "Post-16",
    "custom": "Progress",
}


def school_year(year: int) -> str:
    return f"{year - 1}–{year % 100:02}"


def cell_name(subject: str, grade: int) -> str:
    return f"{SUBJECT_NAMES[subject]}, {'kindergarten' if grade == 0 else f'grade {grade}'}"


def line_name(measure: str, school_type: str) -> str:
    return MEASURE_NAMES[measure] + ("" if school_type == "all" else f", {school_type} schools")


def records(frame: pd.DataFrame) -> list[Any]:
    """Rows with their columns as attributes, which templates read fastest."""
    row: Any = namedtuple("row", frame.columns)  # type: ignore[misc]
    return list(map(row._make, zip(*(values.tolist() for _, values in frame.items()), strict=True)))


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
    environment.globals |= {each.__name__: each for each in (cell_name, line_name, category, estimate, period, rank)}
    return environment


def render(template: str, **context: Any) -> bytes:
    return _environment().get_template(template).render(context).encode()
