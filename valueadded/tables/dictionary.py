"""The docs' pages on input and output tables, written from the declarations."""

from collections.abc import Iterable, Iterator

from valueadded.tables.catalog import PUBLISHED, TABLES
from valueadded.tables.inputs import INPUT_ASSETS, SCHOOL_INPUTS, TEACHER_INPUTS
from valueadded.tables.schema import Column, Table

KINDS = {"int": "whole number", "float": "number", "id": "id (text)"}


def input_page() -> Iterator[str]:
    yield "# Input tables\n"
    yield "[Reading files](reading-files.md) gives the formats and spellings. Other columns are ignored."
    yield "Key columns are in bold.\n\n## Teacher model\n\n`scores` and `rosters` are required."
    yield from _tables(TEACHER_INPUTS.values())
    yield "\n## Median lines\n\n`pupils` with `qualifications`, or `progress`, is required."
    yield from _tables(SCHOOL_INPUTS.values())


def output_page() -> Iterator[str]:
    yield "# Output tables\n"
    yield "Each is `OUT/<year>/NAME.csv`, and is in `OUT/valueadded.duckdb` for all years. Key columns are in bold."
    yield "Labels such as A5 refer to the [teacher](teacher-method.md) and [school](school-method.md) methods.\n"
    yield "## Published"
    yield from _tables(PUBLISHED.values())
    yield "\n## Intermediate\n\nThese are assets too, and `compute` returns them. The Dagster UI shows their columns.\n"
    yield "| Table | Holds |\n|---|---|"
    for name, table in TABLES.items():
        if name not in PUBLISHED and name not in INPUT_ASSETS:
            yield f"| `{name}` | {table.meaning} |"


def _tables(tables: Iterable[Table]) -> Iterator[str]:
    for table in tables:
        yield f"\n### `{table.name}`\n\n{table.meaning}{' **Holds pupil-level data.**' * table.pupil_level}\n"
        yield "| Column | Values | Meaning |\n|---|---|---|"
        for column in table.columns:
            bold = "**" * (column.name in table.key)
            yield f"| {bold}`{column.name}`{bold} | {_values(column)} | {column.meaning} |"


def _values(column: Column) -> str:
    values = ", ".join(f"`{code}`" for code in column.allowed) or KINDS.get(column.kind, column.kind)
    if column.low is not None and column.high is not None:
        values += f", {column.low:g} to {column.high:g}"
    elif column.low is not None:
        values += f", {column.low:g} or more"
    return values + ("; optional" if column.optional else "; may be blank" * column.blank)
