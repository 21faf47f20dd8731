"""B6. Value added for pupils, schools and the whole cohort."""

from fractions import Fraction

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, first_rows, group_numbers, positions, split
from valueadded.school.exact import MILLION, TENTH, exact, exact_sum, millionths, round_half_up, sum_by, tenths_half_up
from valueadded.school.lines import band_of, included_pupils
from valueadded.school.tables import KEY_STAGE_MEASURES, LINE, TABLES
from valueadded.school.years import SCHOOLS
from valueadded.settings import Settings
from valueadded.steps.step import reads, step
from valueadded.tables.frames import stack

BASES = {"ks2": 1000.0, "ks3": 1000.0, "post16": 100.0}


def score_base(measure: str, settings: Settings) -> float:
    return BASES.get(measure, settings.school.custom.base)


@step(
    SCHOOLS,
    makes=[TABLES["pupil_value_added"]],
    cohorts=reads("measure pupil_id school_id school_type"),
    input_scores=reads("measure pupil_id input_score"),
    output_scores=reads("measure pupil_id output_score output_exact total_volume"),
    median_lines=reads("measure school_type input_from median median_exact"),
)
def score_pupils(
    cohorts: pd.DataFrame,
    input_scores: pd.DataFrame,
    output_scores: pd.DataFrame,
    median_lines: pd.DataFrame,
    year: int,
) -> pd.DataFrame:
    pupils = included_pupils(cohorts, input_scores, output_scores)
    band = np.zeros(len(pupils), dtype=int)
    for (measure, school_type), line in median_lines.reset_index(drop=True).groupby(LINE):
        on_line = ((pupils["measure"] == measure) & (pupils["school_type"] == school_type)).to_numpy()
        line = line.sort_values("input_from")
        band[on_line] = line.index[band_of(line["input_from"].to_numpy(), pupils["input_score"].to_numpy()[on_line])]
    pupils = pupils.assign(**median_lines[["input_from", "median", "median_exact"]].take(band).reset_index(drop=True))
    return stack(
        TABLES["pupil_value_added"], [pupils.assign(value_added=pupils["output_score"] - pupils["median"])], year
    )


def _means_and_scores(pupils: pd.DataFrame, group: Array, n_groups: int, base: float) -> dict[str, Array]:
    count = np.bincount(group, minlength=n_groups)
    mean = np.bincount(group, pupils["value_added"], minlength=n_groups) / np.where(count > 0, count, np.nan)
    order, end = np.argsort(group, kind="stable"), np.cumsum(count)

    def exactly(at: int) -> Fraction:
        own = pupils.take(order[end[at] - count[at] : end[at]])
        total = exact_sum(own["output_score"], own["output_exact"]) - exact_sum(own["median"], own["median_exact"])
        mean[at] = total / len(own)  # So that the unrounded figure shows the tie too.
        return exact(base) + total / len(own)

    score = round_half_up(base + mean, TENTH, exactly)
    return {"value_added": mean, "score": score}


@step(
    SCHOOLS,
    makes=[TABLES["national_figures"]],
    obeys=["school"],
    pupil_value_added=reads("measure school_id school_type value_added output_score output_exact median median_exact"),
)
def national_figures(pupil_value_added: pd.DataFrame, year: int, settings: Settings) -> pd.DataFrame:
    rows = []
    for (measure,), everyone in split(pupil_value_added, ["measure"]).items():
        for (school_type,), pupils in sorted((split(everyone, ["school_type"]) | {("all",): everyone}).items()):
            figures = _means_and_scores(pupils, np.zeros(len(pupils), dtype=int), 1, score_base(measure, settings))
            sizes = {
                "n_pupils": len(pupils),
                "n_schools": pupils["school_id"].nunique(),
                "sd": pupils["value_added"].std(),
            }
            rows.append(pd.DataFrame(figures).assign(measure=measure, school_type=school_type, **sizes))
    return stack(TABLES["national_figures"], rows, year)


@step(
    SCHOOLS,
    makes=[TABLES["school_value_added"]],
    obeys=["school"],
    cohorts=reads("measure school_id school_type"),
    pupil_value_added=reads(
        "measure school_id value_added output_score output_exact median median_exact input_score total_volume"
    ),
    national_figures=reads("measure school_type value_added sd"),
)
def score_schools(
    cohorts: pd.DataFrame,
    pupil_value_added: pd.DataFrame,
    national_figures: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    rules = settings.school
    included = split(pupil_value_added, ["measure"])
    lines = national_figures[[*LINE, "value_added", "sd"]].rename(columns={"value_added": "line_mean"})
    parts = []
    for (measure,), cohort in split(cohorts, ["measure"]).items():
        of_cohort = group_numbers(cohort["school_id"])
        schools = cohort[[*LINE, "school_id"]].take(first_rows(of_cohort)).merge(lines, on=LINE, how="left")
        pupils = included.get((measure,), pupil_value_added[:0])
        school = positions(pupils["school_id"], schools["school_id"])
        n_cohort, n = np.bincount(of_cohort), np.bincount(school, minlength=len(schools))
        divisor = np.where(n > 0, n, np.nan)

        figures = pd.DataFrame(_means_and_scores(pupils, school, len(schools), score_base(measure, settings)))
        figures["se"] = schools["sd"] / np.sqrt(divisor)
        margin = rules.interval_z * figures["se"]
        figures["lower"], figures["upper"] = figures["value_added"] - margin, figures["value_added"] + margin
        apart = abs(figures["value_added"] - schools["line_mean"]) > margin + 1e-9
        figures["significant"] = apart.astype("boolean").where(margin.notna())

        low_coverage = 100 * n * MILLION < millionths(rules.min_coverage) * n_cohort
        reason = pd.Series(np.where(n == 0, "no pupil could be included", f"coverage is below {rules.min_coverage:g}%"))
        withheld = pd.Series(low_coverage | (n == 0))
        if measure in KEY_STAGE_MEASURES:
            volume = sum_by(school, millionths(pupils["total_volume"]), len(schools))
            schools["average_qualifications"] = tenths_half_up(volume, n * MILLION)
        parts.append(
            schools.assign(
                **figures.mask(withheld, axis=0),
                n_cohort=n_cohort,
                n_included=n,
                coverage=100 * n / n_cohort,
                mean_input=np.bincount(school, pupils["input_score"], minlength=len(schools)) / divisor,
                withheld_reason=reason.where(withheld),
            )
        )
    return stack(TABLES["school_value_added"], parts, year)
