"""B1, B3, B4. Each pupil's input score, or the reason that they have none."""

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, of_year, pick, positions, rows_where, split
from valueadded.school.awards import awards_for
from valueadded.school.exact import MILLION, exact, millionths, round_half_up, sum_by, tenths_half_up
from valueadded.school.scales import DISAPPLIED, MISSING, distinct_rows, key_stage_scale, outcome_name
from valueadded.school.tables import TABLES
from valueadded.school.years import SCHOOLS
from valueadded.settings import Settings
from valueadded.steps.step import reads, step
from valueadded.tables.frames import stack

Scored = tuple[Array, dict[str, Array]]


@step(
    SCHOOLS,
    makes=[TABLES["input_scores"]],
    obeys=["school"],
    output_scores=reads("measure pupil_id output_score"),
    key_stage_results=reads("pupil_id key_stage subject outcome"),
    award_points=reads("award use pupil_id volume points"),
    progress=reads("pupil_id input_score"),
)
def input_scores(
    output_scores: pd.DataFrame,
    key_stage_results: pd.DataFrame,
    award_points: pd.DataFrame,
    progress: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    """`output_scores` names the cohorts, and decides whether a disapplied pupil counts."""
    parts = []
    for (measure,), cohort in split(output_scores, ["measure"]).items():
        if measure == "custom":
            score, reasons = _custom(cohort, of_year(progress, year), settings.school.custom.step)
        elif measure == "post16":
            score, reasons = _post16(cohort, award_points)
        else:
            score, reasons = _key_stage(cohort, key_stage_results, int(measure[-1]), settings)
        reason = np.select(list(reasons.values()), range(len(reasons)), -1)
        why = pd.array(list(reasons), dtype="str").take(reason, allow_fill=True)
        parts.append(
            cohort[["measure", "pupil_id"]].assign(input_score=np.where(reason < 0, score, np.nan), reason=why)
        )
    return stack(TABLES["input_scores"], parts, year)


def key_stage_points(results: pd.DataFrame, settings: Settings) -> tuple[Array, Array]:
    """Each result's points (blank if it has none), and its outcome as the scale writes it."""
    scale = key_stage_scale(settings)
    which, kinds = distinct_rows(results, ["key_stage", "subject", "outcome"])
    named = [(stage, subject, outcome_name(outcome or MISSING)) for stage, subject, outcome in kinds]
    points = np.array([scale.get(kind, np.nan) for kind in named], dtype=float)
    return points[which], pd.Categorical([kind[-1] for kind in named]).take(which)


def _key_stage(cohort: pd.DataFrame, results: pd.DataFrame, stage: int, settings: Settings) -> Scored:
    results = rows_where(results, results["key_stage"] == stage)
    pupil = positions(results["pupil_id"], cohort["pupil_id"])
    points, outcome = key_stage_points(results, settings)

    def count(rows: Array) -> Array:
        return np.bincount(pupil[rows & (pupil >= 0)], minlength=len(cohort))

    scored = (pupil >= 0) & ~np.isnan(points)
    tests, disapplied = count(scored), count(np.isnan(points) & (outcome == DISAPPLIED)) > 0
    mean = sum_by(pupil[scored], millionths(points[scored]), len(cohort)) / (np.maximum(tests, 1) * MILLION)
    return mean, {
        f"no key stage {stage} results": count(pupil >= 0) == 0,
        f"all key stage {stage} results are disregarded": (tests == 0) & ~disapplied,
        f"disapplied at key stage {stage}, and gained no points": (tests == 0)
        & (cohort["output_score"].to_numpy() <= 0),
    }


def _post16(cohort: pd.DataFrame, award_points: pd.DataFrame) -> Scored:
    holder, awards = awards_for("post16_input", award_points, cohort)
    points, attempts = (sum_by(holder, millionths(awards[name]), len(cohort)) for name in ("points", "volume"))
    return tenths_half_up(points, attempts), {"no GCSE or GNVQ attempt": attempts == 0}


def _custom(cohort: pd.DataFrame, progress: pd.DataFrame, step: float) -> Scored:
    raw = pick(progress["input_score"], positions(cohort["pupil_id"], progress["pupil_id"])).to_numpy()
    distinct, which = np.unique(raw, return_inverse=True)
    rounded = round_half_up(distinct, exact(step), lambda at: exact(distinct[at]))
    return rounded[which], {
        "no input score": np.isnan(raw),
        "no output score": cohort["output_score"].isna().to_numpy(),
    }
