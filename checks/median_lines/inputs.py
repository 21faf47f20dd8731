"""Warnings about the median lines' input."""

import pandas as pd

from checks.inputs import jumps, poorly_matched
from checks.registry import CheckOutcome, Checks, listed
from valueadded.core.settings import Settings
from valueadded.core.step import WITH_LAST_YEAR, reads
from valueadded.core.text import counted
from valueadded.methods.median_lines.awards import ages, award_uses, on_roll, on_scale
from valueadded.methods.median_lines.scales import qualification_name

CHECKS = Checks()


def _of_measured_age(pupils: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    pupils = pupils.assign(age=ages(pupils))
    return pupils[on_roll(pupils) & pupils["age"].isin([settings.school.key_stage_age, settings.school.post16_age])]


@CHECKS.alarm("pupils", key_stage_results=reads("pupil_id"), qualifications=reads("pupil_id"))
def pupils_match_results(
    pupils: pd.DataFrame, key_stage_results: pd.DataFrame, qualifications: pd.DataFrame, settings: Settings
) -> CheckOutcome:
    """Most pupils of an age that is measured have awards and, at 15, key stage results."""
    pupils = _of_measured_age(pupils, settings).reset_index(drop=True)
    awarded, tested = (
        pupils[["pupil_id"]].merge(table[["pupil_id"]].drop_duplicates().assign(held=1), how="left")["held"].notna()
        for table in (qualifications, key_stage_results)
    )
    matched = awarded & (tested | (pupils["age"] != settings.school.key_stage_age))
    rows = poorly_matched(pupils, matched, ["age"], settings.checks.min_match_share)
    problem = (
        f"Among pupils aged {listed(sorted(rows['age']))}, {counted(len(rows), 'has', 'have')} no award or no key "
        "stage result. A pupil with no award scores 0, and one with no earlier result is left out. Check that the "
        "files are complete, and that pupils' ids are written the same way in each."
    )
    return CheckOutcome(rows, problem, {"share_matched": matched.mean()})


def _changes(jumped: pd.DataFrame) -> str:
    return listed(f"from {row['size_last']:,} to {row['size']:,}" for row in jumped.to_dict("records"))


@CHECKS.warning("pupils", pupils=WITH_LAST_YEAR)
def rolls_are_steady(pupils: pd.DataFrame, year: int, settings: Settings) -> CheckOutcome:
    """Each measured age has about as many pupils on roll as last year."""
    rolls = _of_measured_age(pupils, settings).assign(pupil=1.0)
    jumped = jumps(rolls, ["age"], "pupil", year, settings)
    problem = (
        f"Since last year, the number of pupils aged {listed(jumped['age'])} has gone {_changes(jumped)}. Check that "
        "both years' files are complete. If the change is real, raise checks.max_size_change."
    )
    return CheckOutcome(jumped, problem, {"pupils": (rolls["year"] == year).sum()})


@CHECKS.warning("qualifications")
def awards_are_discounted(qualifications: pd.DataFrame) -> CheckOutcome:
    """No pupil has one qualification twice in one subject."""
    named = qualifications.dropna(subset="subject")
    kinds = {name: named[name].astype("category").map(qualification_name) for name in ("qualification", "subject")}
    rows = named[named[["pupil_id"]].assign(**kinds).duplicated(keep=False)]
    problem = (
        f"In {counted(len(rows), 'row')}, a pupil has the same qualification more than once in one subject. "
        "Every one of these awards counts. If they are resits, keep only the best."
    )
    return CheckOutcome(rows, problem, {"awards_with_a_subject": len(named)})


@CHECKS.warning("qualifications")
def post16_awards_are_on_the_scale(
    qualifications: pd.DataFrame, pupils: pd.DataFrame, year: int, settings: Settings
) -> CheckOutcome:
    """Every award of a 17-year-old is one that the post-16 measure scores."""
    uses = award_uses(qualifications, pupils, year, settings)
    awards = qualifications[uses["post16_input"] | uses["post16_output"]]
    earlier, advanced = (on_scale(awards, use, settings)["listed"] for use in ("post16_input", "post16_output"))
    ignored = awards[~earlier & ~advanced]
    problem = (
        f"The post-16 measure ignores {counted(len(ignored), 'award')}, because its scales have no points for "
        f"{listed(sorted(ignored['qualification'].unique()))}. To count them, add them to school.scales.post16_input "
        "or school.scales.post16_output."
    )
    return CheckOutcome(ignored, problem, {"post16_awards": len(awards)})


@CHECKS.warning("progress", progress=WITH_LAST_YEAR)
def progress_is_steady(progress: pd.DataFrame, year: int, settings: Settings) -> CheckOutcome:
    """The custom measure has about last year's size and mean output."""
    jumped = jumps(progress.assign(measure="custom"), ["measure"], "output_score", year, settings)
    means = listed(f"from {row['mean_last']:.4g} to {row['mean']:.4g}" for row in jumped.to_dict("records"))
    problem = (
        f"Since last year, the number of pupils in progress has gone {_changes(jumped)}, and their mean output score "
        f"{means}. Check that both years are complete and on one scale. If the change is real, raise "
        "checks.max_size_change or checks.max_mean_change."
    )
    return CheckOutcome(jumped, problem, {"pupils": (progress["year"] == year).sum()})


@CHECKS.alarm("progress")
def no_sentinel_progress(progress: pd.DataFrame, settings: Settings) -> CheckOutcome:
    """No input or output is a code for "missing" that lies far from all other scores."""
    scores = progress[["input_score", "output_score"]]
    suspect = scores.isin(settings.checks.sentinel_scores)
    lowest, highest = scores.mask(suspect).min(), scores.mask(suspect).max()
    room = (highest - lowest) / 2  # 0 is often a real score here, so it must also stand apart.
    odd = suspect & (scores.lt(lowest - room) | scores.gt(highest + room))
    rows, codes = progress[odd.any(axis=1)], sorted(set(scores.to_numpy()[odd.to_numpy(dtype=bool)]))
    problem = (
        f"In progress, {counted(len(rows), 'row has', 'rows have')} a score of "
        f"{listed(f'{code:g}' for code in codes)}, which lies far from all the others and may stand for a missing "
        "score. It counts as a real score unless you list it in input.missing."
    )
    return CheckOutcome(rows, problem, {"pupils": len(progress)})
