"""New York City's teacher model, from test scores to each teacher's percentile."""

from assets.asset import Asset, Group, same_names
from assets.metadata import distinct, histogram, summary, whole_table
from assets.nyc_metadata import (
    imputation_metadata,
    student_model_metadata,
    teacher_model_metadata,
    variance_metadata,
    z_score_metadata,
)
from checks.nyc import effects, links, results, samples, scores, student_model, teacher_model
from valueadded.methods.nyc.descriptives import describe
from valueadded.methods.nyc.effects import teacher_effects
from valueadded.methods.nyc.imputation import impute
from valueadded.methods.nyc.links import link_students
from valueadded.methods.nyc.percentiles import grade_totals
from valueadded.methods.nyc.results import teacher_results
from valueadded.methods.nyc.samples import build_samples
from valueadded.methods.nyc.student_model import fit_student_models
from valueadded.methods.nyc.subgroups import subgroup_results
from valueadded.methods.nyc.teacher_model import fit_teacher_models
from valueadded.methods.nyc.teacher_years import summarise_teachers
from valueadded.methods.nyc.variance import decompose_variance
from valueadded.methods.nyc.z_scores import rating_scales, standardise

TEACHER_MODEL = Group(
    "teacher_model",
    [
        Asset(
            "z_scores",
            computed_by=standardise,
            deps=["spring_scores"],
            checks=[scores.mean_0_and_sd_1],
            description="""
                **Z-scores**: each score in standard deviations from the mean of its subject, grade and year. This is
                §4.1 of New York City's technical report.

                    z = (score − mean score) / standard deviation of scores

                The standard deviation divides by n − 1.
            """,
            metadata_fn=z_score_metadata,
        ),
        Asset(
            "score_distributions",
            computed_by=standardise,
            deps=["spring_scores"],
            checks=[scores.scores_vary],
            description="The mean and standard deviation behind each z-score.",
            metadata_fn=whole_table,
        ),
        Asset(
            "links",
            computed_by=link_students,
            deps=["term_rosters", "schools"],
            other_outputs=["school_spans", "teaching_assignments"],
            checks=[links.links_follow_the_rosters],
            description="The school, class and teacher that each student counts toward, if there is just one.",
            metadata_fn=lambda rows: distinct(rows, teachers="teacher_id", schools="school_id"),
            derived=["school_id", "class_id", "teacher_id"],
        ),
        Asset(
            "proficiency_ratings",
            computed_by=rating_scales,
            deps=["spring_scores"],
            checks=[scores.ratings_match_the_levels],
            description="The scale that turns z-scores into proficiency ratings.",
            metadata_fn=whole_table,
        ),
        Asset(
            "samples",
            computed_by=build_samples,
            deps=["spring_scores", "other_test_scores", "z_scores", "links", "students", "teaching_assignments"],
            other_outputs=["student_exclusions"],
            checks=[
                samples.every_student_is_accounted_for,
                samples.covariates_match_the_records,
                samples.class_keys_match_the_links,
                samples.covariate_years_are_present,
            ],
            description="The students who have a score in both years, with their earlier scores and characteristics.",
            metadata_fn=lambda rows: summary(rows, "z", "prior"),
            passed_through=same_names("z_scores", "z") | {"prior": "z_scores.z", "other": "z_scores.z"},
            derived=["teacher_id"],
        ),
        Asset(
            "link_summary",
            computed_by=build_samples,
            deps=["spring_scores", "other_test_scores", "z_scores", "links", "students", "teaching_assignments"],
            checks=[samples.few_students_are_mobile, samples.few_students_are_unknown],
            description="How many students have one teacher, a team, or none that can be named.",
            metadata_fn=whole_table,
        ),
        Asset(
            "imputations",
            computed_by=impute,
            deps=["samples"],
            checks=[samples.imputations_match_least_squares, samples.few_scores_are_imputed],
            description="""
                **Imputation** of last year's z-score in the other subject, for students who lack it. This is §4.3 of
                New York City's technical report.

                    other = a + b₁ prior + b₂ prior² + b₃ prior³ + c · covariates

                It is fitted by least squares, in each subject and grade, to the students who have that score.
            """,
            metadata_fn=imputation_metadata,
        ),
        Asset(
            "student_models",
            computed_by=fit_student_models,
            deps=["samples", "imputations"],
            other_outputs=["student_coefficients", "skipped_cells"],
            checks=[
                student_model.solver_agrees_with_linearmodels,
                student_model.every_cell_is_fitted,
                student_model.classes_are_connected,
            ],
            description="""
                **The student fixed-effects regression**, which predicts each student's score in each subject and
                grade. This is §4.4 of New York City's technical report.

                    z = β · terms + last year's class effect + this year's class effect + error

                The 16 terms are last year's z-scores in both subjects, with their squares and cubes, and ten
                covariates. Any that the data lack is dropped. A student's residual is z less the terms and last year's
                class effect, centred on 0.
            """,
            metadata_fn=student_model_metadata,
            kinds=["linearmodels", "scipy"],
        ),
        Asset(
            "student_residuals",
            computed_by=fit_student_models,
            deps=["samples", "imputations"],
            checks=[student_model.normal_equations_hold],
            description="How far each student scored above or below their prediction.",
            metadata_fn=lambda rows: summary(rows, "residual"),
            kinds=["linearmodels", "scipy"],
        ),
        Asset(
            "teacher_years",
            computed_by=summarise_teachers,
            deps=[
                "samples",
                "imputations",
                "student_residuals",
                "skipped_cells",
                "links",
                "school_spans",
                "teachers",
                "teaching_assignments",
            ],
            other_outputs=["subgroup_years", "uncounted_students"],
            checks=[effects.means_match_the_students, effects.rosters_go_back_far_enough],
            description="The means of each teacher's students in one year.",
            metadata_fn=lambda rows: (
                distinct(rows, teachers="teacher_id", schools="school_id") | summary(rows, "raw_effect")
            ),
        ),
        Asset(
            "teacher_effects",
            computed_by=teacher_effects,
            deps=["teacher_years", "student_models", "samples"],
            other_outputs=["teacher_exclusions"],
            checks=[effects.effects_match_the_years, effects.enough_teachers_to_report],
            description="Each teacher's mean residual over one year and over three, before any adjustment.",
            metadata_fn=lambda rows: (
                distinct(rows, teachers="teacher_id", schools="school_id") | summary(rows, "raw_effect")
            ),
        ),
        Asset(
            "teacher_models",
            computed_by=fit_teacher_models,
            deps=["teacher_effects"],
            other_outputs=["teacher_coefficients"],
            checks=[teacher_model.full_model_is_fitted],
            description="""
                **The weighted teacher regression**, which allows for a teacher's experience and the make-up of their
                classes. This is §4.7 of New York City's technical report.

                    raw_effect = γ · terms + residual,  with weight 1 / noise_variance

                `raw_effect` is the mean residual of the teacher's students. There are 27 terms and no constant. With
                too few teachers only a constant is fitted, and `form` says so.
            """,
            metadata_fn=teacher_model_metadata,
            kinds=["linearmodels"],
            passed_through=same_names("teacher_effects", "years_in_window"),
        ),
        Asset(
            "teacher_predictions",
            computed_by=fit_teacher_models,
            deps=["teacher_effects"],
            checks=[teacher_model.weighted_normal_equations_hold],
        ),
        Asset(
            "variance_components",
            computed_by=decompose_variance,
            deps=["teacher_effects", "teacher_predictions"],
            checks=[
                teacher_model.components_add_up,
                teacher_model.adjustment_is_estimated,
                teacher_model.teachers_can_be_told_apart,
            ],
            description="""
                **The variance decomposition**: how much of the spread among teachers is real, how much moves between
                years, and how much is noise. This is §4.8 and §4.13 of New York City's technical report.

                    adjustment  = max(0, total of one year − total of two years − noise)
                    signal      = max(0, total − adjustment − noise)
                    reliability = signal / (signal + adjustment + noise_variance)

                `total` is the weighted mean squared residual of the teacher regression. `adjustment` is what moves
                between years, and is 0 in the three-year window. `noise_variance` is one teacher's sampling variance,
                and `noise` is its weighted mean.
            """,
            metadata_fn=variance_metadata,
            passed_through=same_names("teacher_effects", "years_in_window"),
        ),
        Asset(
            "teacher_value_added",
            computed_by=teacher_results,
            deps=["teacher_effects", "teacher_predictions", "variance_components", "proficiency_ratings"],
            checks=[results.results_add_up, results.percentiles_rise_with_value_added, results.teachers_are_identified],
            description="""
                Each teacher's value-added, with its range, percentile and category. This is §4.8 to §4.10 of New York
                City's technical report.

                    value_added = reliability × (raw_effect − prediction) + experience_effect
                    se = √(signal × (1 − reliability))
            """,
            metadata_fn=lambda rows: (
                distinct(rows, teachers="teacher_id", schools="school_id")
                | summary(rows, "value_added", "se")
                | histogram(rows, "value_added", "Value-added (z-scores)")
            ),
            passed_through=same_names(
                "teacher_effects",
                "years_in_window years_taught n_students prior raw_effect actual_gain noise_variance "
                "outside_main_group alone_in_group n_distinct_students",
            )
            | same_names("teacher_predictions", "prediction experience_effect"),
        ),
        Asset(
            "teacher_subgroups",
            computed_by=subgroup_results,
            deps=["subgroup_years", "teacher_value_added", "variance_components", "proficiency_ratings"],
            checks=[results.subgroups_average_to_the_whole],
            description="Each teacher's value-added for groups of their students.",
            metadata_fn=lambda rows: summary(rows, "value_added", "se"),
        ),
        Asset(
            "grade_totals",
            computed_by=grade_totals,
            deps=["teacher_value_added"],
            checks=[results.totals_hold_every_student],
            description="The mean of a school's teachers' percentiles in each subject and grade.",
            metadata_fn=lambda rows: distinct(rows, schools="school_id"),
        ),
        Asset(
            "descriptive_statistics",
            computed_by=describe,
            deps=["spring_scores", "score_distributions", "samples", "imputations", "teacher_effects"],
            checks=[scores.descriptions_match_the_data],
            description="Who is in the data: students' scores and characteristics, and teachers' classes and "
            "experience.",
            metadata_fn=lambda rows: whole_table(
                rows.loc[rows["report_table"] == "3.1", ["year", "subject", "grade", "n"]]
            ),
        ),
    ],
)
