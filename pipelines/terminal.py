"""What a command says while it works."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TypeVar

from tqdm import tqdm

from checks.registry import listed
from valueadded.catalog import CATALOG
from valueadded.core.catalog import RESULTS
from valueadded.core.settings import Settings

Item = TypeVar("Item")


def say(message: str) -> None:
    """Write a line to standard error, clear of any progress bar."""
    tqdm.write(message, file=sys.stderr)
    sys.stderr.flush()


def with_progress(items: Iterable[Item], total: int | None, label: str) -> Iterator[Item]:
    """A bar on a terminal, and nothing in a log."""
    shape = "{desc} {bar} {n} of {total} steps, {elapsed}" if total is not None else "{desc} {n} files, {elapsed}"
    yield from tqdm(items, label, total, leave=False, file=sys.stderr, disable=None, bar_format=shape)


def acknowledging(check: str, years: list[int]) -> str:
    """How to acknowledge an alarm, with the lines to copy."""
    entries = (f'\n  [[reports.acknowledged]]\n  check = "{check}"\n  year = {year}\n  reason = ""' for year in years)
    return (
        "If you have looked into it and the results can be used, add this to the configuration with your reason, and "
        f"run again:{''.join(entries)}"
    )


def unmodelled_years(years: dict[str, list[int]], settings: Settings) -> list[str]:
    """One line for each reason, with the years that it holds for."""
    lines: dict[tuple[str, str], list[int]] = defaultdict(list)
    for year, group in groupby(CATALOG.unmodelled(years, settings), lambda each: each.year):
        gaps = list(group)
        lacking, needs = [each.lacking for each in gaps], [each.method.results_need for each in gaps]
        whose = f" from {listed(f'methods.{each.method.name}' for each in gaps)}" * (year in years[RESULTS.name])
        # Before the first results, that there are no earlier scores is all that need be said.
        sentences = lacking if all(lacking) and year < min(years[RESULTS.name]) else [*lacking, *needs]
        lines[whose, " ".join(dict.fromkeys(filter(None, sentences)))].append(year)
    return [f"There are no results for {listed(own)}{whose}. {why}" for (whose, why), own in lines.items()]
