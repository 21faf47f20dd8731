"""What the UI can show of a table. Only counts and summaries: the event log holds no pupil's record."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import dagster as dg
import pandas as pd

from assets.group import Metadata
from valueadded.reports import charts

FEWEST_SUMMARISED = 10


def summary(rows: pd.DataFrame, *columns: str) -> Metadata:
    enough = [name for name in columns if rows[name].count() >= FEWEST_SUMMARISED]
    return {f"{name} {of}": round(float(rows[name].agg(of)), 4) for name in enough for of in ("mean", "std")}


def distinct(rows: pd.DataFrame, **columns: str) -> Metadata:
    """How many different values some columns have, each under a label: `distinct(rows, schools="school_id")`."""
    return {label: int(rows[name].nunique()) for label, name in columns.items()}


def whole_table(rows: pd.DataFrame) -> Metadata:
    """For a short table that holds no pupil and no teacher."""
    shown = rows.drop(columns="year").round(4)
    return {"table": markdown_table(shown.columns, shown.itertuples(index=False))} if len(rows) else {}


def histogram(rows: pd.DataFrame, column: str, label: str) -> Metadata:
    if rows[column].count() < FEWEST_SUMMARISED:
        return {}
    return {"distribution": dg.MetadataValue.md(f"![{label}]({charts.thumbnail(rows[column], label, 'Results')})")}


def markdown_table(headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> dg.MarkdownMetadataValue:
    headings = list(headings)
    lines = [headings, ["---"] * len(headings), *(map(_as_text, row) for row in rows)]
    return dg.MetadataValue.md("\n".join(f"| {' | '.join(line)} |" for line in lines))


def _as_text(value: Any) -> str:
    """Users' words, such as a subject's name, stay text."""
    return "" if pd.isna(value) else re.sub(r"[\\`*\[\]<>|!]", r"\\\g<0>", " ".join(str(value).split()))


def provenance(data_version: str, code_version: str, inputs: Mapping[str, tuple[str, int | None]]) -> dict[str, str]:
    """The tags that Dagster gives an asset that was chosen, for one that a run makes besides.

    Each input has its data version and, if it has partitions, the event that last materialised it.
    """
    return {
        "dagster/data_version": data_version,
        "dagster/data_version_is_user_provided": "true",
        "dagster/code_version": code_version,
        **{f"dagster/input_data_version/{name}": version for name, (version, _) in inputs.items()},
        **{f"dagster/input_event_pointer/{name}": str(event or "NULL") for name, (_, event) in inputs.items()},
    }
