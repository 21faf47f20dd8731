"""Variance decomposition and shrinkage: §4.8, §4.9 and §4.13 of New York City's technical report."""

import numpy as np
import pandas as pd

from valueadded.core.frames import split
from valueadded.core.step import reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.nyc.effects import ADJUSTMENT_WINDOW, WINDOWS
from valueadded.methods.nyc.tables import CELL_WINDOW, MODELLED, TABLES, UNIT_WINDOW
from valueadded.methods.nyc.teacher_model import predicted_units


def total_and_noise(units: pd.DataFrame, adjustment: float = 0.0) -> tuple[float, float]:
    """The means of the units' squared residuals and noise variances, weighted by 1 / (adjustment + noise)²."""
    noise = units["noise_variance"].to_numpy()
    weights = (adjustment + noise) ** -2.0
    return float(np.average(units["r"] ** 2, weights=weights)), float(np.average(noise, weights=weights))


@step(
    MODELLED,
    outputs=[TABLES["variance_components"]],
    teacher_effects=reads(["years_in_window", "n_students", "raw_effect", "noise_variance", *UNIT_WINDOW]),
    teacher_predictions=reads(["prediction", "experience_effect", *UNIT_WINDOW]),
)
def decompose_variance(teacher_effects: pd.DataFrame, teacher_predictions: pd.DataFrame, year: int) -> pd.DataFrame:
    """The variance decomposition of teachers' residuals, by the method of moments.

        adjustment = max(0, total of one year − total of two years − noise)
        signal     = max(0, total − adjustment − noise)

    Takes the raw effects and the teacher regression's predictions. Only a one-year window has an adjustment.

    Returns a row for each subject, grade and window, with the `mu` and `sigma` that percentiles rank against.
    """
    cells = split(predicted_units(teacher_effects, teacher_predictions), CELL_WINDOW)
    rows = []
    for (window, subject, grade), units in cells.items():
        if window not in WINDOWS:
            continue
        two_years = cells.get((ADJUSTMENT_WINDOW, subject, grade)) if window == 1 else None
        adjustment = 0.0
        if two_years is not None:
            total, noise = total_and_noise(units)
            adjustment = max(0.0, total - total_and_noise(two_years)[0] - noise)
        total, noise = total_and_noise(units, adjustment)
        signal = max(0.0, total - adjustment - noise)

        students, experience = units["n_students"], units["experience_effect"]
        experience_variance = np.average((experience - np.average(experience, weights=students)) ** 2, weights=students)
        rows.append(
            {
                "window": window,
                "subject": subject,
                "grade": grade,
                "total": total,
                "signal": signal,
                "adjustment": adjustment,
                "noise": noise,
                "signal_to_noise": signal / total if total > 0 else np.nan,
                "adjustment_estimated": window != 1 or two_years is not None,
                "years_in_window": units["years_in_window"].iloc[0],
                "n_teachers": len(units),
                "mu": np.average(shrink(units, signal, adjustment)["value_added"], weights=students),
                "sigma": np.sqrt(signal + experience_variance),
            }
        )
    return stack(TABLES["variance_components"], [pd.DataFrame(rows)], year)


def shrink(units: pd.DataFrame, signal: float, adjustment: float) -> dict[str, pd.Series]:
    """Empirical Bayes shrinkage (§4.8 and §4.9): each unit's reliability, shrunken result and standard error."""
    reliability = signal / (signal + adjustment + units["noise_variance"])
    peer = units["r"] * reliability
    return {
        "reliability": reliability,
        "peer_value_added": peer,
        "value_added": peer + units["experience_effect"],
        "se": np.sqrt(signal * (1 - reliability)),
    }
