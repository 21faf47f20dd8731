"""What the UI can show of a table. Only counts and summaries: the event log holds no pupil's record."""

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
    return {"table": markdown_table(rows.drop(columns="year").round(4))} if len(rows) else {}


def histogram(rows: pd.DataFrame, column: str, label: str) -> Metadata:
    if rows[column].count() < FEWEST_SUMMARISED:
        return {}
    return {"distribution": dg.MetadataValue.md(f"![{label}]({charts.thumbnail(rows[column], label, 'Results')})")}


def markdown_table(rows: pd.DataFrame) -> dg.MarkdownMetadataValue:
    # Users' words, such as a subject's name, stay text.
    cells = (
        rows.astype("str").fillna("").replace(r"([\\`*\[\]<>|!])", r"\\\1", regex=True).replace(r"\s+", " ", regex=True)
    )
    lines = [rows.columns, ["---"] * rows.shape[1], *cells.itertuples(index=False)]
    return dg.MetadataValue.md("\n".join(f"| {' | '.join(line)} |" for line in lines))
