"""The US records' tables, worked out a second way."""

import pandas as pd

from checks.recompute import agreement, compare, query
from checks.registry import CheckOutcome, Checks

CHECKS = Checks()


@CHECKS.error("class_subjects")
def subjects_have_their_rosters_in_full(class_subjects: pd.DataFrame, rosters: pd.DataFrame) -> CheckOutcome:
    """Where the rosters give the subject, its classes and students are those that a query counts."""
    expected = query(
        """
        SELECT subject AS title, count(DISTINCT (school_id, class_id)) AS n_classes,
            count(DISTINCT student_id) AS n_students
        FROM rosters GROUP BY 1""",
        rosters=rosters[["subject", "school_id", "class_id", "student_id"]],
    )
    found = class_subjects[class_subjects["decided_by"] == "rosters"]
    return agreement(compare("class_subjects", found, expected[expected["title"].isin(found["title"])], ["title"]))
