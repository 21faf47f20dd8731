"""A step: a plain function, declared with the tables that it makes and the columns and years that it reads."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, ParamSpec, Protocol, TypeVar

import pandas as pd

from valueadded.aliases import renamed_arguments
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
    """A function that returns some years of a table, with all its columns or those named."""

    def __call__(self, table: str, years: Iterable[int], columns: Sequence[str] | None = None, /) -> pd.DataFrame:
        """The rows of those years, one after another."""


@dataclass(frozen=True)
class YearSelector:
    """A kind of year in which some steps have work to do, and how to find those years from the input."""

    name: str
    years: Callable[[InputRows, Settings], Iterable[int]]


@dataclass(frozen=True)
class Reads:
    """The columns of a table that a task reads, and its years, counted from the task's own."""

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
    """Call a function with the tables that it declares, and with `year` and `settings` if it has such parameters."""
    arguments: dict[str, Any] = {
        name: load(name, [year + offset for offset in read.years], read.columns) for name, read in tables.items()
    }
    parameters = inspect.signature(function).parameters
    arguments |= {name: value for name, value in (("year", year), ("settings", settings)) if name in parameters}
    return function(**arguments)


@dataclass(frozen=True, eq=False)
class Task:
    """Work done once a year. Each of its outputs is an asset, and the first gives the task its name."""

    outputs: tuple[str, ...]
    year_selector: YearSelector
    reads: Mapping[str, Reads]
    config_sections: tuple[str, ...]

    @property
    def name(self) -> str:
        """The name of its first output."""
        return self.outputs[0]


@renamed_arguments(stage="year_selector", makes="output_tables", obeys="config_sections")
@dataclass(frozen=True, eq=False)
class Step(Task, Generic[Arguments, Result]):
    """A task that is one library function. Calling it calls that function."""

    output_tables: tuple[Table, ...]
    function: Callable[Arguments, Result]

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        """Call the plain function."""
        return self.function(*arguments, **named)

    def run(self, load: Load, year: int, settings: Settings) -> dict[str, pd.DataFrame]:
        """Call the function on one year of the tables that `load` gives. Returns its outputs, as declared, by name."""
        result = call(self.function, self.reads, load, year, settings.only(self.config_sections))
        frames = result if isinstance(result, tuple) else [result]
        return {
            table.name: conform(table, frame, year) for table, frame in zip(self.output_tables, frames, strict=True)
        }


AnyStep = Step[..., Any]


@renamed_arguments(stage="year_selector", makes="outputs", obeys="config_sections")
def step(
    year_selector: YearSelector, outputs: Sequence[Table], config_sections: Sequence[str] = (), **tables: Reads
) -> Callable[[Callable[Arguments, Result]], Step[Arguments, Result]]:
    """Declare a function as a step.

    `year_selector` gives the years in which it runs, and `outputs` the tables that it returns. It receives only the
    `config_sections` of the settings and the columns and years named in `tables`, so its lineage cannot be wrong.
    """

    def declare(function: Callable[Arguments, Result]) -> Step[Arguments, Result]:
        names = tuple(table.name for table in outputs)
        return Step(names, year_selector, tables, tuple(config_sections), tuple(outputs), function)

    return declare


Stage = YearSelector  # Its name in releases 2 and 3.
