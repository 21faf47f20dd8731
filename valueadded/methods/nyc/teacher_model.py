"""The weighted teacher regression: §3.3.4 and §4.7 of New York City's technical report."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.frames import split
from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.nyc.effects import ADJUSTMENT_WINDOW, WINDOWS
from valueadded.methods.nyc.regression import coefficient_columns, column_lengths, f_test, independent_terms, qr_r
from valueadded.methods.nyc.tables import CELL_WINDOW, EXPERIENCE_TERMS, MODELLED, TABLES, TEACHER_TERMS, UNIT_WINDOW


class TeacherModels(NamedTuple):
    """The tables that `fit_teacher_models` returns."""

    teacher_models: pd.DataFrame
    teacher_coefficients: pd.DataFrame
    teacher_predictions: pd.DataFrame


@step(
    MODELLED,
    outputs=[TABLES["teacher_models"], TABLES["teacher_coefficients"], TABLES["teacher_predictions"]],
    config_sections=["teacher"],
    teacher_effects=reads(["years_in_window", "raw_effect", "noise_variance", *UNIT_WINDOW, *TEACHER_TERMS]),
)
def fit_teacher_models(teacher_effects: pd.DataFrame, year: int, settings: Settings) -> TeacherModels:
    """Weighted least squares of raw effects on teachers' experience and the make-up of their classes.

        raw_effect = γ · terms + residual,  with weight 1 / noise_variance

    Takes the raw effects, and fits each subject, grade and window. With too few teachers only a constant is fitted.
    Returns each model's summary and coefficients, and each unit's prediction and experience effect.
    """
    cells = split(teacher_effects, CELL_WINDOW)
    models, coefficients, predictions = [], [], []
    for (window, *cell), units in cells.items():
        # The two-year model is compared with the one-year model, so it takes that one's form.
        deciding = cells.get((1, *cell)) if window == ADJUSTMENT_WINDOW else units
        if deciding is None:
            continue
        fit = _fit(units, full=len(deciding) >= settings.teacher.min_teachers_full_model)
        predictions.append(fit.teacher_predictions)
        if window in WINDOWS:
            models.append(fit.teacher_models)
            coefficients.append(fit.teacher_coefficients)
    return TeacherModels(
        stack(TABLES["teacher_models"], models, year),
        stack(TABLES["teacher_coefficients"], coefficients, year),
        stack(TABLES["teacher_predictions"], predictions, year),
    )


def _fit(units: pd.DataFrame, full: bool) -> TeacherModels:
    from linearmodels.iv import IV2SLS  # Slow to import. With no instruments it is weighted least squares.

    terms = list(TEACHER_TERMS) if full else ["constant"]
    design = units[terms].to_numpy() if full else np.ones((len(units), 1))
    effect, weights = units["raw_effect"].to_numpy(), 1 / units["noise_variance"].to_numpy()
    weighted = design * np.sqrt(weights)[:, None]
    kept = independent_terms(qr_r(weighted), column_lengths(weighted))
    fit = IV2SLS(effect, design[:, kept], None, None, weights=weights).fit(cov_type="unadjusted", debiased=True)

    dof = len(units) - len(kept)
    columns = coefficient_columns(len(terms), kept, fit.params.to_numpy(), fit.std_errors.to_numpy(), dof)
    estimates = np.nan_to_num(columns["estimate"])
    prediction = design @ estimates
    n_experience = len(EXPERIENCE_TERMS) if full else 0
    # With no constant, R² and F measure from zero, as Stata's do.
    total, unexplained = weights @ effect**2, weights @ (effect - prediction) ** 2
    model = {
        "form": "full" if full else "constant",
        "years_in_window": units["years_in_window"].iloc[0],
        "n_teachers": len(units),
        "dof": dof,
        "adjusted_r2": 1 - (unexplained / dof) / (total / len(units)) if full and total > 0 else np.nan,
        **f_test("model_f", total, unexplained, len(kept) if full else 0, dof),
    }
    key = units[CELL_WINDOW].iloc[0]
    return TeacherModels(
        pd.DataFrame([model]).assign(**key),
        pd.DataFrame({"term": terms, **columns}).assign(**key),
        units[UNIT_WINDOW].assign(
            prediction=prediction, experience_effect=design[:, :n_experience] @ estimates[:n_experience]
        ),
    )


def predicted_units(teacher_effects: pd.DataFrame, teacher_predictions: pd.DataFrame) -> pd.DataFrame:
    """Effects beside their predictions, with the teacher model's residual as `r`."""
    units = teacher_effects.merge(teacher_predictions.drop(columns="year"), on=UNIT_WINDOW, validate="1:1")
    return units.assign(r=units["raw_effect"] - units["prediction"])
