"""The growth percentiles' tables, worked out a second way."""

import pandas as pd

from checks.recompute import agreement, compare, query
from checks.registry import CheckOutcome, Checks
from valueadded.core.step import reads

CHECKS = Checks()


@CHECKS.error("chance_outcomes", level_chances=reads("subject student_id next_grade level chance", (-1,)))
def chances_are_compared_in_full(
    chance_outcomes: pd.DataFrame, level_chances: pd.DataFrame, percentile_priors: pd.DataFrame
) -> CheckOutcome:
    """Each fifth of last year's chances has the count, the mean and the outcome that a query finds."""
    expected = query(
        """
        SELECT least(round(100 * chance)::INT // 20, 4) / 5 AS chances_from, count(*) AS n_chances,
            count(DISTINCT student_id) AS n_students,
            avg(chance) AS mean_chance, avg((now.level >= given.level)::INT) AS share_reached
        FROM given JOIN now USING (subject, student_id)
        WHERE grade = next_grade AND now.level IS NOT NULL GROUP BY 1""",
        given=level_chances,
        now=percentile_priors,
    )
    return agreement(compare("chance_outcomes", chance_outcomes, expected, ["chances_from"]))


@CHECKS.error("chance_outcomes_by_group", level_chances=reads("subject student_id next_grade level chance", (-1,)))
def groups_chances_are_compared_in_full(
    chance_outcomes_by_group: pd.DataFrame,
    level_chances: pd.DataFrame,
    percentile_priors: pd.DataFrame,
    students: pd.DataFrame,
) -> CheckOutcome:
    """The open chances of those on free lunch, and of the others, have the record that a query finds."""
    expected = query(
        """
        SELECT CASE WHEN free_lunch THEN 'yes' ELSE 'no' END AS "group", count(*) AS n_chances,
            count(DISTINCT student_id) AS n_students, avg(chance) AS mean_chance,
            avg((now.level >= given.level)::INT) AS share_reached
        FROM given JOIN now USING (subject, student_id) JOIN students USING (student_id)
        WHERE now.grade = given.next_grade AND now.level IS NOT NULL AND round(100 * chance) BETWEEN 20 AND 79
            AND (SELECT bool_or(free_lunch) FROM students)
        GROUP BY ALL""",
        given=level_chances,
        now=percentile_priors,
        students=students[["student_id", "free_lunch"]],
    )
    found = chance_outcomes_by_group.query("dimension == 'free_lunch'")
    return agreement(compare("chance_outcomes_by_group", found, expected, ["group"]))
