"""Each asset's columns and where they come from, taken from what its step declares and so is handed."""

import dagster as dg

from assets.group import Metadata
from assets.shown import markdown_table
from valueadded.catalog import CATALOG
from valueadded.core.step import ALL_SO_FAR, Task
from valueadded.store.gate import READING

YEAR_NAMES = {0: "this year", -1: "last year"}


def handed(task: Task) -> dict[str, list[str]]:
    """The columns of each table that a task is given. Any column that it makes can rest on these, and on no others."""
    tables = CATALOG.tables
    return {name: tables[name].held(read.columns or tables[name].names) for name, read in task.reads.items()}


def described_columns(task: Task, name: str) -> Metadata:
    table = CATALOG.tables.get(name)
    # The open-source UI does not draw column lineage, so it is also given as text.
    metadata: Metadata = {"column lineage": markdown_table(["Made from", "Years", "Columns"], _in_words(task, name))}
    if table:
        columns = [
            dg.TableColumn(column.name, column.kind, column.meaning, dg.TableColumnConstraints(nullable=column.blank))
            for column in table.columns
        ]
        sources = [dg.TableColumnDep(dg.AssetKey(asset), at) for asset, found in handed(task).items() for at in found]
        lineage = {each: sources or [dg.TableColumnDep(dg.AssetKey(READING), f"{name}.{each}")] for each in table.names}
        metadata |= {
            "dagster/column_schema": dg.TableSchema(columns),
            "dagster/column_lineage": dg.TableColumnLineage(lineage),
            "holds pupil records": table.pupil_level,
        }
    return metadata


def _in_words(task: Task, name: str) -> list[tuple[str, str, str]]:
    rows = [(table, _years(task.reads[table].years), ", ".join(columns)) for table, columns in handed(task).items()]
    from_files = [(READING, "this year", f"the columns of {name} in your files")]
    return rows or from_files


def _years(offsets: tuple[int, ...]) -> str:
    if offsets == ALL_SO_FAR:
        return "every year so far"
    return ", ".join(YEAR_NAMES.get(offset, f"{-offset} years before") for offset in sorted(offsets, reverse=True))
