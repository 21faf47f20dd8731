"""Every method's simulated tables as one data folder."""

from collections.abc import Iterable
from pathlib import Path

from valueadded.common.errors import UsageError
from valueadded.settings.loading import CONFIG_NAME
from valueadded.simulate.request import Simulated, Simulation
from valueadded.steps.catalog import Catalog
from valueadded.store.csv_files import write_csv
from valueadded.store.files import replace_file

MARKER = "SIMULATED.txt"
MARKER_TEXT = (
    "These tables are simulated. Nobody in them is real. Files with truth in their names hold the true effects.\n"
)


def simulate_all(catalog: Catalog, wanted: Simulation) -> list[Simulated]:
    return [method.simulate(wanted) for method in catalog.methods.values() if method.simulate]


def write_simulation(parts: Iterable[Simulated], folder: Path) -> list[Path]:
    """Write the tables as CSV, in a folder that is new, empty, or holds an earlier simulation."""
    if folder.exists() and any(folder.iterdir()) and not (folder / MARKER).exists():
        raise UsageError(f"{folder} holds other files. Simulate into a new or empty folder.")
    replace_file(folder / MARKER, MARKER_TEXT.encode())
    written, configuration = [], ""
    for part in parts:
        for name, table in part.tables.items():
            write_csv(table, folder / f"{name}.csv")
        for name, content in part.files.items():
            replace_file(folder / name, content)
        written += [*(folder / f"{name}.csv" for name in part.tables), *(folder / name for name in part.files)]
        configuration += part.configuration
    if configuration and not (folder / CONFIG_NAME).exists():
        replace_file(folder / CONFIG_NAME, configuration.encode())
        written.append(folder / CONFIG_NAME)
    return written
