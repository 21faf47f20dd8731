"""Checks that the curves are the quantile regressions that they claim to be."""

import numpy as np
import pandas as pd

from checks.recompute import systematic_sample
from checks.registry import CheckOutcome, Checks, differs, listed
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.methods.percentiles.cohorts import SIX_YEARS, tested_in_spring
from valueadded.methods.percentiles.curves import in_batches
from valueadded.methods.percentiles.inputs import supplied_knots
from valueadded.methods.percentiles.quantile_regression import Array
from valueadded.methods.percentiles.tables import KNOTS, SPLINES

SAMPLE = 500
CHECKS = Checks()
ON_THE_CURVE = 1e-7  # As a part of the range of scores.
SLACK = 1e-6  # As a part of the students.
MOST_FITS, FEWEST_CURVES = 40_000, 7  # A large norm group is held against only some of its curves.
HALF_A_THOUSANDTH = 0.000501


def b_splines(x: Array, knots: Array) -> Array:
    """The eight cubic B-splines, by the recursion of Cox and de Boor."""
    t = np.concatenate([[knots[0]] * 3, knots, [knots[-1]] * 3])
    piece = 3 + (x[:, None] >= knots[1:-1]).sum(axis=1)
    splines = [(piece == i).astype(float) for i in range(len(t) - 1)]
    for degree in (1, 2, 3):
        ramps = [(x - t[i]) / (t[i + degree] - t[i]) if t[i + degree] > t[i] else 0 * x for i in range(len(splines))]
        splines = [ramps[i] * splines[i] + (1 - ramps[i + 1]) * splines[i + 1] for i in range(len(splines) - 1)]
    return np.column_stack(splines)


def terms_and_fits(curves: pd.DataFrame, students: pd.DataFrame) -> tuple[Array, Array]:
    """Students' terms, the constant first, and their fitted values in order of τ, from one norm group's rows."""
    terms, fitted = [np.ones((len(students), 1))], np.zeros((len(students), curves["tau"].nunique()))
    for prior, rows in curves.sort_values("tau").groupby("prior"):
        terms.append(b_splines(students[f"prior_{prior}"].to_numpy(float), rows[KNOTS].to_numpy()[0])[:, 1:])
        fitted += rows["constant"].to_numpy() + terms[-1] @ rows[SPLINES].to_numpy().T
    return np.hstack(terms), fitted


def rounding_error(curves: pd.DataFrame) -> float:
    """How far two correct reckonings of a fitted value may differ."""
    return 1e-9 + 1e-12 * float(curves[["constant", *SPLINES]].abs().max().max())


@CHECKS.error("percentile_coefficients")
def right_share_lies_below_each_curve(
    percentile_coefficients: pd.DataFrame, percentile_priors: pd.DataFrame
) -> CheckOutcome:
    """At most a share tau of students lie below each fitted curve, and at least tau on or below it. The same holds
    with students weighted by any one spline, so it holds in each part of the earlier scale."""
    rows = []
    for name, curves in percentile_coefficients[percentile_coefficients["baseline_year"].isna()].groupby("norm_group"):
        members = percentile_priors[percentile_priors[f"norm_group_{curves['n_priors'].iloc[0]}"] == name]
        near = ON_THE_CURVE * np.ptp(members["scale_score"]) + rounding_error(curves)
        taus = systematic_sample(
            curves["tau"].drop_duplicates().sort_values(), max(FEWEST_CURVES, MOST_FITS // len(members))
        )
        curves, taus = curves[curves["tau"].isin(taus)], taus.to_numpy()
        least, most = np.zeros((2, 1 + 7 * curves["n_priors"].iloc[0], len(taus)))
        for batch in in_batches(members):
            terms, fitted = terms_and_fits(curves, batch)
            residuals = batch["scale_score"].to_numpy()[:, None] - fitted
            below, on = (residuals < -near) - taus, (abs(residuals) <= near).astype(float)
            # A student on the curve may count on either side. A spline is negative only beyond a state's boundary.
            surely = terms.T @ below
            least += surely + terms.clip(max=0).T @ on
            most += surely + terms.clip(min=0).T @ on
        rows.append((name, np.maximum(least, -most).clip(min=0).max() / len(members)))
    found = pd.DataFrame(rows, columns=["norm_group", "share_off"]).astype({"share_off": float})
    wrong = found[~(found["share_off"] <= SLACK)]
    return CheckOutcome(
        wrong,
        f"The growth curves of {listed(wrong['norm_group'])} do not have the right share of students below them.",
        {"norm_groups": len(found), "largest_share_off": found["share_off"].max()},
    )


@CHECKS.error("percentile_coefficients", scores=reads("subject test season grade scale_score", SIX_YEARS[:-1]))
def curves_come_from_the_right_source(
    percentile_coefficients: pd.DataFrame,
    norm_groups: pd.DataFrame,
    scores: pd.DataFrame,
    percentile_knots: pd.DataFrame,
    percentile_baseline: pd.DataFrame,
    settings: Settings,
) -> CheckOutcome:
    """Every norm group that is due curves has a hundred. They are the baseline's, or else their knots are the state's
    or the quintiles of the earlier test."""
    sat = tested_in_spring(scores).fillna({"test": ""}).groupby(["subject", "test", "grade", "year"])["scale_score"]
    baseline = percentile_baseline.sort_values("year").drop_duplicates(["norm_group", "prior", "tau"], keep="last")
    supplied = norm_groups.merge(baseline[["norm_group", "n_priors"]].drop_duplicates())
    wrong = []
    for group in norm_groups.fillna({"prior_test": ""}).itertuples():
        found = _rows_of(percentile_coefficients, group.norm_group, group.prior)
        if ((supplied["subject"] == group.subject) & (supplied["grade"] == group.grade)).any():
            given = _rows_of(baseline[baseline["n_priors"] == group.n_priors], group.norm_group, group.prior)
            right = found.shape == given.shape and not differs(found, given).any()
        elif group.n_students < settings.percentiles.min_students:
            right = found.empty
        else:
            test = (group.prior_subject, group.prior_test, group.prior_grade, group.prior_year)
            own = supplied_knots(percentile_knots, *test)
            knots = _quintile_knots(sat.get_group(test)) if own is None else own[KNOTS].to_list()
            # Rounding moves a knot by half a thousandth, and a scale with no range gets a margin of one.
            allowed = HALF_A_THOUSANDTH * np.array([3, 1, 1, 1, 1, 3])
            right = len(found) == 100 and (abs(found[KNOTS] - knots) <= allowed).all(axis=None)
        if not right:
            wrong.append(group.norm_group)
    return CheckOutcome(
        norm_groups[norm_groups["norm_group"].isin(wrong)],
        f"The growth curves of {listed(wrong)} are missing, or have the wrong knots or baseline.",
        {"norm_groups": norm_groups["norm_group"].nunique(), "on_a_baseline": supplied["norm_group"].nunique()},
    )


def _rows_of(curves: pd.DataFrame, norm_group: str, prior: int) -> pd.DataFrame:
    rows = curves[(curves["norm_group"] == norm_group) & (curves["prior"] == prior)]
    return rows.sort_values("tau")[["tau", *KNOTS, "constant", *SPLINES]]


def _quintile_knots(scores: pd.Series) -> list[float]:
    ordered = np.sort(scores)
    low, *inner, high = np.interp(np.linspace(0, len(ordered) - 1, 6), np.arange(len(ordered)), ordered)
    return [1.1 * low - 0.1 * high, *inner, 1.1 * high - 0.1 * low]
