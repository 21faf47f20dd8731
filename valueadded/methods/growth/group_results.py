"""The parts of a result on the pages: a school's grades, and groups of students against the rest."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from valueadded.core.settings import Settings
from valueadded.core.text import counted
from valueadded.methods.growth.subgroups import DIFFERS_BY
from valueadded.methods.growth.tables import EXPECTED_THIRD, THIRDS
from valueadded.records.us.pages import GROUP_TITLES, cell_title, group_title
from valueadded.reports.numbers import is_blank, signed
from valueadded.reports.results import Result, against_zero
from valueadded.reports.withholding import group_sizes, repeats_in, withheld_groups

STARTERS = dict(zip(THIRDS, ("Low starters", "Middle starters", "High starters"), strict=True))
ORDER = {key: at for at, key in enumerate([*((EXPECTED_THIRD, third) for third in THIRDS), *GROUP_TITLES])}


def in_order(row: Any) -> tuple[int, str]:
    """A key by which groups of students are sorted."""
    return ORDER.get((row.dimension, row.group), len(ORDER)), row.dimension


def own_growth(row: Any, settings: Settings) -> Result:
    """A row of school_growth for one subject and grade, as its students' own growth, which is not shrunken."""
    margin, size = settings.growth.interval_z * row.raw_se, counted(row.n_students, "score")
    result = against_zero(cell_title(row.subject, row.grade), row.raw_growth, margin, size=size)
    return result if row.calibrated else replace(result, verdict=None)


def group_results(rows: Sequence[Any], whole: Any, settings: Settings) -> list[Result]:
    """One result's rows of growth_subgroups, each as its difference from the rest of these students.

    `about` is the dimension. Those without a flag are the rest, and so have no row.
    """
    reasons = withheld_groups(group_sizes(rows), settings.reports.min_group_students, whole.n_years, repeats_in(whole))
    results = []
    for row in sorted((row for row in rows if row.group != "no"), key=in_order):
        title = STARTERS.get(row.group) or group_title(row.dimension, row.group)
        if reason := reasons.get((row.dimension, row.group)):
            results.append(Result(title, None, sentence=f"Withheld: {reason}", about=row.dimension))
        elif row.n_students < sum(each.n_students for each in rows if each.dimension == row.dimension):
            difference, se = _difference(row, rows)
            size = counted(row.n_students, "score")
            if row.dimension != EXPECTED_THIRD and not is_blank(row.allowed_for):
                size += f". The whole gap is {signed(difference + row.allowed_for)}"
            results.append(against_zero(title, difference, DIFFERS_BY * se, size=size, about=row.dimension))
    return results


def _difference(row: Any, rows: Sequence[Any]) -> tuple[float, float]:
    """Earlier releases recorded only each group's own growth, and release 2 only the error of its shrunken figure."""
    if not is_blank(row.difference):
        return row.difference, row.difference_se
    rest = [each for each in rows if each.dimension == row.dimension and each is not row]
    total = sum(each.n_effective for each in rest)
    weights = [(row, 1.0), *((each, -each.n_effective / total) for each in rest)]
    errors = (weight * (each.se if is_blank(each.raw_se) else each.raw_se) for each, weight in weights)
    return sum(weight * each.raw_growth for each, weight in weights), math.hypot(*errors)
