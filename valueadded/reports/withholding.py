"""What a page may not show, directly or by subtraction."""

from collections.abc import Iterable, Mapping
from typing import Any

REVEALING = "it would reveal a smaller group"


def group_sizes(rows: Iterable[Any]) -> dict[str, dict[str, int]]:
    """From rows that each have a `dimension`, a `group` and `n_students`."""
    sizes: dict[str, dict[str, int]] = {}
    for row in rows:
        sizes.setdefault(row.dimension, {})[row.group] = row.n_students
    return sizes


def withheld_groups(sizes: Mapping[str, Mapping[str, int]], fewest: int, years: int = 1) -> dict[tuple[str, str], str]:
    """The reason for each group of students that is withheld, given the groups' sizes in each dimension.

    `years` is how many times the sizes may count one student.
    """
    small, fewest = f"fewer than {fewest} students{' a year' * (years > 1)}", fewest * years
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
