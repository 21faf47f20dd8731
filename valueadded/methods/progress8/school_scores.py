"""The scores of schools and groups of schools, with their bounds, bands and withholding."""

import math
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.methods.progress8.estimates import SCORES
from valueadded.methods.progress8.pupil_scores import PROGRESS
from valueadded.methods.progress8.settings import OVERALL, Progress8Settings
from valueadded.methods.progress8.tables import KEY_STAGE_4, TABLES, THRESHOLDS
from valueadded.records.england.bands import band, decimal, rounded
from valueadded.records.england.tables import memberships

# Points are added as whole billionths, so a mean that is exactly a half is seen to be one.
BILLION = 10**9
TOTALS = ["n_pupils", "points", "n_included", "points_gained", "points_gained_unadjusted", *THRESHOLDS]
FIGURES = ["attainment", "progress", "lower", "upper", "band", "progress_unadjusted", "withheld_reason"]
HEADLINE_NAMES = {"attainment": "attainment8", "progress": "progress8", "progress_unadjusted": "progress8_unadjusted"}

NOBODY_INCLUDED = "no pupil has a progress score"
TOO_FEW = "too few pupils"
LOW_COVERAGE = "too small a share of the pupils have a progress score"
OWN_YARDSTICK = "these are all the pupils behind the estimates, so their progress is 0 by construction"


class Scores(NamedTuple):
    """The tables that `score_schools` returns."""

    school_progress8: pd.DataFrame
    group_progress8: pd.DataFrame
    progress8_elements: pd.DataFrame


@step(
    KEY_STAGE_4,
    outputs=[TABLES["school_progress8"], TABLES["group_progress8"], TABLES["progress8_elements"]],
    config_sections=["progress8"],
    pupil_progress8=reads(
        ["school_id", "disadvantaged", *SCORES, *PROGRESS.values(), "progress8_unadjusted", "english_maths"]
    ),
    progress8_basis=reads("element sd basis national_table"),
    school_groups=reads("school_id group_id"),
)
def score_schools(
    pupil_progress8: pd.DataFrame, progress8_basis: pd.DataFrame, school_groups: pd.DataFrame, settings: Settings
) -> Scores:
    """Mean Attainment 8 and Progress 8, with normal intervals: "A school's score" in docs/progress8-method.md.

    Takes pupils' scores, each element's standard deviation and the groups of schools.

    Returns the headlines of each school and of each group, and every element's score for all their pupils and for the
    disadvantaged.
    """
    rules: Progress8Settings = settings.progress8
    everyone = pupil_progress8.astype({"school_id": "category"})
    disadvantaged = everyone[everyone["disadvantaged"].fillna(False).astype(bool)]
    schools = pd.concat(
        _totals(pupils, element, rules.divisor(element)).assign(pupils=name, element=element)
        for name, pupils in (("all", everyone), ("disadvantaged", disadvantaged))
        for element in PROGRESS
    )
    members = memberships(school_groups, pupil_progress8["school_id"])
    groups = schools.merge(members, on="school_id").groupby(["group_id", "pupils", "element"])[TOTALS].sum()

    totals = pd.concat([schools, groups.reset_index()], ignore_index=True).merge(progress8_basis, on="element")
    totals["divisor"] = totals["element"].map({element: rules.divisor(element) for element in PROGRESS})
    totals["own_yardstick"] = totals["national_table"].isna() & (
        totals["n_included"] == pupil_progress8["progress8"].count()
    )
    figures = pd.DataFrame([_figures(total, rules) for total in totals.astype(object).itertuples()], columns=FIGURES)
    elements = totals.join(figures).sort_values(["group_id", "school_id", "pupils"], na_position="first")

    headlines = elements[(elements["pupils"] == "all") & (elements["element"] == OVERALL)]
    headlines = headlines.rename(columns=HEADLINE_NAMES)
    for name in THRESHOLDS:
        percent = [rounded(Decimal(100 * int(n)) / int(of), 1) for n, of in headlines[[name, "n_pupils"]].to_numpy()]
        headlines[name] = pd.Series(percent, headlines.index, float).where(headlines["attainment8"].notna())
    n_schools = members.groupby("group_id").size().reset_index(name="n_schools")
    return Scores(headlines.dropna(subset="school_id"), headlines.merge(n_schools, on="group_id"), elements)


def _totals(pupils: pd.DataFrame, element: str, divisor: int) -> pd.DataFrame:
    """Each school's counts, and its sums of points in billionths."""

    def billionths(points: pd.Series) -> pd.Series:
        return (points.fillna(0) * BILLION).round().astype("int64")

    progress = pupils[PROGRESS[element]]
    unadjusted = pupils["progress8_unadjusted"] if element == OVERALL else progress
    each = pd.DataFrame(
        {
            "n_pupils": 1,
            "points": billionths(pupils["attainment8" if element == OVERALL else element]),
            "n_included": progress.notna().astype("int64"),
            "points_gained": billionths(progress * divisor),
            "points_gained_unadjusted": billionths(unadjusted * divisor),
            **{name: (pupils["english_maths"] >= grade).astype("int64") for name, grade in THRESHOLDS.items()},
        }
    )
    return each.groupby(pupils["school_id"]).sum().reset_index().astype({"school_id": "str"})


def _figures(total: Any, rules: Progress8Settings) -> dict[str, Any]:
    """One row's published figures. Bounds come from the unrounded mean, and the band from the rounded figures."""
    figures: dict[str, Any] = {"withheld_reason": withheld_because(total, rules)}
    if total.n_pupils >= rules.min_pupils:
        figures["attainment"] = rounded(Decimal(total.points) / (total.n_pupils * BILLION), 1)
    if figures["withheld_reason"]:
        return figures

    per_grade = total.n_included * total.divisor * BILLION
    mean = Decimal(total.points_gained) / per_grade
    figures["progress"] = rounded(mean, 2)
    figures["progress_unadjusted"] = rounded(Decimal(total.points_gained_unadjusted) / per_grade, 2)
    if not math.isnan(total.sd):
        margin = decimal(rules.interval_z) * decimal(total.sd) / Decimal(total.n_included).sqrt()
        figures["lower"], figures["upper"] = rounded(mean - margin, 2), rounded(mean + margin, 2)
        figures["band"] = band(
            figures["progress"], figures["lower"], figures["upper"], -rules.well_from, rules.well_from
        )
    return figures


def withheld_because(total: Any, rules: Progress8Settings) -> str | None:
    """Why the score of a row of totals is withheld, or None if it is published."""
    if not total.n_included:
        return NOBODY_INCLUDED
    if total.n_included < rules.min_pupils:
        return TOO_FEW
    if 100 * total.n_included < decimal(rules.min_coverage) * total.n_pupils:
        return LOW_COVERAGE
    return OWN_YARDSTICK if total.own_yardstick else None
