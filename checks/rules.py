"""What a statistical check is: a function that returns the rows at fault. Nothing here needs Dagster."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from valueadded.frames import Array
from valueadded.settings import Settings
from valueadded.steps.step import Load, call, tables_read

# Identities hold to rounding, about 1e-13. This is the accuracy that the student model promises.
TOLERANCE = 1e-8
NAMED_CELLS = 6
CELL_LABELS = {"measure": "{}", "school_type": "{}", "subject": "{}", "grade": "grade {}", "window": "window {}"}


@dataclass(frozen=True)
class Faults:
    """The rows at fault, if any, and what is wrong with them. `problem` reaches logs, so it never names a person."""

    rows: pd.DataFrame
    problem: str
    counted: bool = True  # False where the problem already says all that the rows do.

    @property
    def detail(self) -> str:
        labels = [name for name in CELL_LABELS if name in self.rows and "qualification" not in self.rows]
        if not labels:
            return f"{self.problem} ({len(self.rows):,})." if self.counted else f"{self.problem}."
        cells = self.rows[labels].drop_duplicates().astype("str").dropna()
        names = sorted(
            " ".join(CELL_LABELS[name].format(value) for name, value in row.items()) for row in cells.to_dict("records")
        )
        more = f" and {len(names) - NAMED_CELLS} more" if len(names) > NAMED_CELLS else ""
        count = f" ({len(self.rows):,})" if len(self.rows) > len(names) else ""
        return f"{self.problem}{count}: {', '.join(names[:NAMED_CELLS])}{more}."


@dataclass(frozen=True)
class Rule:
    asset: str
    name: str
    blocking: bool
    description: str
    function: Callable[..., Faults]
    reads: Mapping[str, tuple[int, ...]]

    def apply(self, load: Load, year: int, settings: Settings) -> Faults:
        found: Faults = call(self.function, self.reads, load, year, settings)
        return found

    def result(self, found: Faults) -> dict[str, Any]:
        """A row of check_results."""
        return {
            "asset": self.asset,
            "check": self.name,
            "severity": "error" if self.blocking else "warning",
            "passed": not len(found.rows),
            "detail": found.detail if len(found.rows) else self.description,
        }


class Rules(list[Rule]):
    """A module's checks. Each is named after its function, and described by its docstring."""

    def error(self, asset: str, **years: tuple[int, ...]) -> Callable[[Callable[..., Faults]], Callable[..., Faults]]:
        return self._adder(asset, True, years)

    def warning(self, asset: str, **years: tuple[int, ...]) -> Callable[[Callable[..., Faults]], Callable[..., Faults]]:
        return self._adder(asset, False, years)

    def _adder(
        self, asset: str, blocking: bool, years: Mapping[str, tuple[int, ...]]
    ) -> Callable[[Callable[..., Faults]], Callable[..., Faults]]:
        def add(function: Callable[..., Faults]) -> Callable[..., Faults]:
            description = " ".join((inspect.getdoc(function) or "").split())
            self.append(Rule(asset, function.__name__, blocking, description, function, tables_read(function, years)))
            return function

        return add


def differs(found: Any, expected: Any) -> Array:
    """A blank or infinite value differs from everything."""
    found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    return np.asarray(~(np.isfinite(expected) & (abs(found - expected) <= TOLERANCE * (1 + abs(expected)))))


def counts_differ(by: list[str], expected: pd.Series, *parts: pd.Series) -> pd.DataFrame:
    """The groups whose count is not the sum of its parts."""
    counts = pd.concat([expected, *parts], axis=1, ignore_index=True).fillna(0)
    counts = pd.DataFrame({"expected": counts[0], "found": counts.iloc[:, 1:].sum(axis=1)})
    return counts[counts["expected"] != counts["found"]].rename_axis(by).reset_index()
