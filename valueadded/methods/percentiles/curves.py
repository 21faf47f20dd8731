"""The hundred quantile curves of one norm group, and where a score stands among them (D3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from valueadded.methods.percentiles.quantile_regression import Array, fit_quantiles
from valueadded.methods.percentiles.splines import design_matrix
from valueadded.methods.percentiles.tables import KNOTS, PRIORS, SPLINES

TAUS = (np.arange(100) + 0.5) / 100
LOWEST, HIGHEST = 1, 99
# Rounding makes a curve that passes through a student's score equal to it, so that it does not count as below.
CUT_DECIMALS = 5
STUDENTS_AT_ONCE = 5_000
CURVE_COLUMNS = ["norm_group", "prior", "tau", *KNOTS, "constant", *SPLINES]


@dataclass(frozen=True)
class Curves:
    knots: Sequence[Array]  # For each prior, the latest first.
    coefficients: Array  # A row for each term, and a column for each τ.

    @property
    def priors(self) -> list[str]:
        return PRIORS[: len(self.knots)]

    def cut_scores(self, students: pd.DataFrame) -> Array:
        """Each student's hundred fitted values, in rising order even where curves cross."""
        fitted = design_matrix(students[self.priors].to_numpy(float), self.knots) @ self.coefficients
        return np.sort(fitted, axis=1).round(CUT_DECIMALS)


def fit_curves(priors: Array, scores: Array, knots: Sequence[Array]) -> Curves:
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
    return np.asarray((cut_scores < scores[:, None]).sum(axis=1))


def growth_percentiles(cut_scores: Array, scores: Array) -> Array:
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
    found = {}
    for name, rows in percentile_coefficients.sort_values("tau").groupby("norm_group"):
        priors = [part for _, part in rows.groupby("prior")]
        constant = sum(part["constant"].to_numpy() for part in priors)
        coefficients = np.vstack([constant, *(part[SPLINES].to_numpy().T for part in priors)])
        found[name] = Curves([part[KNOTS].to_numpy()[0] for part in priors], coefficients)
    return found
