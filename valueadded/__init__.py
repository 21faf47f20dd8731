"""Education value-added: data frames in, data frames out. See docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from valueadded.api import compute, load_settings, read_tables
    from valueadded.common.errors import UsageError, ValueAddedError
    from valueadded.reading.problems import DataRefused
    from valueadded.school.simulate import simulate_england
    from valueadded.settings import Settings
    from valueadded.teacher.simulate import District, simulate_district

__version__ = "0.3.0"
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
_MODULES = ("common.errors", "settings", "reading.problems", "teacher.simulate", "school.simulate", "api")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            if hasattr(found := import_module(f"valueadded.{module}"), name):
                return getattr(found, name)
    raise AttributeError(f"module 'valueadded' has no attribute {name!r}")
