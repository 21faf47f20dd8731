"""England's present-day rules as a person would apply them, with none of the steps' code."""

import re
from collections import defaultdict
from typing import Any

import pandas as pd

from valueadded.methods.progress8.settings import ELEMENTS, Progress8Settings
from valueadded.methods.progress8.subjects import is_gcse

Award = Any  # A row of ks4_results, with its subject's `name` and `kind`, its `size`, and whether it was `entered`.


def points_of(award: Award) -> float:
    grade = re.sub(r"\.0+$", "", award.grade) if pd.notna(award.grade) else ""
    digits = [int(digit) for digit in re.findall(r"\d", grade)]
    named_a_gcse = pd.notna(award.qualification) and is_gcse(award.qualification)
    two_grades = award.size == 2 and re.fullmatch(r"[1-9]\s*[-–/]?\s*[1-9]", grade)
    if pd.notna(award.points) and not named_a_gcse and not two_grades:
        return float(award.points)
    return sum(digits) / len(digits) if digits else 0.0


def standing(awards: list[Award]) -> list[Award]:
    """The entries that are not discounted."""
    rivals = defaultdict(list)
    for award in awards:
        if award.entered and (pd.isna(award.discounted) or not award.discounted):
            by_code = pd.notna(award.discount_code)
            rivals[by_code, award.discount_code.upper() if by_code else award.name].append(award)

    def precedence(award: Award) -> tuple[Any, ...]:
        sat = award.date if pd.notna(award.date) else pd.Timestamp(award.year, 8, 31)
        return sat, -points_of(award), -award.size, award.name, award.kind

    kept = []
    for entries in rivals.values():
        kept += [award for award in entries if pd.notna(award.discounted)] or [min(entries, key=precedence)]
    return kept


def element_points(awards: list[Award], rules: Progress8Settings) -> dict[str, float]:
    left = [(-points_of(award), award.name, award.kind) for award in standing(awards) for _ in range(award.size)]
    totals = dict.fromkeys(ELEMENTS, 0.0)
    for slots in rules.slots:
        candidates = sorted(award for award in left if award[2] in slots.takes)
        weight = slots.weight if len({name for _, name, _ in candidates}) >= slots.subjects_for_weight else 1
        for award in candidates[: slots.best]:
            totals[slots.element] -= weight * award[0]
            left.remove(award)
    return totals


def bands(results: pd.DataFrame, score: str, well_from: float) -> pd.Series:
    """The band that each rounded score and its bounds give."""
    above, below = results["lower"] > 0, results["upper"] < 0
    steps = above * (1 + (results[score] >= well_from)) - below * (1 + (results[score] < -well_from))
    names = {2: "well above average", 1: "above average", 0: "average", -1: "below average", -2: "well below average"}
    return steps.map(names).where(results["lower"].notna())
