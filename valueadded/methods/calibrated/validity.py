"""Evidence on both estimators, from the user's own data."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.correlation import correlation, slope
from valueadded.core.frames import of_year, split
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, WITH_LAST_YEAR, reads, step
from valueadded.core.typed_frames import empty, stack
from valueadded.methods.calibrated.placebo import placebo_estimates
from valueadded.methods.calibrated.results import for_units
from valueadded.methods.calibrated.tables import MAKE_UP, TABLES
from valueadded.methods.nyc.effects import teacher_effects as pooled_effects
from valueadded.methods.nyc.results import teacher_results
from valueadded.methods.nyc.tables import CATEGORIES, CELL, CELL_WINDOW, MODELLED, UNIT, UNIT_WINDOW
from valueadded.methods.nyc.tables import TABLES as TEACHER_TABLES
from valueadded.methods.nyc.teacher_model import fit_teacher_models
from valueadded.methods.nyc.variance import decompose_variance

PLACEBO_WINDOW = 3
COMPARED = ["year", *UNIT_WINDOW, "value_added", "adjusted_effect", "category", "significant"]


class Validity(NamedTuple):
    """The tables that `assess_validity` returns."""

    teacher_validity: pd.DataFrame
    category_transitions: pd.DataFrame


@step(
    MODELLED,
    outputs=[TABLES["teacher_validity"], TABLES["category_transitions"]],
    config_sections=["teacher", "growth", "calibrated"],
    teacher_value_added=reads(
        ["raw_effect", "prediction", "experience_effect", "value_added", "category", "significant", *UNIT_WINDOW],
        WITH_LAST_YEAR,
    ),
    teacher_calibrated=reads([*COMPARED], WITH_LAST_YEAR),
    teacher_effects=reads([*UNIT_WINDOW, *MAKE_UP]),
    placebo_years=reads([*TABLES["placebo_years"].names], THREE_YEARS),
    student_models=reads("subject grade dof error_sum_squares residual_sum_squares", THREE_YEARS),
)
def assess_validity(
    teacher_value_added: pd.DataFrame,
    teacher_calibrated: pd.DataFrame,
    teacher_effects: pd.DataFrame,
    placebo_years: pd.DataFrame,
    student_models: pd.DataFrame,
    year: int,
    settings: Settings,
) -> Validity:
    """Stability, forecast slopes, correlations with class make-up and placebo results, for both estimators.

    Takes both sets of results for this year and the last, and three years of the placebo and the student models.

    Returns a row for each statistic, and how many teachers moved between each pair of categories.
    """
    unshrunken = teacher_value_added["raw_effect"] - teacher_value_added["prediction"]
    published = teacher_value_added.assign(adjusted_effect=unshrunken + teacher_value_added["experience_effect"])
    placebos = _placebo_results(placebo_years, student_models, year, settings)
    make_up = teacher_effects[[*UNIT_WINDOW, *MAKE_UP]]
    rows, transitions = [], []
    for estimator, results in {"published": published[COMPARED], "calibrated": teacher_calibrated[COMPARED]}.items():
        now, last = of_year(results, year).merge(make_up, on=UNIT_WINDOW), of_year(results, year - 1)
        for key, units in split(now, CELL_WINDOW).items():
            make_up_rows = [
                (f"correlation_with_{name}", correlation(units["value_added"], units[name])) for name in MAKE_UP
            ]
            rows += [(*key, estimator, *found, np.nan, len(units)) for found in (*_spread(units, ""), *make_up_rows)]
        for key, units in split(placebos[estimator], CELL_WINDOW).items():
            rows += [(*key, estimator, *found, np.nan, len(units)) for found in _spread(units, "placebo_")]
        pairs = now[now["window"] == 1].merge(last, on=UNIT, suffixes=("", "_last"))
        for (window, *cell), units in split(pairs, ["window_last", *CELL]).items():
            earlier = units["value_added_last"]
            if window == 1:
                stability = ("year_to_year_correlation", correlation(earlier, units["value_added"]), np.nan)
                rows.append((window, *cell, estimator, *stability, len(units)))
                transitions.append(_transitions(units).assign(estimator=estimator, subject=cell[0], grade=cell[1]))
            else:
                rows.append(
                    (window, *cell, estimator, "forecast_slope", *slope(earlier, units["adjusted_effect"]), len(units))
                )

    both = of_year(published[COMPARED], year).merge(of_year(teacher_calibrated, year), on=UNIT_WINDOW).dropna()
    for key, units in split(both, CELL_WINDOW).items():
        rows.append(
            (
                *key,
                "both",
                "category_disagreement",
                (units["category_x"] != units["category_y"]).mean(),
                np.nan,
                len(units),
            )
        )
    statistics = pd.DataFrame(rows, columns=[*CELL_WINDOW, "estimator", "statistic", "value", "se", "n_teachers"])
    return Validity(
        stack(TABLES["teacher_validity"], [statistics.sort_values([*CELL_WINDOW, "estimator", "statistic"])], year),
        stack(TABLES["category_transitions"], transitions, year),
    )


def _placebo_results(
    placebo_years: pd.DataFrame, student_models: pd.DataFrame, year: int, settings: Settings
) -> dict[str, pd.DataFrame]:
    # Shuffled classes are of nobody in particular, so no student is in two of them.
    effects = pooled_effects(
        placebo_years, student_models, empty(TEACHER_TABLES["samples"]), year, settings, [PLACEBO_WINDOW]
    ).teacher_effects
    if effects.empty:
        return {"published": effects, "calibrated": effects}
    estimates = placebo_estimates(placebo_years, year, PLACEBO_WINDOW, settings)
    themselves = effects.assign(member_id=effects["teacher_id"])
    predictions = fit_teacher_models(effects, year, settings).teacher_predictions
    components = decompose_variance(effects, predictions, year)
    return {
        "published": teacher_results(
            effects, predictions, components, empty(TEACHER_TABLES["proficiency_ratings"]), year, settings
        ),
        "calibrated": for_units(effects[UNIT_WINDOW], estimates, themselves, settings),
    }


def _spread(units: pd.DataFrame, prefix: str) -> Iterator[tuple[str, Any]]:
    yield f"{prefix}share_significant", units["significant"].mean()
    yield f"{prefix}sd_of_estimates", units["value_added"].std()


def _transitions(pairs: pd.DataFrame) -> pd.DataFrame:
    every = pd.MultiIndex.from_product([CATEGORIES, CATEGORIES], names=["last_category", "category"])
    counts = pairs.groupby(["category_last", "category"]).size().reindex(every, fill_value=0)
    share = counts / counts.groupby("last_category").transform("sum")
    return pd.DataFrame({"n_teachers": counts, "share": share}).reset_index()
