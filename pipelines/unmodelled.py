"""Telling the user which tested years have no results, and why."""

from collections.abc import Iterator
from itertools import groupby

from checks.rules import listed
from valueadded.methods import CATALOG
from valueadded.settings import Settings
from valueadded.steps.catalog import RESULTS


def unmodelled_years(years: dict[str, list[int]], settings: Settings) -> Iterator[str]:
    """One line for each year."""
    for year, group in groupby(CATALOG.unmodelled(years, settings), lambda each: each.year):
        gaps = list(group)
        sentences = dict.fromkeys(sentence for each in gaps for sentence in (each.lacking, each.method.results_need))
        if year in years[RESULTS.name]:
            opening = f"{year} has no results from these methods: {listed(each.method.name for each in gaps)}."
        else:
            opening = f"{year} has no results."
            if all(each.lacking for each in gaps) and year < min(years[RESULTS.name]):  # Nothing else need be said.
                sentences = dict.fromkeys([gaps[0].lacking])
        yield " ".join(filter(None, [opening, *sentences]))
