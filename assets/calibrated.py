"""The growth model's results beside New York's, and the evidence on both."""

from assets.asset import Asset, Group
from assets.metadata import distinct, histogram, summary, whole_table
from checks import calibrated
from valueadded.methods.calibrated.gains import fit_gains
from valueadded.methods.calibrated.placebo import shuffle_students
from valueadded.methods.calibrated.results import calibrate
from valueadded.methods.calibrated.validity import assess_validity

CALIBRATED = Group(
    "calibrated_estimator",
    [
        Asset(
            "student_expectations",
            computed_by=fit_gains,
            deps=["samples", "student_models", "student_growth", "teacher_years"],
            other_outputs=["gain_models"],
            description="The growth model's expected score for each student of New York's model.",
            metadata_fn=lambda rows: summary(rows, "expected"),
        ),
        Asset(
            "gain_years",
            computed_by=fit_gains,
            deps=["samples", "student_models", "student_growth", "teacher_years"],
            checks=[calibrated.gains_hold_every_student],
        ),
        Asset(
            "placebo_years",
            computed_by=shuffle_students,
            deps=[
                "samples",
                "imputations",
                "student_residuals",
                "student_expectations",
                "gain_models",
                "teacher_years",
            ],
            checks=[calibrated.shuffle_keeps_each_school_whole],
            description="Teachers' yearly means with students shuffled among their school's classes.",
            metadata_fn=lambda rows: distinct(rows, teachers="teacher_id", schools="school_id"),
        ),
        Asset(
            "teacher_calibrated",
            computed_by=calibrate,
            deps=["growth_estimates", "growth_variances", "gain_years", "teacher_effects", "teaching_assignments"],
            checks=[calibrated.calibrated_results_are_sound],
            description="The growth model's result for each teacher and team of New York's model.",
            metadata_fn=lambda rows: (
                distinct(rows, teachers="teacher_id", schools="school_id")
                | histogram(rows, "value_added", "Lasting effect (z-scores)")
            ),
        ),
        Asset(
            "calibrated_components",
            computed_by=calibrate,
            deps=["growth_estimates", "growth_variances", "gain_years", "teacher_effects", "teaching_assignments"],
            checks=[calibrated.teachers_are_seen_twice],
        ),
        Asset(
            "teacher_validity",
            computed_by=assess_validity,
            deps=["teacher_value_added", "teacher_calibrated", "teacher_effects", "placebo_years", "student_models"],
            other_outputs=["category_transitions"],
            checks=[calibrated.validity_can_be_worked_out_again],
            description="Evidence from these data on how far to trust each estimate.",
            metadata_fn=whole_table,
        ),
    ],
)
