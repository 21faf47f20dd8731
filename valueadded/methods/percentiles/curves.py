"""One norm group's hundred quantile curves: "A student's percentile" in docs/percentiles-method.md."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from valueadded.methods.percentiles.quantile_regression import Array, fit_quantiles
from valueadded.methods.percentiles.tables import KNOTS, PRIORS, SPLINES

DEGREE = 3
KNOT_QUANTILES = (0.2, 0.4, 0.6, 0.8)
BOUNDARY_MARGIN = 0.1
TERMS_PER_PRIOR = len(KNOT_QUANTILES) + DEGREE
TAUS = (np.arange(100) + 0.5) / 100
LOWEST, HIGHEST = 1, 99
# Rounding makes a curve that passes through a student's score equal to it, so that it does not count as below.
CUT_DECIMALS = 5
STUDENTS_AT_ONCE = 5_000
CURVE_COLUMNS = ["norm_group", "prior", "tau", *KNOTS, "constant", *SPLINES]


def place_knots(scores: Array) -> Array:
    """The lower boundary, four knots and the upper boundary, from all the scores on one scale."""
    # Where every score is the same there is no range, and any margin gives the same fit.
    margin = max(BOUNDARY_MARGIN * np.ptp(scores), 0.001)
    knots = [scores.min() - margin, *np.quantile(scores, KNOT_QUANTILES), scores.max() + margin]
    return np.array([_to_thousandths(knot) for knot in knots])


def _to_thousandths(value: float) -> float:
    """Round as R does, which NumPy does not at a half: to the nearer in floating point, and only then to the even."""
    down, up = math.floor(value * 1000), math.ceil(value * 1000)
    return min((value - down / 1000, down % 2, down), (up / 1000 - value, up % 2, up))[2] / 1000


def spline_terms(scores: Array, knots: Array) -> Array:
    """The basis less its first column. Knots that coincide all count, and the end pieces run on past the boundaries."""
    from scipy.interpolate import BSpline  # Slow to import.

    padded = np.pad(knots, DEGREE, mode="edge")
    return np.asarray(BSpline(padded, np.eye(TERMS_PER_PRIOR + 1)[:, 1:], DEGREE)(scores))


def design_matrix(priors: Array, knots: Sequence[Array]) -> Array:
    """`priors` has a column for each earlier score, the latest first, and `knots` an entry for each."""
    splines = (spline_terms(scores, its_knots) for scores, its_knots in zip(priors.T, knots, strict=True))
    return np.column_stack([np.ones(len(priors)), *splines])


@dataclass(frozen=True)
class Curves:
    """A norm group's curves: the knots of each earlier score, and coefficients of terms × quantiles."""

    knots: Sequence[Array]  # For each prior, the latest first.
    coefficients: Array  # A row for each term, and a column for each τ.

    @property
    def priors(self) -> list[str]:
        """The columns of the earlier scores that the curves use."""
        return PRIORS[: len(self.knots)]

    def cut_scores(self, students: pd.DataFrame) -> Array:
        """Each student's hundred fitted values, in rising order even where curves cross."""
        fitted = design_matrix(students[self.priors].to_numpy(float), self.knots) @ self.coefficients
        return np.sort(fitted, axis=1).round(CUT_DECIMALS)


def fit_curves(priors: Array, scores: Array, knots: Sequence[Array]) -> Curves:
    """Quantile regressions of this year's scores on cubic B-splines of the earlier scores, at a hundred quantiles.

    Takes `priors`, of students × earlier scores, a score for each student, and each earlier score's knots. Returns the
    curves.
    """
    # Students with the same scores become one weighted row. Those rows are sorted by score, so neither ids nor the
    # order of the input can decide between fits that are equally good.
    alike = pd.DataFrame(np.column_stack([priors, scores])).value_counts(sort=False).sort_index()
    rows = alike.index.to_frame().to_numpy()
    # The matrices are so narrow that more threads only add cost.
    with threadpool_limits(1):
        design = design_matrix(rows[:, :-1], knots)
        return Curves(knots, fit_quantiles(design, rows[:, -1], alike.to_numpy(float), TAUS))


def in_batches(students: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A hundred cut scores for each student of a large state would not fit in a laptop's memory."""
    for start in range(0, len(students), STUDENTS_AT_ONCE):
        yield students.iloc[start : start + STUDENTS_AT_ONCE]


def cuts_below(cut_scores: Array, scores: Array) -> Array:
    """How many of each student's cut scores, given as students × quantiles, lie below their score."""
    return np.asarray((cut_scores < scores[:, None]).sum(axis=1))


def growth_percentiles(cut_scores: Array, scores: Array) -> Array:
    """Each student's growth percentile: `cuts_below`, kept between 1 and 99."""
    return np.clip(cuts_below(cut_scores, scores), LOWEST, HIGHEST)


def as_rows(curves: Curves) -> pd.DataFrame:
    """The curves as `percentile_coefficients` holds them."""
    constant, splines = curves.coefficients[0], np.split(curves.coefficients[1:], len(curves.knots))
    return pd.concat(
        pd.DataFrame(terms.T, columns=SPLINES).assign(
            prior=prior, tau=TAUS, constant=constant if prior == 1 else 0.0, **dict(zip(KNOTS, knots, strict=True))
        )
        for prior, (knots, terms) in enumerate(zip(curves.knots, splines, strict=True), start=1)
    )


def curves_by_group(percentile_coefficients: pd.DataFrame) -> dict[str, Curves]:
    """Each norm group's curves, rebuilt from the stored table of coefficients."""
    found = {}
    for name, rows in percentile_coefficients.sort_values("tau").groupby("norm_group"):
        priors = [part for _, part in rows.groupby("prior")]
        constant = sum(part["constant"].to_numpy() for part in priors)
        coefficients = np.vstack([constant, *(part[SPLINES].to_numpy().T for part in priors)])
        found[name] = Curves([part[KNOTS].to_numpy()[0] for part in priors], coefficients)
    return found
