"""What the UI says of each asset before it has run: its meaning, its columns and where each comes from."""

from typing import Any

import dagster as dg

from valueadded.steps.lineage import column_sources
from valueadded.steps.step import Task
from valueadded.tables.catalog import TABLES

PUBLICATION = (
    "The year's tables, reports and manifest, and the database. "
    "It is refused unless every blocking check passed on exactly the stored data versions."
)


def described(task: Task, name: str) -> dict[str, Any]:
    if name not in TABLES:
        return {"description": PUBLICATION}
    table, sources = TABLES[name], column_sources(task, name)
    columns = [
        dg.TableColumn(column.name, column.kind, column.meaning, dg.TableColumnConstraints(nullable=column.blank))
        for column in table.columns
    ]
    metadata: dict[str, Any] = {
        "dagster/column_schema": dg.TableSchema(columns),
        "holds pupil records": table.pupil_level,
    }
    if sources:
        deps = {
            column: [dg.TableColumnDep(dg.AssetKey(asset), at) for asset, at in found]
            for column, found in sources.items()
        }
        lines = [
            f"| `{column}` | {', '.join(f'`{asset}.{at}`' for asset, at in found)} |"
            for column, found in sources.items()
        ]
        metadata["dagster/column_lineage"] = dg.TableColumnLineage(deps)
        # The open-source UI does not draw column lineage, so it is also given as text.
        metadata["column lineage"] = dg.MetadataValue.md("\n".join(["| Column | Made from |", "| --- | --- |", *lines]))
    return {"description": table.meaning, "metadata": metadata}
