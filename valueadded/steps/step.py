"""What a declaration of a step holds."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import pandas as pd

from valueadded.settings import Settings
from valueadded.tables.catalog import TABLES
from valueadded.tables.inputs import FIRST_YEAR, LAST_YEAR

THIS_YEAR: tuple[int, ...] = (0,)
WITH_LAST_YEAR = (-1, 0)
THREE_YEARS = (-2, -1, 0)
ALL_SO_FAR = tuple(range(FIRST_YEAR - LAST_YEAR, 1))


class Stage(StrEnum):
    """The kind of year in which a step has work to do."""

    RECORDS = "records"  # The teacher model's inputs have rows.
    TEACHERS = "teachers"  # A cell can be modelled.
    SCHOOLS = "schools"  # There are pupils or progress rows.
    RESULTS = "results"  # Either method gives results.


Load = Callable[[str, list[int]], pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Task:
    """Work done once a year. It makes the tables `outputs`, each of which is an asset."""

    name: str
    group: str
    stage: Stage
    outputs: tuple[str, ...]
    reads: Mapping[str, tuple[int, ...]]  # Each table, and its years as offsets from the task's own.
    sections: tuple[str, ...]  # The parts of the configuration that it obeys.


@dataclass(frozen=True, eq=False)
class Step(Task):
    """A task that is one library function."""

    function: Callable[..., Any]

    def run(self, load: Load, year: int, settings: Settings) -> dict[str, pd.DataFrame]:
        result = call(self.function, self.reads, load, year, settings)
        return dict(zip(self.outputs, result if isinstance(result, tuple) else [result], strict=True))


def tables_read(function: Callable[..., Any], years: Mapping[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
    """A function's parameters name the tables that it reads: in its own year, unless `years` says otherwise."""
    return {name: years.get(name, THIS_YEAR) for name in inspect.signature(function).parameters if name in TABLES}


def call(
    function: Callable[..., Any], reads: Mapping[str, tuple[int, ...]], load: Load, year: int, settings: Settings
) -> Any:
    tables = {name: load(name, [year + offset for offset in offsets]) for name, offsets in reads.items()}
    parameters = inspect.signature(function).parameters
    return function(
        **tables, **{name: value for name, value in (("year", year), ("settings", settings)) if name in parameters}
    )
