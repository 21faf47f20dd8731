"""The curves of every norm group, fitted or supplied: "A student's percentile" in docs/percentiles-method.md."""

import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.percentiles.cohorts import COMPARED, SIX_YEARS, members_of, tested_in_spring
from valueadded.methods.percentiles.curves import CURVE_COLUMNS, as_rows, fit_curves, place_knots
from valueadded.methods.percentiles.inputs import supplied_knots
from valueadded.methods.percentiles.quantile_regression import Array
from valueadded.methods.percentiles.tables import KNOTS, NORM_GROUPS, PRIORS, TABLES

GROUP = ["norm_group", "subject", "grade", "n_priors"]


@step(
    COMPARED,
    outputs=[TABLES["percentile_coefficients"]],
    config_sections=["percentiles"],
    percentile_priors=reads(["scale_score", *PRIORS, *NORM_GROUPS]),
    norm_groups=reads([*GROUP, "n_students", "prior", "prior_subject", "prior_test", "prior_grade", "prior_year"]),
    scores=reads("subject test season grade scale_score", SIX_YEARS[:-1]),
    percentile_knots=reads(["subject", "test", "grade", *KNOTS]),
    percentile_baseline=reads([*CURVE_COLUMNS, "n_priors", "baseline_year"]),
)
def fit_norm_groups(
    percentile_priors: pd.DataFrame,
    norm_groups: pd.DataFrame,
    scores: pd.DataFrame,
    percentile_knots: pd.DataFrame,
    percentile_baseline: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    """Betebenner's B-spline quantile regressions, a hundred for each norm group that is large enough.

    Takes students' scores and norm groups, the earlier scores that give the knots, and any supplied knots or baseline
    curves. A subject and grade that has a baseline is not fitted.

    Returns the coefficients and knots of each norm group, prior and quantile.
    """
    scores = tested_in_spring(scores)
    supplied = norm_groups[GROUP].drop_duplicates().merge(_latest(percentile_baseline), on=["norm_group", "n_priors"])
    parts = [supplied]
    # Curves of two different years within one subject and grade would give percentiles that cannot be compared.
    on_baseline = set(supplied[["subject", "grade"]].itertuples(index=False, name=None))
    large_enough = norm_groups[norm_groups["n_students"] >= settings.percentiles.min_students]
    for (name, subject, grade, n_priors), priors in large_enough.sort_values("prior").groupby(GROUP):
        if (subject, grade) not in on_baseline:
            members = members_of(percentile_priors, name, n_priors)
            knots = [_knots_of(prior, scores, percentile_knots) for _, prior in priors.iterrows()]
            curves = fit_curves(members[PRIORS[:n_priors]].to_numpy(), members["scale_score"].to_numpy(), knots)
            parts.append(as_rows(curves).assign(norm_group=name, subject=subject, grade=grade, n_priors=n_priors))
    return stack(TABLES["percentile_coefficients"], parts, year)


def _latest(percentile_baseline: pd.DataFrame) -> pd.DataFrame:
    """A newer baseline replaces an older one for the norm groups that it has."""
    years = percentile_baseline["year"]
    rows = percentile_baseline[years == years.groupby(percentile_baseline["norm_group"]).transform("max")]
    return rows.assign(baseline_year=rows["baseline_year"].fillna(rows["year"])).sort_values(["prior", "tau"])


def _knots_of(prior: pd.Series, scores: pd.DataFrame, percentile_knots: pd.DataFrame) -> Array:
    """The state's knots, or else those of everyone who took the earlier test, whether or not they are still here."""
    subject, test, grade, year = prior[["prior_subject", "prior_test", "prior_grade", "prior_year"]]
    own = supplied_knots(percentile_knots, subject, test, grade, year)
    if own is not None:
        knots: Array = own[KNOTS].to_numpy(float)
        return knots
    sat = scores[(scores["year"] == year) & (scores["grade"] == grade)]
    sat = sat[(sat["subject"] == subject) & (sat["test"].isna() if pd.isna(test) else sat["test"] == test)]
    return place_knots(sat["scale_score"].to_numpy())
