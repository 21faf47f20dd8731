"""Whether a result is improving, in words."""

import math
from collections.abc import Sequence
from typing import Any

from valueadded.reports.numbers import is_blank


def change_in_words(years: Sequence[Any]) -> str:
    """Whether the latest of some years' results differs from the earliest by more than their two ranges allow.

    Each is a `Result`, labelled with its year. The margin of a difference is the root of the sum of their squares.
    """
    known = [each for each in years if each.range and not is_blank(each.value)]
    if len(known) < 2:
        return "It is too early to say whether it is improving, as that takes two years' results with their ranges."
    first, last = known[0], known[-1]
    change, margin = last.value - first.value, math.hypot(first.upper - first.lower, last.upper - last.lower) / 2
    went = f"from {first.figure} in {first.label} to {last.figure} in {last.label}"
    if abs(change) <= margin:
        return f"There is no clear change: the result went {went}, which chance could explain."
    how = "It has improved: the result rose" if change > 0 else "It has declined: the result fell"
    return f"{how} {went}, which is more than chance would usually explain."
