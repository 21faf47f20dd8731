"""A district's records, as they were read."""

from assets.asset import Asset, Group, input_asset, same_names
from assets.metadata import distinct, summary
from checks.us import recomputed, rosters, scores, shares, subjects
from valueadded.records.us.classes.listing import list_class_subjects
from valueadded.records.us.shares import share_out
from valueadded.records.us.two_terms import as_two_terms

INPUTS = Group(
    "teacher_inputs",
    [
        input_asset(
            "scores",
            checks=[
                scores.scores_form_one_range,
                scores.no_sentinel_scores,
                scores.no_pile_at_the_floor,
                scores.scores_differ_from_last_year,
                scores.some_students_have_earlier_scores,
                scores.scores_match_last_year,
                scores.scores_match_rosters,
                scores.cohorts_are_steady,
                scores.subject_names_are_distinct,
                subjects.taught_subjects_have_outcomes,
            ],
            description="Each student's test scores.",
            metadata_fn=lambda rows: distinct(rows, students="student_id") | summary(rows, "scale_score"),
        ),
        input_asset(
            "rosters",
            amended_by=["roster_changes", "class_titles"],
            checks=[
                rosters.roster_and_tested_grades_agree,
                rosters.roster_subjects_are_tested,
                rosters.class_sizes_are_plausible,
                rosters.roster_grades_are_given,
                rosters.roster_dates_are_in_the_year,
                rosters.no_staff_on_every_roster,
                rosters.students_are_in_their_schools_grades,
            ],
            description="Who taught each student.",
            metadata_fn=lambda rows: distinct(rows, teachers="teacher_id", schools="school_id"),
        ),
        input_asset(
            "students",
            checks=[rosters.covariates_vary, rosters.students_match_scores],
            description="Each student's characteristics in the year.",
            metadata_fn=lambda rows: distinct(rows, students="student_id"),
        ),
        input_asset(
            "teachers",
            checks=[rosters.teachers_match_rosters, rosters.experience_starts_at_1],
            description="Each teacher's name and years of experience.",
            metadata_fn=lambda rows: distinct(rows, teachers="teacher_id") | summary(rows, "experience"),
        ),
        input_asset(
            "schools",
            description="Each school's name and grades.",
            metadata_fn=lambda rows: distinct(rows, schools="school_id"),
        ),
        input_asset(
            "student_covariates",
            description="The extra columns of students that the growth model is set to adjust for.",
            metadata_fn=lambda rows: distinct(rows, students="student_id", covariates="covariate"),
        ),
        input_asset(
            "roster_changes",
            description="Corrections to the rosters, with who asked for each and why. They are applied as the rosters"
            " are read.",
            metadata_fn=lambda rows: distinct(rows, students="student_id", teachers="teacher_id"),
        ),
        input_asset(
            "class_titles",
            description="The subjects that you have given to classes, by their titles.",
            metadata_fn=lambda rows: distinct(rows, titles="title"),
        ),
        input_asset(
            "title_decisions",
            checks=[subjects.no_title_is_in_doubt],
            description="The subject that each class title was given as the rosters were read.",
            metadata_fn=lambda rows: distinct(rows, titles="title", subjects="subject"),
        ),
    ],
)

RECORDS = Group(
    "district_records",
    [
        Asset(
            "shares",
            computed_by=share_out,
            deps=["rosters", "scores", "schools"],
            other_outputs=["teachers_without_shares"],
            checks=[
                recomputed.shares_follow_the_rosters,
                shares.students_are_linked,
                shares.gains_could_be_real,
                shares.rostered_students_are_claimed,
                shares.no_teacher_has_two_classes_at_once,
                subjects.students_have_one_class_in_a_subject,
                subjects.homerooms_keep_their_subjects,
            ],
            description="Each teacher's share of each student's year in a tested subject, from the rosters' shares, "
            "dates or terms.",
            metadata_fn=lambda rows: (
                distinct(rows, teachers="teacher_id", students="student_id") | summary(rows, "share")
            ),
        ),
        Asset(
            "spring_scores",
            computed_by=as_two_terms,
            deps=["scores", "rosters"],
            other_outputs=["other_test_scores"],
            checks=[recomputed.spring_scores_are_of_the_main_test],
            description="The scores that New York's model uses: ela and math, in spring, on the test that most "
            "students sat.",
            metadata_fn=lambda rows: distinct(rows, students="student_id") | summary(rows, "scale_score"),
            passed_through=same_names("scores", "scale_score level"),
        ),
        Asset(
            "term_rosters",
            computed_by=as_two_terms,
            deps=["scores", "rosters"],
            checks=[recomputed.term_rosters_are_of_fall_and_spring],
            description="The rosters that New York's model uses: those of 31 October and of the year's end.",
            metadata_fn=lambda rows: distinct(rows, teachers="teacher_id", students="student_id"),
        ),
        Asset(
            "class_subjects",
            computed_by=list_class_subjects,
            deps=["title_decisions", "rosters", "scores"],
            checks=[subjects.every_tested_class_is_listed],
            description="The tested subject that the classes with each title count for, and what decided it.",
            metadata_fn=lambda rows: distinct(rows, titles="title", subjects="subject"),
            derived=["title", "subject"],
        ),
    ],
)
