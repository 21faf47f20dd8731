"""Every method's simulated tables as one data folder."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from valueadded.core.catalog import Catalog
from valueadded.core.errors import UsageError
from valueadded.core.settings.loading import CONFIG_NAME
from valueadded.core.simulation import Simulated, Simulation
from valueadded.store.atomic import replace_file
from valueadded.store.csv_files import as_csv
from valueadded.store.files import checksum_if_there
from valueadded.store.ownership import NotOurs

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
    if folder.exists() and any(folder.iterdir()) and not marker.exists():
        raise UsageError(f"{folder} holds other files. Simulate into a new or empty folder.")
    files: dict[str, bytes] = {}
    configuration = ""
    for part in parts:
        files |= {f"{name}.csv": as_csv(table) for name, table in part.tables.items()} | part.files
        configuration += part.configuration

    # The marker lists each file's checksum, so that one which someone has since edited or replaced is not overwritten.
    new = {f"{hashlib.sha256(content).hexdigest()} {name}" for name, content in files.items()}
    ours = new.union(marker.read_text(encoding="utf-8").splitlines()[1:] if marker.exists() else ())
    for name in files:
        if (folder / name).exists() and f"{checksum_if_there(folder / name)} {name}" not in ours:
            raise NotOurs(folder / name, "it is not as a simulation left it")
    replace_file(marker, "\n".join([MARKER_TEXT, *sorted(ours), ""]).encode())
    if not (folder / CONFIG_NAME).exists():
        files[CONFIG_NAME] = f'{configuration}\n[input]\nexpected_unread = ["{MARKER}", "*truth.csv"]\n'.encode()
    for name, content in files.items():
        replace_file(folder / name, content)
    return [folder / name for name in files]
