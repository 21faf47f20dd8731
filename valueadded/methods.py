"""The one list of methods. An installed package adds its own through the entry point `valueadded.methods`."""

from importlib import import_module
from importlib.metadata import entry_points

from valueadded.steps.catalog import Catalog

# Each is a package of valueadded, whose `method` module has its METHOD. Pages show them in this order.
BUILT_IN = (
    "growth",
    "teacher",
    "calibrated",
    "percentiles",
    "school",
    "progress8",
    "level3",
)

CATALOG = Catalog(
    [
        *(import_module(f"valueadded.{name}.method").METHOD for name in BUILT_IN),
        *(entry.load() for entry in sorted(entry_points(group="valueadded.methods"), key=lambda entry: entry.name)),
    ]
)
