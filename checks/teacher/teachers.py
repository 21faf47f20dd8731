"""Checks on A6 to A12: from raw effects to teachers' results."""

import numpy as np
import pandas as pd

from checks.rules import TOLERANCE, Faults, Rules, counts_differ, differs
from valueadded.common.frames import first_rows, group_means, group_numbers, split
from valueadded.settings import Settings
from valueadded.teacher.effects import WINDOWS
from valueadded.teacher.tables import CELL, CELL_WINDOW, DIMENSIONS, UNIT_WINDOW
from valueadded.teacher.teacher_model import predicted_units

RULES = Rules()


def _students(table: pd.DataFrame, by: list[str]) -> pd.Series:
    return table.groupby(by)["n_students"].sum()


@RULES.warning("teacher_effects")
def enough_teachers_to_report(
    teacher_effects: pd.DataFrame, student_models: pd.DataFrame, settings: Settings
) -> Faults:
    """Each modelled subject and grade has enough teachers in both windows."""
    due = student_models[CELL].merge(pd.DataFrame({"window": WINDOWS}), how="cross")
    cells = due.merge(teacher_effects[[*CELL_WINDOW, "year"]].drop_duplicates(), on=CELL_WINDOW, how="left")
    problem = f"Fewer than {settings.teacher.min_teachers} teachers have enough students, so nothing is reported"
    return Faults(cells.loc[cells["year"].isna(), CELL_WINDOW], problem)


@RULES.error("teacher_predictions")
def weighted_normal_equations_hold(
    teacher_effects: pd.DataFrame, teacher_predictions: pd.DataFrame, teacher_coefficients: pd.DataFrame
) -> Faults:
    """Predictions follow from the coefficients, and weighted residuals are uncorrelated with every term."""
    cells, rows = split(predicted_units(teacher_effects, teacher_predictions), CELL_WINDOW), []
    for key, coefficients in split(teacher_coefficients, CELL_WINDOW).items():
        units = cells[key]
        design = units.assign(constant=1.0)[coefficients["term"]].to_numpy()
        weights = 1 / units["noise_variance"].to_numpy()
        gaps = [
            abs(design @ coefficients["estimate"].fillna(0).to_numpy() - units["prediction"].to_numpy()).max(),
            abs((weights * units["r"].to_numpy()) @ design / weights.sum()).max(),
        ]
        rows.append((*key, np.max(gaps)))
    found = pd.DataFrame(rows, columns=[*CELL_WINDOW, "largest_gap"])
    return Faults(
        found[~(found["largest_gap"] <= TOLERANCE)], "The teacher model is not a weighted least-squares solution"
    )


@RULES.warning("teacher_models")
def full_model_is_fitted(teacher_models: pd.DataFrame, settings: Settings) -> Faults:
    """There are enough teachers to allow for experience and class make-up."""
    problem = (
        f"With fewer than {settings.teacher.min_teachers_full_model} teachers, results do not allow for class make-up"
    )
    return Faults(teacher_models[teacher_models["form"] == "constant"], problem)


@RULES.error("variance_components")
def components_add_up(variance_components: pd.DataFrame) -> Faults:
    """Signal is the total less adjustment and noise, or 0 if that is negative."""
    parts = variance_components
    expected = (parts["total"] - parts["adjustment"] - parts["noise"]).clip(lower=0)
    return Faults(parts[differs(parts["signal"], expected)], "Variance components do not add up")


@RULES.warning("variance_components")
def adjustment_is_estimated(variance_components: pd.DataFrame) -> Faults:
    """Last year was modelled, so one-year results allow for year-to-year movement."""
    rows = variance_components[~variance_components["adjustment_estimated"]]
    return Faults(rows, "Last year was not modelled, so one-year results count a class's good or bad year as signal")


@RULES.warning("variance_components")
def teachers_can_be_told_apart(variance_components: pd.DataFrame) -> Faults:
    """Teachers differ by more than noise."""
    return Faults(variance_components[variance_components["signal"] <= 0], "The data cannot tell these teachers apart")


@RULES.error("teacher_value_added")
def results_add_up(teacher_value_added: pd.DataFrame, settings: Settings) -> Faults:
    """Value-added is the shrunken residual plus experience, and its bounds lie evenly about it."""
    rows = teacher_value_added
    expected = (rows["raw_effect"] - rows["prediction"]) * rows["reliability"] + rows["experience_effect"]
    return Faults(rows[differs(rows["value_added"], expected) | _uneven(rows, settings)], "Results do not add up")


def _uneven(rows: pd.DataFrame, settings: Settings) -> pd.Series:
    margin = settings.teacher.interval_z * rows["se"]
    return differs(rows["lower"], rows["value_added"] - margin) | differs(rows["upper"], rows["value_added"] + margin)


def _falling(rows: pd.DataFrame, by: list[str], value: str, percentile: str) -> pd.DataFrame:
    ranked = rows.sort_values([*by, value])
    return ranked[ranked.groupby(by)[percentile].diff() < -TOLERANCE]


@RULES.error("teacher_value_added")
def percentiles_rise_with_value_added(teacher_value_added: pd.DataFrame) -> Faults:
    """Higher value-added never has a lower percentile, citywide or among peers."""
    rows = teacher_value_added[
        [*UNIT_WINDOW, "value_added", "percentile", "peer_quintile", "peer_value_added", "peer_percentile"]
    ]
    citywide = _falling(rows, CELL_WINDOW, "value_added", "percentile")
    peers = _falling(rows, [*CELL_WINDOW, "peer_quintile"], "peer_value_added", "peer_percentile")
    return Faults(pd.concat([citywide, peers]), "Percentiles fall as value-added rises")


@RULES.warning("teacher_value_added")
def teachers_are_identified(teacher_value_added: pd.DataFrame) -> Faults:
    """Every teacher's students link them to the main body of classes."""
    rows = teacher_value_added
    flagged = rows.loc[
        rows["outside_main_group"] | rows["alone_in_group"], [*UNIT_WINDOW, "outside_main_group", "alone_in_group"]
    ]
    return Faults(flagged, "Results are flagged because they cannot be fully separated from last year's classes")


@RULES.error("teacher_subgroups")
def subgroups_average_to_the_whole(teacher_subgroups: pd.DataFrame, teacher_value_added: pd.DataFrame) -> Faults:
    """In each dimension, a teacher's groups hold all their students and average to their value-added."""
    groups = teacher_subgroups
    unit = group_numbers(*(groups[name] for name in UNIT_WINDOW))
    part = group_numbers(unit, groups["dimension"])
    owner = unit[first_rows(part)]
    keys = groups[UNIT_WINDOW].take(first_rows(unit)).assign(unit=np.arange(unit.max(initial=-1) + 1))
    whole = keys.merge(teacher_value_added[[*UNIT_WINDOW, "n_students", "value_added"]], on=UNIT_WINDOW, how="outer")
    grouped = whole.dropna(subset="unit").sort_values("unit")
    wrong = differs(np.bincount(part, groups["n_students"]), grouped["n_students"].to_numpy()[owner])
    wrong |= differs(
        group_means(part, groups["value_added"], groups["n_students"]), grouped["value_added"].to_numpy()[owner]
    )
    sound = np.bincount(owner, ~wrong) == len(DIMENSIONS)
    return Faults(pd.concat([grouped[~sound], whole[whole["unit"].isna()]]), "Subgroups do not average to the whole")


@RULES.error("grade_totals")
def totals_hold_every_student(grade_totals: pd.DataFrame, teacher_value_added: pd.DataFrame) -> Faults:
    """Grade totals hold the same students as the teachers' results."""
    counts = (_students(table, CELL_WINDOW) for table in (teacher_value_added, grade_totals))
    return Faults(counts_differ(CELL_WINDOW, *counts), "Grade totals miss students")
