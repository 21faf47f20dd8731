"""Declaring a method's checks, and what they have in common. Nothing here needs Dagster."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from valueadded.core.check import Check, CheckOutcome
from valueadded.core.frames import Array
from valueadded.core.publication import ALARM, NOTE
from valueadded.core.step import THIS_YEAR, Reads
from valueadded.core.text import some_of

__all__ = ["TOLERANCE", "Check", "CheckOutcome", "Checks", "differs", "listed"]

# Identities hold to rounding, about 1e-13. This is the accuracy that the student model promises.
TOLERANCE = 1e-8
NAMED = 6

CheckFunction = Callable[..., CheckOutcome]
Years = tuple[int, ...] | Reads


class Checks(list[Check]):
    """A module's checks. Each is named after its function, and described by its docstring.

    A function's parameters name the tables that it reads: whole and in the check's own year, unless the decorator
    gives that table other years, or `reads(...)`. Input that is read whole has each row's `file` and `row` too.
    """

    def error(self, asset: str, **years: Years) -> Callable[[CheckFunction], CheckFunction]:
        """A decorator that adds a blocking check on an asset."""
        return self._adder(asset, True, years)

    def warning(self, asset: str, **years: Years) -> Callable[[CheckFunction], CheckFunction]:
        """A decorator that adds a check which warns, and does not stop publication."""
        return self._adder(asset, False, years)

    def note(self, asset: str, **years: Years) -> Callable[[CheckFunction], CheckFunction]:
        """A warning of what is merely usual. Of the pages, only that of the checks has it."""
        return self._adder(asset, False, years, NOTE)

    def alarm(self, asset: str, **years: Years) -> Callable[[CheckFunction], CheckFunction]:
        """A warning that should stop a reader from using the results, and so comes before them."""
        return self._adder(asset, False, years, ALARM)

    def _adder(
        self, asset: str, blocking: bool, years: Mapping[str, Years], attention: str | None = None
    ) -> Callable[[CheckFunction], CheckFunction]:
        def add(function: CheckFunction) -> CheckFunction:
            tables = (name for name in inspect.signature(function).parameters if name not in ("year", "settings"))
            wanted = {name: years.get(name, THIS_YEAR) for name in tables}
            reads = {name: read if isinstance(read, Reads) else Reads(years=read) for name, read in wanted.items()}
            description = " ".join((inspect.getdoc(function) or "").split())
            self.append(Check(asset, function.__name__, blocking, description, function, reads, attention=attention))
            return function

        return add


def listed(names: Any) -> str:
    """The first few distinct values of a column, for a sentence."""
    return some_of(list(dict.fromkeys(map(str, names))), NAMED)


def differs(found: Any, expected: Any) -> Array:
    """A blank or infinite value differs from everything."""
    found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    return np.asarray(~(np.isfinite(expected) & (abs(found - expected) <= TOLERANCE * (1 + abs(expected)))))
