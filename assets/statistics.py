"""What each materialisation shows in the UI. Only counts and summaries: the event log holds no pupil's record."""

from collections.abc import Callable
from typing import Any

import dagster as dg
import pandas as pd

from valueadded.reports import charts
from valueadded.store.project import Project
from valueadded.tables.catalog import TABLES

SHOWN_WHOLE = (
    *("score_distributions", "proficiency_ratings", "link_summary", "student_models", "teacher_models"),
    *("variance_components", "gain_models", "calibrated_components", "school_validity"),
)
COUNTED = {"teacher_id": "teachers", "school_id": "schools"}
SUMMARISED = (
    "scale_score",
    "z",
    "residual",
    "raw_effect",
    "value_added",
    "se",
    "input_score",
    "output_score",
    "coverage",
)
PLOTS: dict[str, Callable[[pd.DataFrame], str]] = {
    "teacher_value_added": lambda rows: charts.thumbnail(rows["value_added"], "Value-added (z-scores)", "Results"),
    "teacher_calibrated": lambda rows: charts.thumbnail(rows["value_added"], "Lasting effect (z-scores)", "Results"),
    "school_value_added": lambda rows: charts.thumbnail(rows["value_added"], "Value added (points)", "Results"),
}
FEWEST_SUMMARISED = 10


def key_statistics(project: Project, table: str, year: int) -> dict[str, Any]:
    rows = project.load(table, [year])
    shown: dict[str, Any] = {"dagster/partition_row_count": len(rows)}
    if not TABLES[table].pupil_level:
        shown |= {label: int(rows[name].nunique()) for name, label in COUNTED.items() if name in rows}
    for name in SUMMARISED:
        if name in rows and rows[name].count() >= FEWEST_SUMMARISED:
            shown |= {
                f"{name} mean": round(float(rows[name].mean()), 4),
                f"{name} sd": round(float(rows[name].std()), 4),
            }
    if table in SHOWN_WHOLE and len(rows):
        shown["table"] = dg.MetadataValue.md(markdown_table(rows.drop(columns="year").round(4)))
    if table in PLOTS and rows["value_added"].count() >= FEWEST_SUMMARISED:
        shown["distribution"] = dg.MetadataValue.md(f"![Distribution of value-added]({PLOTS[table](rows)})")
    return shown


def markdown_table(rows: pd.DataFrame) -> str:
    lines = [rows.columns, ["---"] * rows.shape[1], *rows.astype("str").fillna("").itertuples(index=False)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
