"""The check on the descriptive statistics."""

import pandas as pd

from checks.rules import Faults, Rules
from checks.second_opinion import agreement, compare, query
from valueadded.core.step import reads
from valueadded.methods.nyc.descriptives import LEVELS, SHARES
from valueadded.methods.nyc.tables import CELL, COVARIATES, STUDENT, TEACHER_TERMS

RULES = Rules()


def _described(report_table: str, rows: str, statistics: dict[str, str]) -> str:
    """SQL for the mean, spread and count of some expressions in each subject and grade."""
    figures = ", ".join(
        f"{{'statistic': '{name}', 'value': favg(({sql})::DOUBLE), 'sd': stddev(({sql})::DOUBLE), 'n': count({sql})}}"
        for name, sql in statistics.items()
    )
    return f"""
        SELECT subject, grade, '{report_table}' AS report_table, unnest([{figures}], recursive := true)
        FROM {rows} GROUP BY subject, grade"""


@RULES.error(
    "descriptive_statistics",
    spring_scores=reads([*STUDENT, "scale_score", "level"]),
    samples=reads([*STUDENT, "prior", "other", *COVARIATES]),
)
def descriptions_match_the_data(
    descriptive_statistics: pd.DataFrame,
    spring_scores: pd.DataFrame,
    z_scores: pd.DataFrame,
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    teacher_effects: pd.DataFrame,
) -> Faults:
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
