"""Checks on B1 to B6."""

import numpy as np
import pandas as pd

from checks.rules import TOLERANCE, Faults, Rules, counts_differ, differs
from valueadded.common.frames import split
from valueadded.school.scores import score_base
from valueadded.school.tables import LINE
from valueadded.settings import Settings

RULES = Rules()
SCHOOL = ["measure", "school_id"]


@RULES.error("cohorts")
def every_pupil_is_placed(
    pupils: pd.DataFrame, progress: pd.DataFrame, cohorts: pd.DataFrame, ineligible_pupils: pd.DataFrame
) -> Faults:
    """Every pupil is in a cohort, or is ineligible with a reason."""
    size = cohorts["measure"].value_counts()
    placed = [
        size.get(stage, 0) + size.get("post16", 0) + ineligible_pupils["reason"].count() for stage in ("ks2", "ks3")
    ]
    counts = pd.DataFrame(
        {
            "measure": ["ks2", "ks3", "custom"],
            "expected": [len(pupils), len(pupils), len(progress)],
            "found": [*placed, size.get("custom", 0)],
        }
    )
    return Faults(counts[counts["expected"] != counts["found"]], "Pupils are unaccounted for")


@RULES.warning("cohorts")
def someone_is_eligible(cohorts: pd.DataFrame, ineligible_pupils: pd.DataFrame) -> Faults:
    """At least one pupil is in a cohort."""
    return Faults(
        ineligible_pupils[: len(ineligible_pupils) * cohorts.empty],
        "No pupil is eligible: check the year and dates of birth",
    )


@RULES.error("output_scores")
def volume_is_capped(output_scores: pd.DataFrame, settings: Settings) -> Faults:
    """Capped volume is the pupil's whole volume, up to the cap of 8."""
    capped = output_scores.dropna(subset="capped_volume")
    wrong = differs(capped["capped_volume"], capped["total_volume"].clip(upper=settings.school.volume_cap))
    return Faults(capped[wrong], "Capped volumes are wrong")


@RULES.error("input_scores")
def excluded_pupils_have_a_reason(input_scores: pd.DataFrame) -> Faults:
    """Each cohort pupil has an input score or a reason for exclusion, never both."""
    wrong = input_scores["input_score"].isna() == input_scores["reason"].isna()
    return Faults(input_scores[wrong], "Pupils have no score and no reason, or both")


@RULES.warning("median_lines")
def lines_do_not_fall(median_lines: pd.DataFrame) -> Faults:
    """A higher input never has a lower median."""
    bands = median_lines.sort_values([*LINE, "input_from"])
    return Faults(bands[bands.groupby(LINE)["median"].diff() < 0], "The median line falls")


@RULES.warning("median_lines")
def fitted_bands_are_large_enough(median_lines: pd.DataFrame, settings: Settings) -> Faults:
    """Each fitted line has enough pupils for one full band."""
    least = np.where(
        median_lines["measure"] == "custom", settings.school.custom.band_pupils, settings.school.band_pupils
    )
    small = (median_lines["source"] == "fitted") & (median_lines["n_pupils"] < least)
    return Faults(median_lines[small], "Too few pupils to fit a line, so all are compared with one median")


@RULES.error("pupil_value_added")
def half_of_each_band_is_on_either_side(pupil_value_added: pd.DataFrame, median_lines: pd.DataFrame) -> Faults:
    """In each fitted band, at most half the pupils lie above the median and at most half below."""
    band, gain = [*LINE, "input_from"], pupil_value_added["value_added"]
    sides = (
        pupil_value_added[band]
        .assign(above=gain > TOLERANCE, below=gain < -TOLERANCE)
        .groupby(band)
        .mean()
        .reset_index()
    )
    fitted = sides.merge(median_lines.loc[median_lines["source"] == "fitted", band])
    return Faults(fitted[fitted[["above", "below"]].max(axis=1) > 0.5], "Fitted medians do not halve their bands")


@RULES.error("school_value_added")
def cohort_is_included_plus_excluded(
    school_value_added: pd.DataFrame, cohorts: pd.DataFrame, input_scores: pd.DataFrame, pupil_value_added: pd.DataFrame
) -> Faults:
    """Each school's cohort is its included pupils plus those excluded with a reason."""
    schools = school_value_added.set_index(SCHOOL)
    included = pupil_value_added.groupby(SCHOOL).size()
    excluded = cohorts[input_scores["reason"].notna().to_numpy()].groupby(SCHOOL).size()
    gaps = [
        counts_differ(SCHOOL, schools["n_cohort"], included, excluded),
        counts_differ(SCHOOL, schools["n_included"], included),
    ]
    return Faults(pd.concat(gaps), "Schools' pupils are unaccounted for")


@RULES.error("school_value_added")
def scores_are_pupil_means(
    school_value_added: pd.DataFrame, pupil_value_added: pd.DataFrame, settings: Settings
) -> Faults:
    """A school's value added is its pupils' mean, and its score is that plus the base, to 1 decimal."""
    means = pupil_value_added.groupby(SCHOOL)["value_added"].mean().rename("pupil_mean").reset_index()
    rows = school_value_added.dropna(subset="score").merge(means, on=SCHOOL, how="left")
    base = rows["measure"].map({measure: score_base(measure, settings) for (measure,) in split(rows, ["measure"])})
    off = abs(rows["score"] - base.astype(float) - rows["value_added"]) > 0.05 + TOLERANCE
    return Faults(
        rows[off | differs(rows["value_added"], rows["pupil_mean"])], "Scores do not follow from pupils' value added"
    )


@RULES.error("school_value_added")
def nothing_withheld_is_published(school_value_added: pd.DataFrame, settings: Settings) -> Faults:
    """A school with low coverage has a reason and no figures; every other school has a score."""
    rows = school_value_added
    due = (rows["coverage"] < settings.school.min_coverage - TOLERANCE) | (rows["n_included"] == 0)
    shown = rows[["value_added", "score", "se", "lower", "upper", "significant"]].notna().any(axis=1)
    wrong = (due & shown) | (due != rows["withheld_reason"].notna()) | (~due & rows["score"].isna())
    return Faults(rows[wrong], "Figures are published that should be withheld, or the reverse")


@RULES.error("school_shrunken")
def only_published_scores_are_shrunken(school_shrunken: pd.DataFrame, school_value_added: pd.DataFrame) -> Faults:
    """No withheld school has a shrunken score."""
    withheld = school_value_added.loc[school_value_added["score"].isna(), SCHOOL]
    return Faults(school_shrunken.merge(withheld, on=SCHOOL), "Withheld schools have shrunken scores")
