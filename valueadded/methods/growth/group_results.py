"""Groups of students on the pages: each one's own growth and its range, or why it is withheld."""

from collections.abc import Sequence
from typing import Any

from valueadded.core.settings import Settings
from valueadded.core.text import counted
from valueadded.methods.growth.tables import EXPECTED_THIRD, THIRDS
from valueadded.records.us.pages import GROUP_TITLES
from valueadded.reports.numbers import is_blank
from valueadded.reports.results import Result, verdict_of
from valueadded.reports.withholding import group_sizes, repeats_in, withheld_groups

STARTERS = dict(zip(THIRDS, ("Low starters", "Middle starters", "High starters"), strict=True))
GROUPS = {(EXPECTED_THIRD, third): title for third, title in STARTERS.items()} | GROUP_TITLES
ORDER = {key: at for at, key in enumerate(GROUPS)}


def group_title(dimension: str, group: str) -> str:
    """A group of students as pages name it."""
    flag = dimension.replace("_", " ")
    return GROUPS.get((dimension, group)) or (flag.capitalize() if group == "yes" else f"Others than “{flag}”")


def _in_order(row: Any) -> tuple[int, str, bool]:
    return ORDER.get((row.dimension, row.group), len(ORDER)), row.dimension, row.group == "no"


def group_results(rows: Sequence[Any], whole: Any, settings: Settings) -> list[Result]:
    """One result's rows of growth_subgroups. A verdict says that a group differs from the rest of these students.

    `about` is the dimension.
    """
    reasons = withheld_groups(group_sizes(rows), settings.reports.min_group_students, whole.n_years, repeats_in(whole))
    results = []
    for row in sorted(rows, key=_in_order):
        title = group_title(row.dimension, row.group)
        if reason := reasons.get((row.dimension, row.group)):
            results.append(Result(title, None, sentence=f"Withheld: {reason}", about=row.dimension))
            continue
        # Release 2 recorded a range only for the shrunken figure.
        value, se = (row.value_added, row.se) if is_blank(row.raw_se) else (row.raw_growth, row.raw_se)
        margin = settings.growth.interval_z * se
        verdict = verdict_of(
            False if row.group == "no" else row.differs, value - whole.raw_growth
        )  # They are the rest.
        size = counted(row.n_students, "score")
        results.append(
            Result(title, value, value - margin, value + margin, verdict=verdict, size=size, about=row.dimension)
        )
    return results
