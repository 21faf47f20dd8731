"""Warnings about the median lines' input."""

import numpy as np
import pandas as pd

from checks.inputs import jumps, poorly_matched
from checks.rules import Faults, Rules
from valueadded.common.frames import positions, rows_where, sharing_a_key
from valueadded.school.awards import Awards, ages, award_uses, holder_ages, on_roll
from valueadded.school.scales import qualification_name
from valueadded.settings import Settings
from valueadded.steps.step import WITH_LAST_YEAR

RULES = Rules()


@RULES.warning("pupils")
def pupils_match_results(
    pupils: pd.DataFrame, key_stage_results: pd.DataFrame, qualifications: pd.DataFrame, settings: Settings
) -> Faults:
    """Most pupils of an age that is measured have awards and, at 15, key stage results."""
    rules, pupils = settings.school, pupils.assign(age=ages(pupils))
    pupils = rows_where(pupils, on_roll(pupils) & pupils["age"].isin([rules.key_stage_age, rules.post16_age]))
    awarded, tested = (
        positions(pupils["pupil_id"], table["pupil_id"]) >= 0 for table in (qualifications, key_stage_results)
    )
    matched = awarded & (tested | (pupils["age"] != rules.key_stage_age).to_numpy())
    rows = poorly_matched(pupils, matched, ["age"], settings.checks.min_match_share)
    return Faults(rows, "Low match between pupils and results: pupils have no award or no key stage result")


@RULES.warning("pupils", pupils=WITH_LAST_YEAR)
def rolls_are_steady(pupils: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """Each measured age has about as many pupils on roll as last year."""
    age = ages(pupils)
    measured = on_roll(pupils) & np.isin(age, [settings.school.key_stage_age, settings.school.post16_age])
    rolls = pd.DataFrame({"year": pupils["year"], "age": age, "pupil": 1.0})[measured]
    return Faults(jumps(rolls, ["age"], "pupil", year, settings), "The number of pupils jumped from last year")


@RULES.warning("qualifications")
def awards_are_discounted(qualifications: pd.DataFrame) -> Faults:
    """No pupil has one qualification twice in one subject."""
    named = rows_where(qualifications, qualifications["subject"].notna())
    key = {"pupil_id": named["pupil_id"]}
    for name in ("qualification", "subject"):
        codes, distinct = pd.factorize(named[name])
        key[name] = pd.factorize(distinct.map(qualification_name))[0][codes]
    rows = named.take(sharing_a_key(pd.DataFrame(key), list(key)))
    return Faults(rows, "Awards repeat a pupil's qualification and subject, and each counts")


@RULES.warning("qualifications")
def post16_awards_are_on_the_scale(
    qualifications: pd.DataFrame, pupils: pd.DataFrame, year: int, settings: Settings
) -> Faults:
    """Every award of a 17-year-old is one that the post-16 measure scores."""
    ignored = np.zeros(len(qualifications), dtype=bool)
    if (ages(pupils) == settings.school.post16_age).any():
        uses = award_uses(holder_ages(pupils, qualifications), qualifications["year"].to_numpy(), year, settings)
        awards = Awards(qualifications, settings)
        ignored = (uses["post16_input"] | uses["post16_output"]) & ~awards.on("post16_input").listed
        ignored &= ~awards.on("post16_output").listed
    return Faults(qualifications[ignored], "Other qualifications are ignored by the post-16 measure")


@RULES.warning("progress", progress=WITH_LAST_YEAR)
def progress_is_steady(progress: pd.DataFrame, year: int, settings: Settings) -> Faults:
    """The custom measure has about last year's size and mean output."""
    jumped = jumps(progress.assign(measure="custom"), ["measure"], "output_score", year, settings)
    return Faults(jumped, "The cohort's size or mean jumped from last year")


@RULES.warning("progress")
def no_sentinel_progress(progress: pd.DataFrame, settings: Settings) -> Faults:
    """No input or output is a code for "missing" that lies far from all other scores."""
    odd = np.zeros(len(progress), dtype=bool)
    for name in ("input_score", "output_score"):
        listed = progress[name].isin(settings.checks.sentinel_scores)
        others = progress[name][~listed]
        room = (others.max() - others.min()) / 2  # 0 is often a real score here, so it must also stand apart.
        odd |= listed & ((progress[name] < others.min() - room) | (progress[name] > others.max() + room))
    return Faults(
        progress[odd], "Scores look like codes for a missing value, and count as real unless listed in input.missing"
    )
