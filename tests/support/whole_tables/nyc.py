"""New York's tables, worked out a second way."""

import numpy as np
import pandas as pd

from checks.recompute import agreement, compare, query
from checks.registry import CheckOutcome, Checks
from valueadded.core.frames import split
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.methods.nyc.descriptives import LEVELS, SHARES
from valueadded.methods.nyc.effects import WINDOWS
from valueadded.methods.nyc.regression import column_lengths, independent_terms, qr_r
from valueadded.methods.nyc.tables import (
    CELL,
    CELL_WINDOW,
    COVARIATES,
    EXPERIENCE_TERMS,
    STUDENT,
    TEACHER_TERMS,
    UNIT_WINDOW,
)

CHECKS = Checks()


def _described(report_table: str, rows: str, statistics: dict[str, str]) -> str:
    """SQL for the mean, spread and count of some expressions in each subject and grade."""
    figures = ", ".join(
        f"{{'statistic': '{name}', 'value': favg(({sql})::DOUBLE), 'sd': stddev(({sql})::DOUBLE), 'n': count({sql})}}"
        for name, sql in statistics.items()
    )
    return f"""
        SELECT subject, grade, '{report_table}' AS report_table, unnest([{figures}], recursive := true)
        FROM {rows} GROUP BY subject, grade"""


@CHECKS.error(
    "descriptive_statistics",
    spring_scores=reads([*STUDENT, "scale_score", "level"]),
    samples=reads([*STUDENT, "prior", "other", *COVARIATES]),
)
def descriptions_match_the_data_in_full(
    descriptive_statistics: pd.DataFrame,
    spring_scores: pd.DataFrame,
    z_scores: pd.DataFrame,
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    teacher_effects: pd.DataFrame,
) -> CheckOutcome:
    """Each count, share, mean and spread is the one that a query finds from the students' and teachers' own rows."""
    levels = {"score": "scale_score", "z": "z"}
    for level in LEVELS:
        levels[f"level_{level}_share"] = f"level = {level}"
        levels[f"level_{level}_score"] = f"if(level = {level}, scale_score, NULL)"
        levels[f"level_{level}_z"] = f"if(level = {level}, z, NULL)"
    powers = {
        f"{name}{suffix}": " * ".join([name] * power)
        for name in ("prior", "other")
        for power, suffix in enumerate(("", "_sq", "_cu"), 1)
    }
    bases = {
        "district_years_6_to_10": "1 - " + " - ".join(term for term in TEACHER_TERMS if "district_years" in term),
        "grade_years_1": "1 - " + " - ".join(term for term in TEACHER_TERMS if "grade_years" in term),
    }
    tables = [
        "SELECT subject, grade, '3.1', 'n_tested', count(*), NULL, count(*) FROM z_scores GROUP BY subject, grade",
        _described("3.3.1", "completed", powers | {"other_imputed": "imputed"}),
        _described("3.3.1", "tested SEMI JOIN samples USING (subject, grade)", {"prior_missing": "NOT in_sample"}),
        _described("3.3.2.2", "samples", {name: name for name in COVARIATES}),
        _described("3.3.4", 'teacher_effects WHERE "window" = 1', {name: name for name in TEACHER_TERMS} | bases),
    ]
    expected = query(
        f"""
        WITH tested AS (
            SELECT subject, grade, scale_score, level, z, prior IS NOT NULL AS in_sample
            FROM z_scores JOIN spring_scores USING (subject, grade, student_id)
            LEFT JOIN samples USING (subject, grade, student_id)
        ), completed AS (
            SELECT subject, grade, prior, coalesce(samples.other, imputations.other) AS other,
                imputations.other IS NOT NULL AS imputed
            FROM samples LEFT JOIN imputations USING (subject, grade, student_id)
        )
        FROM ({" UNION ALL ".join([_described("3.2.2", "tested", levels), *tables])}) WHERE n > 0""",
        spring_scores=spring_scores,
        z_scores=z_scores,
        samples=samples,
        imputations=imputations,
        teacher_effects=teacher_effects,
    )
    expected["sd"] = expected["sd"].mask(expected["statistic"].isin(SHARES))
    key = [*CELL, "report_table", "statistic"]
    return agreement(compare("descriptive_statistics", descriptive_statistics, expected, key, tolerance=1e-6))


@CHECKS.error("teacher_predictions")
def weighted_normal_equations_hold_in_full(
    teacher_effects: pd.DataFrame,
    teacher_predictions: pd.DataFrame,
    teacher_coefficients: pd.DataFrame,
    teacher_models: pd.DataFrame,
    settings: Settings,
) -> CheckOutcome:
    """Coefficients and predictions are those that solve the weighted normal equations, by NumPy's pseudo-inverse."""
    by_cell = split(teacher_effects.assign(constant=1.0), CELL_WINDOW)
    predictions = [teacher_predictions[[*UNIT_WINDOW, "prediction", "experience_effect"]][:0]]
    coefficients = [teacher_coefficients[[*CELL_WINDOW, "term", "estimate", "se"]][:0]]
    models = [teacher_models[[*CELL_WINDOW, "n_teachers", "dof"]][:0]]
    for (window, *cell), units in by_cell.items():
        deciding = units if window in WINDOWS else by_cell.get((1, *cell))
        if deciding is None:
            continue
        terms = pd.Index(TEACHER_TERMS if len(deciding) >= settings.teacher.min_teachers_full_model else ["constant"])
        weighted = units[[*terms, "raw_effect"]].div(np.sqrt(units["noise_variance"]), axis=0)
        design = weighted[terms].to_numpy()
        kept = terms[independent_terms(qr_r(design), column_lengths(design))]
        inverse = pd.DataFrame(np.linalg.pinv(weighted[kept], rcond=1e-15), kept)
        estimate, dof = inverse @ weighted["raw_effect"], len(units) - len(kept)
        variance = ((weighted["raw_effect"] - weighted[kept] @ estimate) ** 2).sum() / dof
        parts = units[kept] * estimate
        experience = parts.filter(EXPERIENCE_TERMS).sum(axis=1)
        predictions.append(units[UNIT_WINDOW].assign(prediction=parts.sum(axis=1), experience_effect=experience))
        if window in WINDOWS:
            key = units[CELL_WINDOW].iloc[0]
            found = pd.DataFrame({"estimate": estimate, "se": np.sqrt(variance * (inverse**2).sum(axis=1))})
            coefficients.append(found.reindex(terms).reset_index(names="term").assign(**key))
            models.append(pd.DataFrame([{**key, "n_teachers": len(units), "dof": dof}]))
    # linearmodels inverts X'X, which costs digits where terms are nearly alike.
    return agreement(
        compare("teacher_predictions", teacher_predictions, pd.concat(predictions), UNIT_WINDOW, 1e-6),
        compare("teacher_coefficients", teacher_coefficients, pd.concat(coefficients), [*CELL_WINDOW, "term"], 1e-5),
        compare("teacher_models", teacher_models, pd.concat(models), CELL_WINDOW),
    )
