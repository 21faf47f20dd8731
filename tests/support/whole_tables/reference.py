"""Gains and standing against the state, worked out from the input itself. Each sitting must have one test."""

import pandas as pd

from checks.recompute import agreement, compare, query
from checks.registry import CheckOutcome, Checks

CHECKS = Checks()
FOUR_YEARS = (-3, -2, -1, 0)
SPRING_Z = """
    SELECT year, subject, grade, student_id, school_id, level, proficient, reported_percentile,
        (scale_score - mean_score) / sd_score AS z
    FROM scores LEFT JOIN reference USING (year, subject, grade, season)
    WHERE season = 'spring' AND scale_score IS NOT NULL"""


@CHECKS.error("reference_gains", scores=FOUR_YEARS, reference_scores=FOUR_YEARS)
def gains_follow_from_the_input_in_full(
    reference_gains: pd.DataFrame, scores: pd.DataFrame, reference_scores: pd.DataFrame, year: int
) -> CheckOutcome:
    """Every row, each grade's too, has the figures that a query finds from spring to spring."""
    expected = query(
        f"""
        WITH z AS ({SPRING_Z}),
        rows AS (
            SELECT "window", now.*, now.z - before.z AS gain,
                if(by_school, now.school_id, NULL) AS owner, if(by_grade, now.grade, NULL) AS part
            FROM z now LEFT JOIN z before ON (before.student_id, before.subject, before.year + 1, before.grade + 1)
                = (now.student_id, now.subject, now.year, now.grade),
                (VALUES (1), (3)) w ("window"), (VALUES (true), (false)) s (by_school),
                (VALUES (true), (false)) g (by_grade)
            WHERE now.year > $year - "window"),
        sized AS (
            SELECT *, count(gain) OVER (PARTITION BY "window", subject, owner, part, year, school_id, grade) AS n
            FROM rows)
        SELECT "window", subject, owner AS school_id, part AS grade, count(gain) AS n_students,
            count(DISTINCT year) FILTER (gain IS NOT NULL) AS n_years, avg(z) FILTER (gain IS NOT NULL) AS mean_z,
            max(year) FILTER (gain IS NOT NULL) AS last_year, avg(gain) AS gain,
            stddev(gain) / sqrt(count(gain)) AS students_se,
            0.12 * sqrt(sum(n) FILTER (gain IS NOT NULL)) / count(gain) AS luck_se,
            count(reported_percentile) AS n_percentiles,
            if(count(DISTINCT student_id) FILTER (reported_percentile > 0) >= 6, median(reported_percentile), NULL)
                AS median_percentile
        FROM sized GROUP BY ALL HAVING count(DISTINCT student_id) FILTER (gain IS NOT NULL) >= 6""",
        {"year": year},
        scores=scores,
        reference=reference_scores,
    )
    found = reference_gains.dropna(subset="gain")
    return agreement(compare("reference_gains", found, expected, ["window", "subject", "school_id", "grade"]))


@CHECKS.error("reference_standing")
def standing_follows_from_the_input_in_full(
    reference_standing: pd.DataFrame, scores: pd.DataFrame, reference_scores: pd.DataFrame
) -> CheckOutcome:
    """Each school has the mean z, and its tests the state's share of proficient students, that a query finds."""
    expected = query(
        f"""
        SELECT subject, school_id, count(*) AS n_tested, count(z) AS n_students, avg(z) AS mean_z,
            avg(proficient) FILTER (level IS NOT NULL) AS state_proficient
        FROM ({SPRING_Z}) GROUP BY subject, ROLLUP (school_id) HAVING count(z) >= 6""",
        scores=scores,
        reference=reference_scores,
    )
    return agreement(compare("reference_standing", reference_standing, expected, ["subject", "school_id"]))
