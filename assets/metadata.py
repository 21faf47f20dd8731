"""What the UI can show of a table. Only counts and summaries: the event log holds no pupil's record."""

import re
from collections.abc import Iterable
from typing import Any

import dagster as dg
import pandas as pd

from assets.asset import Metadata
from valueadded.reports import charts

FEWEST_SUMMARISED = 10
PUPIL_COUNTS = ["n_students", "n_awards", "n_chances"]


def summary(rows: pd.DataFrame, *columns: str) -> Metadata:
    """The mean and standard deviation of each of some columns that has enough values."""
    enough = [name for name in columns if rows[name].count() >= FEWEST_SUMMARISED]
    return {f"{name} {of}": round(float(rows[name].agg(of)), 4) for name in enough for of in ("mean", "std")}


def distinct(rows: pd.DataFrame, **columns: str) -> Metadata:
    """How many different values some columns have, each under a label: `distinct(rows, schools="school_id")`."""
    return {label: int(rows[name].nunique()) for label, name in columns.items()}


def whole_table(rows: pd.DataFrame) -> Metadata:
    """For a short table that names no pupil and no teacher. A row of only a few pupils keeps just its counts."""
    if rows.empty:
        return {}
    shown = rows.drop(columns="year").round(4)
    is_small = (shown.filter(PUPIL_COUNTS) < FEWEST_SUMMARISED).any(axis="columns")
    figures = shown.select_dtypes("float").columns
    shown.loc[is_small, figures] = None
    metadata: Metadata = {"table": markdown_table(shown.columns, shown.itertuples(index=False))}
    if is_small.any() and len(figures):
        metadata["note"] = f"The table leaves blank the figures of fewer than {FEWEST_SUMMARISED} pupils."
    return metadata


def histogram(rows: pd.DataFrame, column: str, x_label: str, y_label: str = "Results") -> Metadata:
    """A histogram of a column, if it has enough values. It names nobody."""
    if rows[column].count() < FEWEST_SUMMARISED:
        return {}
    return {"plot": image(x_label, charts.histogram(rows[column], x_label, y_label))}


def image(label: str, uri: str) -> dg.MarkdownMetadataValue:
    """A chart, which Dagster can show only inside Markdown."""
    return dg.MetadataValue.md(f"![{label}]({uri})")


def markdown_table(headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> dg.MarkdownMetadataValue:
    """A table that the UI shows as one."""
    headings = list(headings)
    lines = [headings, ["---"] * len(headings), *(map(_as_text, row) for row in rows)]
    return dg.MetadataValue.md("\n".join(f"| {' | '.join(line)} |" for line in lines))


def _as_text(value: Any) -> str:
    """Users' words, such as a subject's name, stay text."""
    return "" if pd.isna(value) else re.sub(r"[\\`*\[\]<>|!]", r"\\\g<0>", " ".join(str(value).split()))
