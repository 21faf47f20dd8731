"""Defining assets. A definition has its table's name, says what it is, and returns what the UI shows of a year.

Its columns, dependencies and lineage are not repeated here: they come from the step's own declaration.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from valueadded.core.step import Task

Metadata = dict[str, Any]
Shows = Callable[[pd.DataFrame], Metadata]


@dataclass(frozen=True)
class Asset:
    name: str
    group: str
    description: str
    kinds: frozenset[str] = frozenset({"pandas"})
    shows: Shows = lambda rows: {}


@dataclass
class Group:
    """Assets that the UI draws together."""

    name: str
    assets: dict[str, Asset] = field(default_factory=dict)

    def asset(self, step: Task | None = None, kinds: tuple[str, ...] = ("pandas",)) -> Callable[[Shows], Asset]:
        """Define the asset of one of a step's tables. An input table has no step."""

        def define(shows: Shows) -> Asset:
            name = shows.__name__
            if step and name not in step.outputs:
                raise ValueError(f"The step {step.name} makes no table {name}.")
            description = " ".join((inspect.getdoc(shows) or "").split())
            self.assets[name] = Asset(name, self.name, description, frozenset(kinds), shows)
            return self.assets[name]

        return define
