"""Templates, with escaping on. A method's own can import the shared ones."""

from collections import namedtuple
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from valueadded.core.text import counted, file_stem
from valueadded.reports.charts import estimate, range_bar, rank, scatter, sparkline, trend_chart
from valueadded.reports.numbers import is_blank, number, percentile, school_year, share, signed, whole
from valueadded.reports.trends import change_in_words

SHARED_TEMPLATES = Path(__file__).parent / "templates"


@dataclass(frozen=True)
class Part:
    """A piece of a page. It is rendered only if a page shows it."""

    folder: Path
    template: str
    context: Mapping[str, Any]

    def __html__(self) -> str:
        return _environment(self.folder).get_template(self.template).render(self.context)


def render(template: str, **context: Any) -> bytes:
    """A whole page from a shared template."""
    return Part(SHARED_TEMPLATES, template, context).__html__().encode()


def school_link(school: str) -> str:
    """A school's page, from the overview."""
    return f"schools/{file_stem(school)}.html"


def group_link(group: str) -> str:
    """The page of a group of schools, from the overview."""
    return f"groups/{file_stem(group)}.html"


@cache
def css_string(text: str) -> str:
    """Text as a string in a style, with every mark escaped."""
    plain = "".join(
        each if each.isalnum() or each == " " else f"\\{ord(each):x} " for each in text[:1].upper() + text[1:]
    )
    return f"'{plain}'"


def records(frame: pd.DataFrame) -> list[Any]:
    """Rows with their columns as attributes, which templates read fastest."""
    row: Any = namedtuple("row", frame.columns)  # type: ignore[misc]
    return list(map(row._make, zip(*(values.tolist() for _, values in frame.items()), strict=True)))


def records_by(frame: pd.DataFrame, *columns: str) -> dict[Any, list[Any]]:
    """The rows under each value of one column, or under each tuple of several, in the frame's order."""
    groups: dict[Any, list[Any]] = {}
    key_of = attrgetter(*columns)
    for row in records(frame):
        groups.setdefault(key_of(row), []).append(row)
    return groups


def pivot(rows: Iterable[Any], down: Sequence[str], across: str) -> dict[tuple[Any, ...], dict[Any, Any]]:
    """Rows laid out as the cells of a table."""
    table: dict[tuple[Any, ...], dict[Any, Any]] = {}
    for row in rows:
        table.setdefault(tuple(getattr(row, name) for name in down), {})[getattr(row, across)] = row
    return table


@cache
def _environment(folder: Path) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, SHARED_TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        each.__name__: each for each in (number, signed, whole, share, percentile, school_year, counted, css_string)
    }
    environment.globals["change_in_words"] = change_in_words
    environment.tests["blank"] = is_blank
    environment.globals |= {
        each.__name__: each
        for each in (estimate, range_bar, rank, scatter, sparkline, trend_chart, school_link, group_link)
    }
    # Each of thousands of pages has it, so it is rendered once.
    environment.globals["STYLE"] = Markup(environment.get_template("style.css").render())
    return environment
