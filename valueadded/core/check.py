"""A check: a function that returns the rows at fault. The checks themselves are in the package `checks`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import Load, Reads, call

CheckResult = dict[str, Any]  # A row of check_results, with what it measured.


@dataclass(frozen=True)
class CheckOutcome:
    """The rows at fault, if any, and what is wrong with them. `problem` reaches logs, so it never names a person."""

    rows: pd.DataFrame
    problem: str  # Whole sentences that give the cause and the remedy.
    measured: Mapping[str, float | int | str] = field(default_factory=dict)  # Recorded whether or not it passes.
    evidence: Any = None  # JSON that is published with the year.


@dataclass(frozen=True, eq=False)
class Check:
    """A data-quality check on an asset: its function, the tables that it reads, and whether a failure blocks."""

    asset: str
    name: str
    blocking: bool
    description: str
    function: Callable[..., CheckOutcome]
    reads: Mapping[str, Reads]
    # What its verdict depends on, besides its code, its tables and the settings that it looks at.
    terms: Any = None
    needs_rows: bool = False  # It says nothing of an input table that was not supplied.
    ids_as_text: bool = False
    attention: str | None = None  # As in check_results.

    def apply(self, load: Load, year: int, settings: Settings) -> CheckOutcome:
        """Run the function on one year of the tables that `load` gives."""
        return call(self.function, self.reads, load, year, settings)

    def result(self, found: CheckOutcome) -> CheckResult:
        """An outcome as a row of `check_results`."""
        measured = {name: _plain(value) for name, value in found.measured.items()}
        return {
            "asset": self.asset,
            "check": self.name,
            "severity": "error" if self.blocking else "warning",
            "passed": not len(found.rows),
            "detail": f"{found.problem.removesuffix('.')}." if len(found.rows) else self.description,
            "measured": {"faults": len(found.rows)} | measured,
            "attention": self.attention,
        }


def _plain(value: Any) -> float | int | str | None:
    """A value as JSON holds it, which has no NaN and no infinity."""
    value = value.item() if hasattr(value, "item") else value
    if pd.isna(value):
        return None
    return str(value) if value in (float("inf"), float("-inf")) else value


def blocking_failures(results: list[CheckResult]) -> list[CheckResult]:
    """The results that stop publication."""
    return [result for result in results if result["severity"] == "error" and not result["passed"]]


Faults, Rule = CheckOutcome, Check  # Their names in release 3.
