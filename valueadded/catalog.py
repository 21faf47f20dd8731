"""The one list of methods. An installed package adds its own through the entry point `valueadded.methods`."""

from importlib import import_module
from importlib.metadata import entry_points

from valueadded.core.catalog import Catalog

# The package of each, whose `method` module has its METHOD. Pages show them in this order.
BUILT_IN = ("growth", "nyc", "calibrated", "percentiles", "median_lines", "progress8", "level3", "reference")
RECORDS = ("us", "england")  # What they build on.
PACKAGES = (*RECORDS, *BUILT_IN)  # `assets` and `checks` use the same names.

CATALOG = Catalog(
    [
        *(import_module(f"valueadded.methods.{name}.method").METHOD for name in BUILT_IN),
        *(entry.load() for entry in sorted(entry_points(group="valueadded.methods"), key=lambda entry: entry.name)),
    ]
)
