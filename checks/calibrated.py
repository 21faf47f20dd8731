"""Checks on the growth model's results for New York's teachers and teams, and on the evidence on both."""

import pandas as pd

from checks.growth.results import spreads_compared
from checks.recompute import agreement, compare, query
from checks.registry import CheckOutcome, Checks, listed
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads
from valueadded.methods.calibrated.results import UNKNOWN_SD
from valueadded.methods.nyc.tables import CELL, CELL_WINDOW, UNIT

CHECKS = Checks()


def _totals(rows: pd.DataFrame, by: list[str], *means: str) -> pd.DataFrame:
    sums = rows[list(means)].mul(rows["n_students"], axis=0).assign(n_students=rows["n_students"])
    return sums.groupby([rows[name] for name in by]).sum()


@CHECKS.error(
    "gain_years",
    samples=reads(["student_id", "z", *UNIT]),
    student_growth=reads("subject student_id residual"),
)
def gains_hold_every_student(
    gain_years: pd.DataFrame,
    teacher_years: pd.DataFrame,
    samples: pd.DataFrame,
    student_expectations: pd.DataFrame,
    student_growth: pd.DataFrame,
) -> CheckOutcome:
    """Each teacher has the students that New York's model gives them, with the growth model's residuals."""
    students = samples.merge(student_expectations).merge(teacher_years[UNIT])
    students = students.assign(gain_effect=students["z"] - students["expected"], n_students=1)
    modelled = students.merge(student_growth)
    return agreement(
        compare("gain_years", *(_totals(rows, UNIT, "gain_effect", "expected") for rows in (gain_years, students))),
        compare("gain_years", _totals(gain_years, UNIT), _totals(teacher_years, UNIT)),
        compare("student_expectations", modelled, modelled["residual"].to_frame("gain_effect")),
    )


@CHECKS.error("placebo_years")
def shuffle_keeps_each_school_whole(
    placebo_years: pd.DataFrame, teacher_years: pd.DataFrame, gain_years: pd.DataFrame
) -> CheckOutcome:
    """Shuffling moves students only within their school, so its totals are the same."""
    school = [*CELL, "school_id"]
    return agreement(
        compare(
            "placebo_years", _totals(placebo_years, school, "raw_effect"), _totals(teacher_years, school, "raw_effect")
        ),
        compare(
            "placebo_years", _totals(placebo_years, school, "gain_effect"), _totals(gain_years, school, "gain_effect")
        ),
    )


@CHECKS.error("teacher_calibrated", teaching_assignments=THREE_YEARS)
def calibrated_results_are_sound(
    teacher_calibrated: pd.DataFrame,
    growth_estimates: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    settings: Settings,
) -> CheckOutcome:
    """Each result is the mean of its members' growth estimates, has even bounds, and is significant only if it is
    calibrated and clear of 0."""
    rows = teacher_calibrated
    means = query(
        """
        SELECT avg(coalesce(estimates.value_added, 0)) FILTER (member_id IS NOT NULL) AS value_added,
            avg(coalesce(estimates.se, $unknown)) AS se
        FROM results LEFT JOIN (SELECT DISTINCT teacher_id, member_id FROM assignments) AS members USING (teacher_id)
        LEFT JOIN estimates ON estimates."window" = results."window" AND estimates.subject = results.subject
            AND estimates.teacher_id = members.member_id
        GROUP BY position ORDER BY position""",
        {"unknown": UNKNOWN_SD},
        results=rows[["window", "subject", "teacher_id"]].assign(position=range(len(rows))),
        assignments=teaching_assignments,
        estimates=growth_estimates[["window", "subject", "teacher_id", "value_added", "se"]],
    )
    value, margin = means["value_added"], settings.teacher.interval_z * means["se"]
    expected = means.assign(
        lower=value - margin, upper=value + margin, significant=rows["calibrated"] & (abs(value) > margin)
    )
    return agreement(compare("teacher_calibrated", rows, expected))


@CHECKS.note("calibrated_components")
def teachers_are_seen_twice(calibrated_components: pd.DataFrame) -> CheckOutcome:
    """Enough teachers are seen in two years to separate lasting effects from one class's year."""
    rows = calibrated_components[~calibrated_components["calibrated"]]
    return CheckOutcome(
        rows,
        f"In {listed(rows['subject'])}, too few teachers are seen twice to tell a teacher from one class's year, so "
        "intervals are not calibrated. Another year of data with the same teachers will mend that.",
    )


@CHECKS.error("teacher_validity")
def validity_can_be_worked_out_again(
    teacher_validity: pd.DataFrame, teacher_value_added: pd.DataFrame, teacher_calibrated: pd.DataFrame
) -> CheckOutcome:
    """For each estimator, subject, grade and window, the evidence counts the results and gives their spread."""
    results = pd.concat({"published": teacher_value_added, "calibrated": teacher_calibrated}, names=["estimator"])
    by = ["estimator", *CELL_WINDOW]
    return agreement(spreads_compared("teacher_validity", teacher_validity, results.reset_index("estimator"), by))
