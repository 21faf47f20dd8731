"""Phrases that several of the district's checks use."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from checks.rules import listed

CELL = ["subject", "grade"]


def scale_name(row: Mapping[str, Any]) -> str:
    """Such as `math grade 8`, or `math grade 8 (Algebra I, fall)`."""
    details = [row[name] for name in ("test", "season") if pd.notna(row.get(name)) and row[name] not in ("", "spring")]
    return f"{row['subject']} grade {row['grade']}" + (f" ({', '.join(details)})" if details else "")


def cells_of(rows: pd.DataFrame) -> str:
    """The subjects and grades that some rows belong to."""
    return listed(map(scale_name, rows[CELL].drop_duplicates().sort_values(CELL).to_dict("records")))
