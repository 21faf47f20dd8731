"""Writes the docs' pages that follow from declarations: python -m checks.dictionary DIR"""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from checks.catalog import method_checks
from checks.expectations import CHECK_NAME
from valueadded.catalog import CATALOG
from valueadded.core.schema import Column, Table
from valueadded.reports.guide import FOR_EVERY_METHOD, LOADING

KINDS = {"int": "whole number", "float": "number", "id": "id (text)"}
COLUMN_HEADINGS = "| Column | Values | Meaning |\n|---|---|---|"
NOTICE = "<!-- Written by `make docs`. Edit the declarations, not this page. -->"


def input_page() -> Iterator[str]:
    """The lines of input-tables.md."""
    yield "# Input tables\n"
    yield "[Reading files](reading-files.md) gives the formats and spellings. Other columns are ignored."
    yield "Key columns are in bold."
    for method in CATALOG.methods.values():
        if method.inputs:
            yield f"\n## {method.title}\n\n{method.summary}"
            yield from _tables(each.as_documented for each in method.inputs)


def output_page() -> Iterator[str]:
    """The lines of output-tables.md."""
    yield "# Output tables\n"
    yield "Each is `OUT/<year>/NAME.csv`, and is in `OUT/valueadded.duckdb` for all years. Key columns are in bold."
    yield "A column that is not explained under its table is one of the common columns."
    yield from _main_tables()
    yield from _disclosure(list(CATALOG.published.values()))
    common = _common_columns(CATALOG.published.values())
    yield f"\n## Common columns\n\n{COLUMN_HEADINGS}"
    yield from (_row(name, common[name]) for name in sorted(common))
    yield "\n## Published"
    for table in CATALOG.published.values():
        yield f"{_heading(table)}\n{', '.join(_name(table, column) for column in table.columns)}"
        if own := [column for column in table.columns if common.get(column.name) != _entry(column)]:
            yield f"\n{COLUMN_HEADINGS}"
            yield from (_row(column.name, _entry(column)) for column in own)
    yield "\n## Intermediate\n\nThese are assets too, and `compute` returns them. The Dagster UI shows their columns.\n"
    yield "| Table | Holds |\n|---|---|"
    for name, table in CATALOG.tables.items():
        if name not in CATALOG.published and name not in CATALOG.input_assets:
            yield f"| `{name}` | {table.meaning} |"


def _main_tables() -> Iterator[str]:
    yield "\n## The tables that most people need\n"
    yield "Start with the first two, and those of your headline method. `OUT/<year>/index.html` lists just those.\n"
    yield "| Table | Method | To count nothing twice |\n|---|---|---|"
    for title, tables in (
        ("Any", FOR_EVERY_METHOD),
        *((each.title, each.main_tables) for each in CATALOG.methods.values()),
    ):
        yield from (f"| [`{name}`](#{name}) | {title} | {rows} |" for name, rows in tables.items())
    yield "\n### Loading them into Power BI\n"
    yield from (f"- {advice}" for advice in LOADING)


def _disclosure(tables: list[Table]) -> Iterator[str]:
    yield "\n## Which tables describe single pupils or small groups\n"
    yield "Pages [withhold small groups](reports.md#what-pages-withhold), and most tables do not. Treat the first two"
    yield "kinds below as pupil records. In any table, one row taken from another can reveal a small group.\n"
    yield "| A row | Tables |\n|---|---|"
    kinds = {
        "Is one pupil, with their id": [each for each in tables if each.pupil_level],
        "Has no id, but can describe fewer pupils than the minimum, or only one": [
            each for each in tables if each.small_groups
        ],
        "Has results only where there are at least the minimum, which is 6 pupils unless you lower it": [
            each for each in tables if not each.pupil_level and not each.small_groups
        ],
    }
    for kind, own in kinds.items():
        yield f"| {kind} | {', '.join(f'`{each.name}`' for each in own)} |"


def _common_columns(tables: Iterable[Table]) -> dict[str, str]:
    """The most usual entry for each column that several tables declare in the same way."""
    counts = Counter((column.name, _entry(column)) for table in tables for column in table.columns)
    return {name: entry for (name, entry), count in reversed(counts.most_common()) if count > 1}


def _tables(tables: Iterable[Table]) -> Iterator[str]:
    for table in tables:
        yield f"{_heading(table)}\n{COLUMN_HEADINGS}"
        yield from (f"| {_name(table, column)} | {_entry(column)} |" for column in table.columns)


def _heading(table: Table) -> str:
    caution = (
        " **Holds pupil-level data.**" * table.pupil_level + " **Can describe a few pupils.**" * table.small_groups
    )
    return f"\n### `{table.name}`\n\n{table.meaning}{caution}\n"


def _name(table: Table, column: Column) -> str:
    return f"**`{column.name}`**" if column.name in table.key else f"`{column.name}`"


def _entry(column: Column) -> str:
    return f"{_values(column)} | {column.meaning}"


def _row(name: str, entry: str) -> str:
    return f"| `{name}` | {entry} |"


def _values(column: Column) -> str:
    values = ", ".join(f"`{code}`" for code in column.allowed) or KINDS.get(column.kind, column.kind)
    if column.low is not None and column.high is not None:
        values += f", {column.low:g} to {column.high:g}"
    elif column.low is not None:
        values += f", {column.low:g} or more"
    return values + ("; optional" if column.optional else "; may be blank" * column.blank)


def checks_page() -> Iterator[str]:
    """The lines of checks.md."""
    yield "# Checks\n"
    yield "An error stops publication, and a warning does not. Both are in `check_results`, and the rows at fault"
    yield "go to `OUT/problems/<year>/`. Warnings' thresholds are in the configuration's `[checks]` section.\n"
    yield f"Every input and published table has the blocking check `{CHECK_NAME}`, a Great Expectations suite"
    yield "made from its declaration. `publication` is checked against its manifest, and for"
    yield "[whether it is up to date](dagster-ui.md#when-a-year-is-out-of-date).\n"
    yield "Each step has a blocking check that reaches its answer another way. In large data, one that works person by"
    yield "person takes a sample. Figures that only describe a fit, such as F tests, p-values and the coefficients'"
    yield "standard errors, are left to the project's tests. `check_results` records what each check measured."
    for title, blocking in (("Errors", True), ("Warnings", False)):
        yield f"\n## {title}\n\n| Check | Asset | What holds when it passes |\n|---|---|---|"
        checks = [check for check in method_checks() if check.blocking == blocking]
        for name, description in {check.name: check.description for check in checks}.items():
            assets = ", ".join(f"`{check.asset}`" for check in checks if check.name == name)
            yield f"| `{name}` | {assets} | {description} |"


def generated_pages() -> dict[str, str]:
    """The text of each generated page, by its file's name."""
    pages = {"input-tables.md": input_page(), "output-tables.md": output_page(), "checks.md": checks_page()}
    return {name: "\n".join([NOTICE, *lines, ""]) for name, lines in pages.items()}


if __name__ == "__main__":
    for name, text in generated_pages().items():
        Path(sys.argv[1], name).write_text(text, encoding="utf-8")
