"""The curves worked out from their definition, with none of the steps' code."""

import numpy as np
import pandas as pd

from valueadded.methods.percentiles.quantile_regression import Array
from valueadded.methods.percentiles.tables import KNOTS, SPLINES

SAMPLE = 500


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
