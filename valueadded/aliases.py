"""Import paths and keyword arguments of earlier releases. Each leads to what has taken its place."""

import sys
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from operator import attrgetter
from types import ModuleType
from typing import Any, TypeVar, cast

Renamed = TypeVar("Renamed", bound=Callable[..., Any])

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


def renamed_arguments(**present_names: str) -> Callable[[Renamed], Renamed]:
    """Let a function or a class still take keyword arguments by their released names: `old_name="new_name"`."""

    def decorate(target: Any) -> Any:
        if isinstance(target, type):
            cast(Any, target).__init__ = decorate(vars(target)["__init__"])
            for old, new in present_names.items():
                setattr(target, old, property(attrgetter(new)))
            return target

        @wraps(target)
        def call(*arguments: Any, **named: Any) -> Any:
            # `dataclasses.replace` passes every present name too, so a released one must overrule it.
            renamed = {new: named.pop(old) for old, new in present_names.items() if old in named}
            return target(*arguments, **named | renamed)

        return call

    return decorate


def present_name(module: str) -> str:
    """Today's import path for one that a release used. Any other comes back unchanged."""
    if not module.startswith("valueadded."):  # Every import of every library passes through here.
        return module
    for old, new in MOVED.items():
        if f"{module}.".startswith(f"valueadded.{old}."):
            return module.replace(f"valueadded.{old}", f"valueadded.{new}", 1)
    return module


class MovedModules(MetaPathFinder, Loader):
    """An import hook that gives a moved module under its old path."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """A spec for a module's earlier name, or None for any other name."""
        if present_name(name) != name and find_spec(present_name(name)):
            return ModuleSpec(name, self)
        return None

    def exec_module(self, module: ModuleType) -> None:
        """Put the present module in place of the one that was asked for."""
        sys.modules[module.__name__] = import_module(present_name(module.__name__))
