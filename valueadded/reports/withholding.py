"""What a page may not show, directly or by subtraction."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

REVEALING = "it would reveal a smaller group"


def group_sizes(rows: Iterable[Any]) -> dict[str, dict[str, int]]:
    """From rows that each have a `dimension`, a `group` and `n_students`."""
    sizes: dict[str, dict[str, int]] = {}
    for row in rows:
        sizes.setdefault(row.dimension, {})[row.group] = row.n_students
    return sizes


def repeats_in(result: Any) -> int | None:
    """How many of a result's `n_students` are a student who is counted again. Earlier releases did not record it."""
    return None if pd.isna(result.n_distinct_students) else int(result.n_students - result.n_distinct_students)


def withheld_groups(
    sizes: Mapping[str, Mapping[str, int]], fewest: int, years: int = 1, repeats: int | None = None
) -> dict[tuple[str, str], str]:
    """The reason for each group of students that is withheld, given the groups' sizes in each dimension.

    The sizes may count a student in each of `years`, though no more than `repeats` times over in all, if that is known.
    A group is shown only if it must therefore have `fewest` distinct students.
    """
    if repeats is None or fewest + repeats >= fewest * years:
        small, fewest = f"fewer than {fewest} students{' a year' * (years > 1)}", fewest * years
    else:
        small, fewest = f"{'perhaps ' * bool(repeats)}fewer than {fewest} students", fewest + repeats
    reasons: dict[tuple[str, str], str] = {}
    for dimension, groups in sizes.items():
        hidden = [group for group, size in groups.items() if size < fewest]
        reasons |= {(dimension, group): small for group in hidden}
        # What is withheld can be had, pooled, from the total. So it must be two groups or more, and not small.
        for group in sorted(groups.keys() - hidden, key=lambda name: (groups[name], name)):
            if hidden and (len(hidden) < 2 or sum(groups[name] for name in hidden) < fewest):
                hidden.append(group)
                reasons[dimension, group] = REVEALING
    return reasons


def withheld_parts(parts: pd.DataFrame, whole: list[str], part: str, fewest: int) -> pd.Series:
    """The same rule for rows of `n_students`, which `part` tells apart among those that agree in `whole`."""
    hidden = pd.Series(False, parts.index)
    with_a_small_one = parts.groupby(whole)["n_students"].transform("min") < fewest
    for _, rows in parts[with_a_small_one].groupby(whole):
        names = rows[part].astype("str")
        reasons = withheld_groups({part: dict(zip(names, rows["n_students"], strict=True))}, fewest)
        hidden[rows.index] = [(part, name) in reasons for name in names]
    return hidden


def reveals_the_rest(part: pd.Series, whole: pd.Series, fewest: int) -> pd.Series:
    """The same rule where only one group is shown beside the total: the others must be none, or not few."""
    return (whole - part).between(1, fewest - 1)
