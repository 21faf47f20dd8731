"""Import paths of earlier releases. Each gives the very module that has taken its place."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

# The first that a path begins with decides.
MOVED = {
    "simulate.request": "core.simulation",
    "simulate.files": "store.simulated",
    "growth.simulate": "records.us.simulate",
    "teacher.simulate": "records.us.simulate_two_terms",
    "tables.frames": "core.typed_frames",
    **dict.fromkeys(("common", "steps", "tables", "simulate"), "core"),
    "settings": "core.settings",
    "district": "records.us",
    "england": "records.england",
    "teacher": "methods.nyc",
    "school": "methods.median_lines",
    **{name: f"methods.{name}" for name in ("growth", "calibrated", "percentiles", "progress8", "level3")},
}


def present_name(module: str) -> str:
    for old, new in MOVED.items():
        if f"{module}.".startswith(f"valueadded.{old}."):
            return module.replace(f"valueadded.{old}", f"valueadded.{new}", 1)
    return module


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if present_name(name) != name and find_spec(present_name(name)):
            return ModuleSpec(name, self)
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(present_name(module.__name__))
