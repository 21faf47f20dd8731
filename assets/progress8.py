"""Attainment 8 and Progress 8, from pupils' awards to each school's score."""

from assets.asset import Asset, Group, input_asset, same_names
from assets.metadata import distinct, histogram, summary, whole_table
from checks import progress8, progress8_subjects, progress8_warnings
from valueadded.methods.progress8.differences import list_differences
from valueadded.methods.progress8.estimates import choose_estimates, find_starting_points
from valueadded.methods.progress8.gaps import measure_gaps
from valueadded.methods.progress8.pupil_scores import choose_spreads, score_pupils
from valueadded.methods.progress8.school_scores import score_schools
from valueadded.methods.progress8.slots import fill_slots
from valueadded.methods.progress8.subject_progress import score_subjects

INPUTS = Group(
    "progress8_inputs",
    [
        input_asset(
            "ks4_pupils",
            amended_by=["ks4_baselines"],
            description="Each pupil at the end of key stage 4, with their school and starting point.",
            metadata_fn=lambda rows: distinct(rows, schools="school_id"),
        ),
        input_asset(
            "ks4_results",
            description="The awards of the year's pupils, including any gained early.",
            metadata_fn=lambda rows: distinct(rows, subjects="subject"),
            metadata_columns=["subject"],
        ),
        input_asset(
            "ks4_baselines",
            description="Pupils' starting points, where they lie in a file of their own.",
            metadata_fn=lambda rows: distinct(rows, pupils="pupil_id"),
        ),
        input_asset(
            "ks4_qualifications",
            description="Your additions to the table of qualifications, or the Department's newer lists.",
            metadata_fn=lambda rows: distinct(rows, titles="title"),
        ),
        input_asset(
            "subject_headings",
            description="The subject that you have given to each heading or title. It is applied as results are read.",
            metadata_fn=lambda rows: distinct(rows, headings="heading"),
        ),
        input_asset(
            "ks4_slots",
            description="The slot of each qualification, where you list them by number.",
            metadata_fn=lambda rows: distinct(rows, qualifications="qualification_number"),
        ),
        input_asset(
            "progress8_estimates",
            description="What pupils of each starting point attained across England.",
            metadata_fn=whole_table,
        ),
        input_asset(
            "progress8_spreads",
            description="The national standard deviations of Progress 8 and its elements.",
            metadata_fn=whole_table,
        ),
        input_asset(
            "subject_estimates",
            description="The national mean grade in each GCSE, by key stage 2 band.",
            metadata_fn=lambda rows: distinct(rows, subjects="subject"),
        ),
    ],
)

PROGRESS_8 = Group(
    "progress8",
    [
        Asset(
            "award_slots",
            computed_by=fill_slots,
            deps=["ks4_pupils", "ks4_results", "ks4_qualifications", "ks4_slots"],
            other_outputs=["unlisted_pupils"],
            checks=[progress8_warnings.every_result_has_a_pupil, progress8.slots_agree_when_filled_by_hand],
            description="Each award's points, and the slot that it fills or why it fills none.",
            metadata_fn=lambda rows: {"awards in a slot": int((rows["weight"] > 0).sum())},
            metadata_columns=["weight"],
        ),
        Asset(
            "pupil_attainment8",
            computed_by=fill_slots,
            deps=["ks4_pupils", "ks4_results", "ks4_qualifications", "ks4_slots"],
            description="Each pupil's points in English, maths, EBacc and open slots, and their sum.",
            metadata_fn=lambda rows: summary(rows, "attainment8"),
        ),
        Asset(
            "ks4_subjects",
            computed_by=fill_slots,
            deps=["ks4_pupils", "ks4_results", "ks4_qualifications", "ks4_slots"],
            checks=[progress8_warnings.every_subject_has_a_known_slot],
            description="The kind of slot that each subject was given, and on whose word.",
            metadata_fn=whole_table,
            derived=["slot"],
        ),
        Asset(
            "doubtful_awards",
            computed_by=fill_slots,
            deps=["ks4_pupils", "ks4_results", "ks4_qualifications", "ks4_slots"],
            checks=[progress8_warnings.technical_awards_are_certain],
            description="Each award whose slot, discount code or points may be wrong.",
            metadata_fn=lambda rows: distinct(rows, schools="school_id", subjects="subject"),
        ),
        Asset(
            "starting_points",
            computed_by=find_starting_points,
            deps=["ks4_pupils"],
            checks=[progress8.starting_points_follow_the_scores],
            description="Each pupil's mean key stage 2 scaled score, or their baseline.",
            metadata_fn=lambda rows: summary(rows, "starting_point"),
        ),
        Asset(
            "prior_attainment_groups",
            computed_by=choose_estimates,
            deps=["progress8_estimates", "starting_points", "pupil_attainment8"],
            checks=[
                progress8_warnings.the_national_table_has_floors,
                progress8_warnings.the_estimates_add_up,
                progress8.estimates_are_national_or_the_cohorts_means,
            ],
            description="The estimate for each starting point: the national one, or else this cohort's own mean.",
            metadata_fn=lambda rows: {"source": ", ".join(rows["source"].unique())},
        ),
        Asset(
            "pupil_progress8",
            computed_by=score_pupils,
            deps=["ks4_pupils", "pupil_attainment8", "ks4_subjects", "starting_points", "prior_attainment_groups"],
            checks=[progress8_warnings.most_pupils_have_english_and_maths, progress8.progress_leads_back_to_attainment],
            description="Each pupil's Attainment 8 less their estimate, in grades.",
            metadata_fn=lambda rows: summary(rows, "progress8"),
            passed_through=same_names("pupil_attainment8", "english maths ebacc open attainment8 english_maths")
            | same_names("starting_points", "starting_point")
            | same_names("ks4_pupils", "disadvantaged sen female"),
        ),
        Asset(
            "progress8_basis",
            computed_by=choose_spreads,
            deps=["progress8_spreads", "prior_attainment_groups", "pupil_progress8"],
            checks=[
                progress8_warnings.progress_is_measured_against_the_national_table,
                progress8.spreads_are_national_or_the_cohorts,
            ],
            description="Which national table the year used, if any, and the spreads behind its bounds.",
            metadata_fn=whole_table,
        ),
        Asset(
            "school_progress8",
            computed_by=score_schools,
            deps=["pupil_progress8", "progress8_basis", "school_groups"],
            description="Each school's Attainment 8 and Progress 8, with bounds and a band, or why they are withheld.",
            metadata_fn=lambda rows: (
                distinct(rows, schools="school_id") | histogram(rows, "progress8", "Progress (grades)")
            ),
        ),
        Asset(
            "group_progress8",
            computed_by=score_schools,
            deps=["pupil_progress8", "progress8_basis", "school_groups"],
            description="The same for each trust or other group of schools.",
            metadata_fn=lambda rows: distinct(rows, groups="group_id"),
        ),
        Asset(
            "progress8_elements",
            computed_by=score_schools,
            deps=["pupil_progress8", "progress8_basis", "school_groups"],
            checks=[progress8.scores_are_the_pupils_means],
            description="Each element's score, for all pupils and for the disadvantaged.",
            metadata_fn=lambda rows: {"scores withheld": int(rows["withheld_reason"].count())},
        ),
        Asset(
            "subject_bands",
            computed_by=score_subjects,
            deps=["award_slots", "ks4_results", "pupil_progress8", "starting_points", "subject_estimates"],
            description="The expected grade in each GCSE, for each band of starting points.",
            metadata_fn=lambda rows: distinct(rows, subjects="subject"),
            derived=["subject"],
        ),
        Asset(
            "subject_progress",
            computed_by=score_subjects,
            deps=["award_slots", "ks4_results", "pupil_progress8", "starting_points", "subject_estimates"],
            checks=[progress8_subjects.subjects_are_their_entries_means],
            description="Each school's mean grade and progress in each GCSE, with bounds, or why they are withheld.",
            metadata_fn=lambda rows: (
                distinct(rows, schools="school_id", subjects="subject")
                | histogram(rows, "progress", "Progress (grades)")
            ),
            derived=["subject"],
        ),
        Asset(
            "class_progress",
            computed_by=score_subjects,
            deps=["award_slots", "ks4_results", "pupil_progress8", "starting_points", "subject_estimates"],
            description="The same for each teaching group.",
            metadata_fn=lambda rows: distinct(rows, schools="school_id", subjects="subject"),
            derived=["subject"],
        ),
        Asset(
            "progress8_gaps",
            computed_by=measure_gaps,
            deps=["pupil_progress8", "progress8_basis", "school_groups"],
            checks=[progress8_subjects.gaps_are_differences_of_means],
            description="Each school's gaps in progress, by disadvantage, special needs and sex.",
            metadata_fn=lambda rows: {"gaps withheld": int(rows["withheld_reason"].count())},
        ),
        Asset(
            "group_progress8_gaps",
            computed_by=measure_gaps,
            deps=["pupil_progress8", "progress8_basis", "school_groups"],
            description="The same for each trust or other group of schools.",
            metadata_fn=lambda rows: distinct(rows, groups="group_id"),
        ),
        Asset(
            "progress8_differences",
            computed_by=list_differences,
            deps=["ks4_pupils", "pupil_progress8"],
            checks=[progress8_warnings.scores_match_the_departments, progress8.every_difference_is_listed],
            description="Each pupil's figure that differs from the one in the Department's checking file.",
            metadata_fn=lambda rows: distinct(rows, pupils="pupil_id"),
        ),
    ],
)
