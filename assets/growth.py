"""The growth model: every tested subject, every teacher's share, and every school."""

from assets.asset import Asset, Group, same_names
from assets.metadata import distinct, histogram, summary, whole_table
from checks.growth import classes, fairness, mixed_model, results, students
from valueadded.methods.growth.classes import summarise_classes
from valueadded.methods.growth.estimates import estimate_growth
from valueadded.methods.growth.expected import expect_scores
from valueadded.methods.growth.fairness import assess_fairness
from valueadded.methods.growth.results import report_growth
from valueadded.methods.growth.scales import standardise_scales
from valueadded.methods.growth.subgroups import subgroup_growth
from valueadded.methods.growth.validity import assess_growth
from valueadded.methods.growth.variances import estimate_variances

GROWTH = Group(
    "growth_model",
    [
        Asset(
            "growth_scores",
            computed_by=standardise_scales,
            deps=["scores"],
            other_outputs=["growth_scales"],
            checks=[students.z_scores_give_back_the_scores],
            description="Every score as a z-score on its own scale: a subject, test, season and grade.",
            metadata_fn=lambda rows: distinct(rows, scales="scale") | summary(rows, "z"),
        ),
        Asset(
            "student_growth",
            computed_by=expect_scores,
            deps=["growth_scores", "growth_scales", "shares", "students", "student_covariates"],
            other_outputs=["forecast_weights", "growth_coefficients"],
            checks=[
                students.expected_scores_follow_from_earlier_ones,
                students.headroom_follows_the_ends_of_the_scale,
                fairness.last_years_gains_lasted,
            ],
            description="Each student's spring score, and the score that their earlier scores and their record lead "
            "us to expect.",
            metadata_fn=lambda rows: distinct(rows, subjects="subject") | summary(rows, "residual"),
            kinds=["pandas", "scipy"],
            passed_through=same_names("growth_scores", "z"),
        ),
        Asset(
            "growth_models",
            computed_by=expect_scores,
            deps=["growth_scores", "growth_scales", "shares", "students", "student_covariates"],
            description="How well each test and grade's scores are predicted.",
            metadata_fn=whole_table,
            kinds=["pandas", "scipy"],
        ),
        Asset(
            "unmodelled_scores",
            computed_by=expect_scores,
            deps=["growth_scores", "growth_scales", "shares", "students", "student_covariates"],
            checks=[students.tests_are_modelled],
        ),
        Asset(
            "growth_sections",
            computed_by=summarise_classes,
            deps=["student_growth", "shares", "teachers", "schools", "students", "student_covariates"],
            other_outputs=["section_students", "growth_groups", "growth_subgroup_years", "unclaimed_students"],
            checks=[classes.sections_hold_each_teachers_students],
            description="Each teacher's part in each class, with the mean growth of its students by share.",
            metadata_fn=lambda rows: (
                distinct(rows, teachers="teacher_id", schools="school_id") | summary(rows, "raw_growth")
            ),
        ),
        Asset(
            "growth_of_groups",
            computed_by=summarise_classes,
            deps=["student_growth", "shares", "teachers", "schools", "students", "student_covariates"],
            description="How each group of students grew, over all schools and subjects.",
            metadata_fn=whole_table,
        ),
        Asset(
            "growth_of_groups_by_subject",
            computed_by=summarise_classes,
            deps=["student_growth", "shares", "teachers", "schools", "students", "student_covariates"],
            description="How each group of students grew in each subject, and how far that is from the other students.",
            metadata_fn=whole_table,
        ),
        Asset(
            "growth_variances",
            computed_by=estimate_variances,
            deps=["growth_sections", "growth_groups"],
            checks=[classes.variances_match_the_classes, classes.growth_is_calibrated],
            description="How much teachers, schools and classes vary in each subject, and how alike they are between "
            "subjects.",
            metadata_fn=whole_table,
            kinds=["pandas", "scipy"],
        ),
        Asset(
            "growth_estimates",
            computed_by=estimate_growth,
            deps=["growth_sections", "section_students", "growth_groups", "growth_variances"],
            other_outputs=["section_effects"],
            checks=[
                mixed_model.estimates_solve_the_mixed_model,
                results.students_are_counted_once,
                results.limit_moves_a_school_toward_its_own_growth,
            ],
            description="The mixed model's estimate for every teacher, school and district, with its parts and its "
            "error.",
            metadata_fn=lambda rows: summary(rows, "value_added", "se"),
            kinds=["pandas", "scipy"],
        ),
        Asset(
            "teacher_growth",
            computed_by=report_growth,
            deps=["growth_estimates", "growth_subgroup_years"],
            other_outputs=["unreported_growth"],
            checks=[results.results_are_the_estimates],
            description="Each teacher's value-added in each subject, with its range and level.",
            metadata_fn=lambda rows: (
                distinct(rows, teachers="teacher_id") | histogram(rows, "value_added", "Value-added (z-scores)")
            ),
            passed_through=same_names(
                "growth_estimates",
                "n_students n_effective value_added se calibrated n_years raw_growth mean_z mean_expected "
                "old_test_share one_class_share within_school within_school_se",
            ),
        ),
        Asset(
            "teacher_composite",
            computed_by=report_growth,
            deps=["growth_estimates", "growth_subgroup_years"],
            description="Each teacher's value-added over all their subjects.",
            metadata_fn=lambda rows: distinct(rows, teachers="teacher_id") | summary(rows, "value_added"),
            passed_through=same_names(
                "growth_estimates",
                "n_students n_effective value_added se calibrated n_years raw_growth mean_z mean_expected "
                "old_test_share one_class_share within_school within_school_se",
            ),
        ),
        Asset(
            "school_growth",
            computed_by=report_growth,
            deps=["growth_estimates", "growth_subgroup_years"],
            checks=[results.similar_schools_average_zero],
            description="Each school's value-added, by subject and grade and overall.",
            metadata_fn=lambda rows: (
                distinct(rows, schools="school_id") | histogram(rows, "value_added", "Value-added (z-scores)")
            ),
            passed_through=same_names(
                "growth_estimates",
                "n_students n_effective value_added se calibrated n_years raw_growth mean_z mean_expected "
                "old_test_share one_class_share",
            ),
        ),
        Asset(
            "district_growth",
            computed_by=report_growth,
            deps=["growth_estimates", "growth_subgroup_years"],
            description="Each district's value-added, where the data hold several districts.",
            metadata_fn=lambda rows: distinct(rows, districts="district_id"),
            passed_through=same_names(
                "growth_estimates",
                "n_students n_effective value_added se calibrated n_years raw_growth mean_z mean_expected "
                "old_test_share one_class_share",
            ),
        ),
        Asset(
            "growth_subgroups",
            computed_by=subgroup_growth,
            deps=["growth_subgroup_years", "teacher_growth", "school_growth"],
            checks=[results.subgroups_make_up_the_whole],
            description="Teachers' and schools' value-added by third of expected score, and by each flag.",
            metadata_fn=lambda rows: distinct(rows, dimensions="dimension"),
        ),
        Asset(
            "growth_validity",
            computed_by=assess_growth,
            deps=["teacher_growth", "growth_sections", "growth_groups"],
            checks=[results.evidence_can_be_worked_out_again, results.rosters_say_who_taught_whom],
            description="Evidence from these data on how far to trust teachers' results.",
            metadata_fn=whole_table,
        ),
        Asset(
            "growth_fairness",
            computed_by=assess_fairness,
            deps=["teacher_growth", "teacher_composite", "school_growth", "growth_sections", "growth_subgroup_years"],
            checks=[fairness.groups_hold_every_result, fairness.results_do_not_follow_the_students],
            description="Results and verdicts by the school's poverty, by intake and by each program.",
            metadata_fn=lambda rows: whole_table(rows[rows["subject"].isna()]),
            derived=["dimension", "group"],
        ),
    ],
)
