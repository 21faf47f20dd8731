"""Against the state: from its published figures to each school's gain."""

import pandas as pd

from assets.asset import Asset, Group, Metadata, input_asset, same_names
from assets.metadata import distinct, histogram, summary, whole_table
from checks import reference
from valueadded.methods.reference.results import average_gains, average_standing
from valueadded.methods.reference.students import compare_students


def _of_all_schools(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["school_id"].isna()].drop(columns="school_id")


def _gains_metadata(rows: pd.DataFrame) -> Metadata:
    by_subject = rows[rows["grade"].isna()].drop(columns="grade")
    schools = by_subject[by_subject["window"] == 1].dropna(subset="school_id")
    return whole_table(_of_all_schools(by_subject)) | histogram(schools, "gain", "Schools' gains (z-scores)")


AGAINST_THE_STATE = Group(
    "against_the_state",
    [
        input_asset(
            "reference_scores",
            description="The state's mean and standard deviation of each test.",
            metadata_fn=lambda rows: {"tests with figures": int(rows["mean_score"].count())},
        ),
        Asset(
            "student_gains",
            computed_by=compare_students,
            deps=["scores", "reference_scores", "shares"],
            other_outputs=["students_without_gains"],
            checks=[
                reference.gains_follow_from_the_scores,
                reference.gains_could_be_real,
                reference.reference_is_not_our_own,
            ],
            metadata_fn=lambda rows: distinct(rows, students="student_id") | summary(rows, "z", "gain"),
            passed_through=same_names("scores", "scale_score level reported_percentile")
            | same_names("reference_scores", "mean_score sd_score proficient"),
        ),
        Asset(
            "reference_gains",
            computed_by=average_gains,
            deps=["student_gains"],
            other_outputs=["unreported_gains"],
            checks=[reference.gains_are_the_students_means],
            metadata_fn=_gains_metadata,
        ),
        Asset(
            "reference_standing",
            computed_by=average_standing,
            deps=["student_gains", "students_without_gains"],
            checks=[reference.standing_is_the_students_mean],
            metadata_fn=lambda rows: whole_table(_of_all_schools(rows)),
        ),
    ],
)
