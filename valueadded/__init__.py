"""Education value-added: data frames in, data frames out. See docs/python.md."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from valueadded.aliases import MovedModules
from valueadded.core import __version__ as __version__

if TYPE_CHECKING:
    from valueadded.api import compute, load_settings, read_tables
    from valueadded.core.errors import UsageError, ValueAddedError
    from valueadded.core.settings import Settings
    from valueadded.methods.median_lines.simulate import simulate_england
    from valueadded.reading.problems import DataRefused
    from valueadded.records.us.simulate_two_terms import District, simulate_district

__all__ = [
    "DataRefused",
    "District",
    "Settings",
    "UsageError",
    "ValueAddedError",
    "compute",
    "load_settings",
    "read_tables",
    "simulate_district",
    "simulate_england",
]

# Imported on first use, so that the command line answers --help without loading pandas.
_MODULES = (
    "core.errors",
    "core.settings",
    "reading.problems",
    "records.us.simulate_two_terms",
    "methods.median_lines.simulate",
    "api",
)

sys.meta_path.insert(0, MovedModules())


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            if hasattr(found := import_module(f"valueadded.{module}"), name):
                return getattr(found, name)
    raise AttributeError(f"module 'valueadded' has no attribute {name!r}")
