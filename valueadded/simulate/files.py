"""Simulated tables as a data folder."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from valueadded.errors import UsageError
from valueadded.store.csv_files import write_csv

MARKER = "SIMULATED.txt"
MARKER_TEXT = (
    "These tables are simulated. Nobody in them is real. truth.csv and school_truth.csv hold the true effects.\n"
)


def write_simulation(tables: Mapping[str, pd.DataFrame], folder: Path) -> list[Path]:
    """Write the tables as CSV, in a folder that is new, empty, or holds an earlier simulation."""
    if folder.exists() and any(folder.iterdir()) and not (folder / MARKER).exists():
        raise UsageError(f"{folder} holds other files. Simulate into a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MARKER).write_text(MARKER_TEXT, encoding="utf-8")
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    return [folder / f"{name}.csv" for name in tables]
