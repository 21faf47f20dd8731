"""England's present-day rules as a person would apply them, with none of the steps' code."""

import re
from collections import defaultdict
from typing import Any

import pandas as pd

from valueadded.methods.progress8.qualifications import AS_LEVEL, FREE_STANDING, GCSE, GRADED_MUSIC
from valueadded.methods.progress8.settings import ELEMENTS, NO_SLOT, Progress8Settings
from valueadded.methods.progress8.subjects import GIVEN

Award = Any  # A row of ks4_results, with what the table of qualifications says of it, and the `cohort`'s year.


def sat(award: Award) -> pd.Timestamp:
    """The date of an award. Without one, it is the end of its school year."""
    return award.date if pd.notna(award.date) else pd.Timestamp(award.year, 8, 31)


def is_ungraded(award: Award) -> bool:
    """Whether an award dates from the summers without exams, and so scores nothing."""
    return award.cohort >= 2022 and "2020-01" <= f"{sat(award):%Y-%m}" <= "2021-08"


def points_of(award: Award) -> float:
    """An award's points. A double award has the mean of its two grades."""
    if is_ungraded(award):
        return 0.0
    if award.family != GCSE:
        return float(award.points if pd.notna(award.points) else award.listed_points)
    digits = [int(digit) for digit in re.findall(r"\d", re.sub(r"\.0+$", "", award.grade))]
    return sum(digits) / len(digits) if digits else 0.0


def standing(awards: list[Award]) -> list[Award]:
    """The entries that are not discounted."""
    rivals = defaultdict(list)
    for award in awards:
        if award.entered and award.kind != NO_SLOT and (pd.isna(award.discounted) or not award.discounted):
            rivals[award.code].append(award)

    def precedence(award: Award) -> tuple[Any, ...]:
        as_level = 0 if award.family != AS_LEVEL else -1 if points_of(award) else 1
        when = pd.Timestamp.max if award.family == GRADED_MUSIC else sat(award)
        return is_ungraded(award), as_level, when, -points_of(award), -award.size, award.name, award.kind

    kept = []
    for entries in rivals.values():
        kept += [award for award in entries if pd.notna(award.discounted)] or [min(entries, key=precedence)]
    if any(award.entered and award.kind == "maths" for award in awards):
        kept = [award for award in kept if award.family != FREE_STANDING or award.source in GIVEN]
    return _with_one_kind_of_science(kept)


def _with_one_kind_of_science(awards: list[Award]) -> list[Award]:
    gcses = [award for award in awards if award.family == GCSE and not is_ungraded(award)]
    combined = [award for award in gcses if award.name == "Combined Science"]
    separate = [award for award in gcses if award.name in ("Biology", "Chemistry", "Physics")]
    if not (combined and separate):
        return awards

    def precedence(path: list[Award]) -> tuple[Any, ...]:
        unsaid = all(pd.isna(award.discounted) for award in path)
        return unsaid, min(map(sat, path)), -sum(points_of(award) * award.size for award in path)

    loses = {award.Index for award in (separate if precedence(combined) <= precedence(separate) else combined)}
    return [award for award in awards if award.Index not in loses or pd.notna(award.discounted)]


def element_points(awards: list[Award], rules: Progress8Settings) -> dict[str, float]:
    """One pupil's points in each element of Attainment 8, with the lower of their best English and maths."""
    left = [(-points_of(award), award.name, award.kind) for award in standing(awards) for _ in range(award.size)]
    totals = dict.fromkeys(ELEMENTS, 0.0)
    best = dict.fromkeys(ELEMENTS, 0.0)
    for slots in rules.slots:
        candidates = sorted(award for award in left if award[2] in slots.takes)
        weight = slots.weight if len({name for _, name, _ in candidates}) >= slots.subjects_for_weight else 1
        for award in candidates[: slots.best]:
            totals[slots.element] -= weight * award[0]
            best[slots.element] = max(best[slots.element], -award[0])
            left.remove(award)
    return totals | {"english_maths": min(best["english"], best["maths"])}


def bands(results: pd.DataFrame, score: str, well_below: Any, well_above: Any) -> pd.Series:
    """The band that each rounded score and its bounds give."""
    above, below = results["lower"] > 0, results["upper"] < 0
    steps = above * (1 + (results[score] >= well_above)) - below * (1 + (results[score] < well_below))
    names = {2: "well above average", 1: "above average", 0: "average", -1: "below average", -2: "well below average"}
    return steps.map(names).where(results["lower"].notna())
