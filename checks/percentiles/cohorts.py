"""Checks that students are compared on their own earlier scores."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from checks.percentiles.fits import SAMPLE
from checks.recompute import systematic_sample
from checks.registry import CheckOutcome, Checks, differs
from valueadded.core.settings import Settings
from valueadded.core.step import reads
from valueadded.methods.percentiles.cohorts import SIX_YEARS, tested_in_spring
from valueadded.methods.percentiles.tables import NORM_GROUPS, PRIORS

CHECKS = Checks()


@CHECKS.error("percentile_priors", scores=reads("student_id subject season grade scale_score", SIX_YEARS))
def priors_are_the_students_own(
    percentile_priors: pd.DataFrame, scores: pd.DataFrame, year: int, settings: Settings
) -> CheckOutcome:
    """Every tested student is there. Looked up one by one, a sample has exactly the scores that the input gives."""
    scores, sample = tested_in_spring(scores), systematic_sample(percentile_priors, SAMPLE)
    years_of = scores.groupby("subject")["year"].unique().to_dict()
    record = defaultdict(set)
    for row in scores[scores["student_id"].isin(sample["student_id"])].itertuples():
        record[row.student_id, row.subject, row.year, row.grade].add(row.scale_score)

    def is_right(student: dict[str, Any]) -> bool:
        subject, when = student["subject"], year
        right = student["scale_score"] in record[student["student_id"], subject, year, student["grade"]]
        due = True
        for order, prior in enumerate(PRIORS, start=1):
            subject = settings.percentiles.prior_subjects.get(subject, subject)
            when = max((earlier for earlier in years_of.get(subject, ()) if earlier < when), default=0)
            had = record[student["student_id"], subject, when, student["grade"] - (year - when)]
            # Of two tests in one spring only one is kept, and it may be the one for another grade.
            grades = sum(bool(record.get((student["student_id"], subject, when, grade))) for grade in range(-1, 14))
            due = due and bool(had) and order <= settings.percentiles.max_priors
            if pd.isna(student[prior]):
                right, due = right and (not due or grades > 1), False
            else:
                right = right and due and student[prior] in had
        return bool(right)

    wrong = sample[np.array([not is_right(student) for student in sample.to_dict("records")], dtype=bool)]
    tested = scores.loc[scores["year"] == year, ["subject", "student_id"]].drop_duplicates()
    both = tested.merge(percentile_priors[["subject", "student_id"]], how="outer", indicator="found_in")
    return CheckOutcome(
        pd.concat([wrong, both[both["found_in"] != "both"].astype("str")]),
        "Some students' scores for growth percentiles are not those of the input.",
        {"students": len(percentile_priors), "looked_up": len(sample)},
    )


@CHECKS.error("percentile_priors", scores=reads("subject test season grade scale_score"))
def achievement_is_a_percentile_rank(percentile_priors: pd.DataFrame, scores: pd.DataFrame) -> CheckOutcome:
    """A student's achievement is the share who scored less on that test, with half of those who scored the same."""
    scale, students = ["subject", "grade", "test"], percentile_priors.fillna({"test": ""})
    everyone = tested_in_spring(scores).fillna({"test": ""}).groupby(scale)["scale_score"]
    expected = pd.Series(np.nan, students.index)
    for key, own in students.groupby(scale)["scale_score"]:
        ordered = np.sort(everyone.get_group(key))
        expected[own.index] = 50 * (ordered.searchsorted(own) + ordered.searchsorted(own, "right")) / len(ordered)
    wrong = percentile_priors[differs(students["achievement"], expected)]
    return CheckOutcome(
        wrong, "Some students' achievement is not the rank of their score.", {"students": len(students)}
    )


@CHECKS.error("norm_groups")
def norm_groups_count_their_students(norm_groups: pd.DataFrame, percentile_priors: pd.DataFrame) -> CheckOutcome:
    """Each norm group's size is the number of students who have its subject, grade and earlier scores."""
    key = ["subject", "grade", "norm_group"]
    members = pd.concat(
        percentile_priors[["subject", "grade", group]].set_axis(key, axis=1)[percentile_priors[prior].notna()]
        for prior, group in zip(PRIORS, NORM_GROUPS, strict=True)
    )
    sizes = norm_groups.merge(members.value_counts(dropna=False).reset_index(), on=key, how="outer")
    return CheckOutcome(
        sizes[differs(sizes["n_students"], sizes["count"])],
        "Some norm groups do not have the number of students that they report.",
        {"norm_groups": norm_groups["norm_group"].nunique()},
    )
