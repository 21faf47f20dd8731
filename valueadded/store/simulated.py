"""Every method's simulated tables as one data folder."""

from collections.abc import Iterable
from pathlib import Path

from valueadded.core.catalog import Catalog
from valueadded.core.errors import UsageError
from valueadded.core.settings.loading import CONFIG_NAME
from valueadded.core.simulation import Simulated, Simulation
from valueadded.store.csv_files import as_csv
from valueadded.store.files import files_under
from valueadded.store.ownership import SIMULATED
from valueadded.store.writing import write_files

MARKER = "SIMULATED.txt"
MARKER_TEXT = (
    "These tables are simulated. Nobody in them is real. Files with truth in their names hold the true effects."
)


def simulate_all(catalog: Catalog, wanted: Simulation) -> list[Simulated]:
    """The simulated data of each method that has a simulator."""
    return [method.simulate(wanted) for method in catalog.methods.values() if method.simulate]


def write_simulation(parts: Iterable[Simulated], folder: Path) -> list[Path]:
    """Write the tables as CSV, in a folder that is new, empty, or holds an earlier simulation."""
    marker = folder / MARKER
    if folder.is_dir() and files_under(folder) and not marker.exists():
        raise UsageError(f"{folder} holds other files. Simulate into a new or empty folder.")
    files = {MARKER: f"{MARKER_TEXT}\n".encode()}
    configuration = ""
    for part in parts:
        files |= {f"{name}.csv": as_csv(table) for name, table in part.tables.items()} | part.files
        configuration += part.configuration
    if not (folder / CONFIG_NAME).exists():
        files[CONFIG_NAME] = f'{configuration}\n[input]\nexpected_unread = ["{MARKER}", "*truth.csv"]\n'.encode()
    written = write_files(((folder / name, content) for name, content in files.items()), SIMULATED)
    return [path for path in written if path != marker]
