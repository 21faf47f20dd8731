"""Columns that a setting adds to an input table. Steps are handed them as rows, so that declarations stay fixed."""

from collections.abc import Mapping

import pandas as pd

from valueadded.core.errors import UsageError
from valueadded.core.method import Input
from valueadded.core.schema import LINEAGE, Table
from valueadded.core.settings import Settings
from valueadded.reading.located import Located
from valueadded.reading.problems import Findings, Problem


def refuse_reserved_names(tables: Mapping[str, Table]) -> None:
    """Raise `UsageError` if an extra column has the name of one that records a row's origin."""
    for table in tables.values():
        for name in set(table.names) & set(LINEAGE):
            remedy = f"Give it another name, and map its heading in tables.{table.name}.columns."
            raise UsageError(f"An extra column of {table.name} cannot be called {name}. {remedy}")


def as_rows_of_their_own(
    derived: Input, tables: Mapping[str, Located], settings: Settings, findings: Findings
) -> Located | None:
    """One row for each value that is not blank: the other table's key, the column's name, and the value."""
    assert derived.extra_columns
    of, names = derived.extra_columns.of, list(dict.fromkeys(derived.extra_columns.names(settings)))
    *key, name_column, value_column = derived.table.names
    parts = []
    for name in names if not findings.problems else ():
        if of not in tables or tables[of].rows[name].isna().all():
            remedy = f"Add the column, give its heading in tables.{of}.columns, or take it out of the configuration."
            findings.problems.append(
                Problem(of, f"the configuration names its column {name}, which has no value", remedy)
            )
        elif tables[of].table.column(name).yes_or_no:  # Any other is one of the table's own.
            rows = tables[of].rows.dropna(subset=name)
            parts.append(rows[[*key, *LINEAGE]].assign(**{name_column: name, value_column: rows[name]}))
    if not parts:
        return None
    rows = pd.concat(parts, ignore_index=True).assign(repeats=0, overruled=0).astype({name_column: "category"})
    return Located(derived.table, rows[[*derived.table.names, *LINEAGE]])
