"""Each student's growth percentile: "A student's percentile" in docs/percentiles-method.md."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.percentiles.cohorts import COMPARED
from valueadded.methods.percentiles.curves import (
    CURVE_COLUMNS,
    HIGHEST,
    curves_by_group,
    growth_percentiles,
    in_batches,
)
from valueadded.methods.percentiles.inputs import supplied_knots
from valueadded.methods.percentiles.tables import GROWTH, NORM_GROUPS, PRIORS, TABLES

NO_PRIOR = "no spring score for the grade before, in the last year that was tested"
NO_BASELINE = "the baseline has no curves for the student's run of tests"
TOO_FEW = "too few students took the same run of tests"


class Ranked(NamedTuple):
    """The tables that `rank_students` returns."""

    student_growth_percentiles: pd.DataFrame
    unranked_students: pd.DataFrame


@step(
    COMPARED,
    outputs=[TABLES[name] for name in Ranked._fields],
    config_sections=["percentiles"],
    percentile_priors=reads(
        ["subject", "student_id", "grade", "test", "school_id", "scale_score", "achievement", *PRIORS, *NORM_GROUPS]
    ),
    percentile_coefficients=reads([*CURVE_COLUMNS, "subject", "grade", "baseline_year"]),
    percentile_knots=reads("subject test grade highest_score"),
)
def rank_students(
    percentile_priors: pd.DataFrame,
    percentile_coefficients: pd.DataFrame,
    percentile_knots: pd.DataFrame,
    year: int,
    settings: Settings,
) -> Ranked:
    """Student growth percentiles: the number of quantile curves that lie below each student's score.

    Takes students' scores and the curves. Each student is ranked in the fitted norm group that uses most of their
    earlier scores. Returns the percentiles, and the students who have none, with the reason.
    """
    rules, curves_of = settings.percentiles, curves_by_group(percentile_coefficients)
    with_two = percentile_priors["norm_group_2"].isin(curves_of)
    students = percentile_priors.assign(
        norm_group=percentile_priors["norm_group_2"].where(with_two, percentile_priors["norm_group_1"]),
        n_priors=np.where(with_two, 2, 1),
        prior_2=percentile_priors["prior_2"].where(with_two),
        gets_99=_at_top_of_scale(percentile_priors, percentile_knots, year) if rules.top_score_gets_99 else False,
    )
    parts, has_curves = [], students["norm_group"].isin(curves_of)
    for name, members in students[has_curves].groupby("norm_group"):
        for batch in in_batches(members):
            percentile = growth_percentiles(curves_of[name].cut_scores(batch), batch["scale_score"].to_numpy())
            percentile[batch["gets_99"].to_numpy()] = HIGHEST
            band = np.digitize(percentile, [rules.typical_from, rules.high_from])
            parts.append(batch.assign(percentile=percentile, growth=np.take(GROWTH, band)))

    unranked, supplied = students[~has_curves], percentile_coefficients.dropna(subset="baseline_year")
    on_baseline = unranked.set_index(["subject", "grade"]).index.isin(supplied.set_index(["subject", "grade"]).index)
    reason = np.select([unranked["norm_group"].isna(), on_baseline], [NO_PRIOR, NO_BASELINE], TOO_FEW)
    return Ranked(stack(TABLES["student_growth_percentiles"], parts, year), unranked.assign(reason=reason))


def _at_top_of_scale(students: pd.DataFrame, percentile_knots: pd.DataFrame, year: int) -> pd.Series:
    """The top is the state's `highest_score`, or else the highest that anyone got."""
    at_top = pd.Series(False, students.index)
    for (subject, test, grade), scores in students.groupby(["subject", "test", "grade"], dropna=False)["scale_score"]:
        own = supplied_knots(percentile_knots, subject, test, grade, year)
        top = scores.max() if own is None or pd.isna(own["highest_score"]) else own["highest_score"]
        at_top[scores.index] = scores >= top
    return at_top
