"""What a page may not show, directly or by subtraction."""

from collections.abc import Mapping

import pandas as pd

from valueadded.school.tables import LINE


def withheld_groups(sizes: Mapping[str, Mapping[str, int]], fewest: int) -> dict[tuple[str, str], str]:
    """The reason for each of a teacher's groups that is withheld, given the groups' sizes in each dimension."""
    small, revealing = f"fewer than {fewest} students", "it would reveal a smaller group"
    reasons: dict[tuple[str, str], str] = {}
    for dimension, groups in sizes.items():
        hidden = [group for group, size in groups.items() if size < fewest]
        reasons |= {(dimension, group): small for group in hidden}
        # What is withheld can be had, pooled, from the total. So it must be two groups or more, and not small.
        for group in sorted(groups.keys() - hidden, key=lambda name: (groups[name], name)):
            if hidden and (len(hidden) < 2 or sum(groups[name] for name in hidden) < fewest):
                hidden.append(group)
                reasons[dimension, group] = revealing
    # Both sets of thirds cut the same ranking, so a group shown in one can be a group withheld in the other.
    if any(dimension.endswith("_third") for dimension, _ in reasons):
        reasons = {("school_third", group): revealing for group in sizes.get("school_third", {})} | reasons
    return reasons


def lines_with_a_revealing_mean(school_value_added: pd.DataFrame) -> set[tuple[str, str]]:
    """Lines whose mean, less the published schools', would give the score of their only withheld school."""
    withheld = school_value_added[school_value_added["score"].isna() & (school_value_added["n_included"] > 0)]
    lines = {line for line, count in withheld.groupby(LINE).size().items() if count == 1}
    return lines | {(measure, "all") for measure, _ in lines}
