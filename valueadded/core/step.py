"""A step: a plain function, declared with the tables that it makes and the columns and years that it reads."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, ParamSpec, Protocol, TypeVar

import pandas as pd

from valueadded.core.schema import FIRST_YEAR, LAST_YEAR, Table
from valueadded.core.settings import Settings
from valueadded.core.typed_frames import conform

# The years that are read, counted from the step's own.
THIS_YEAR: tuple[int, ...] = (0,)
WITH_LAST_YEAR = (-1, 0)
THREE_YEARS = (-2, -1, 0)
ALL_SO_FAR = tuple(range(FIRST_YEAR - LAST_YEAR, 1))

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
InputRows = Mapping[str, pd.DataFrame]  # Every input table by name, over all years. An absent one has no rows.


class Load(Protocol):
    def __call__(self, table: str, years: Iterable[int], columns: Sequence[str] | None = None, /) -> pd.DataFrame: ...


@dataclass(frozen=True)
class Stage:
    """A kind of year in which some steps have work to do, and how to find those years from the input."""

    name: str
    years: Callable[[InputRows, Settings], Iterable[int]]


@dataclass(frozen=True)
class Reads:
    columns: tuple[str, ...] | None = None  # None is every column, which only checks and pages may ask for.
    years: tuple[int, ...] = THIS_YEAR


def reads(columns: str | Iterable[str], years: tuple[int, ...] = THIS_YEAR) -> Reads:
    """Some columns of a table, as a list or with spaces between them. `year` always comes with them."""
    if max(years) > 0:
        raise ValueError("A year's results may not use a later year.")
    names = columns.split() if isinstance(columns, str) else columns
    return Reads(tuple(dict.fromkeys(("year", *names))), years)


def call(
    function: Callable[..., Result], tables: Mapping[str, Reads], load: Load, year: int, settings: Settings
) -> Result:
    """Hand a function what it declares, with `year` and `settings` if it has such parameters."""
    handed: dict[str, Any] = {
        name: load(name, [year + offset for offset in read.years], read.columns) for name, read in tables.items()
    }
    parameters = inspect.signature(function).parameters
    handed |= {name: value for name, value in (("year", year), ("settings", settings)) if name in parameters}
    return function(**handed)


@dataclass(frozen=True, eq=False)
class Task:
    """Work done once a year. Each of its outputs is an asset, and the first gives the task its name."""

    outputs: tuple[str, ...]
    stage: Stage
    reads: Mapping[str, Reads]
    obeys: tuple[str, ...]  # Sections of the configuration.

    @property
    def name(self) -> str:
        return self.outputs[0]


@dataclass(frozen=True, eq=False)
class Step(Task, Generic[Arguments, Result]):
    """A task that is one library function. Calling it calls that function."""

    makes: tuple[Table, ...]
    function: Callable[Arguments, Result]

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        return self.function(*arguments, **named)

    def run(self, load: Load, year: int, settings: Settings) -> dict[str, pd.DataFrame]:
        result = call(self.function, self.reads, load, year, settings.only(self.obeys))
        frames = result if isinstance(result, tuple) else [result]
        return {table.name: conform(table, frame, year) for table, frame in zip(self.makes, frames, strict=True)}


AnyStep = Step[..., Any]


def step(
    stage: Stage, makes: Sequence[Table], obeys: Sequence[str] = (), **tables: Reads
) -> Callable[[Callable[Arguments, Result]], Step[Arguments, Result]]:
    """Declare a step. It is handed these columns and settings and no others, so its lineage cannot be wrong."""

    def declare(function: Callable[Arguments, Result]) -> Step[Arguments, Result]:
        return Step(tuple(table.name for table in makes), stage, tables, tuple(obeys), tuple(makes), function)

    return declare
