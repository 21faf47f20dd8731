"""Student growth percentiles, their averages, and projections."""

import pandas as pd

from assets.asset import Asset, Group, Metadata, input_asset, same_names
from assets.metadata import distinct, histogram, markdown_table, summary, whole_table
from checks.percentiles import cohorts, fits, results, warnings
from valueadded.methods.percentiles.cohorts import find_priors
from valueadded.methods.percentiles.models import fit_norm_groups
from valueadded.methods.percentiles.projections import compare_chances, project_scores
from valueadded.methods.percentiles.students import rank_students
from valueadded.methods.percentiles.summaries import evenness_grid, summarise_percentiles


def percentile_metadata(rows: pd.DataFrame) -> Metadata:
    """How students are spread over percentiles at each level of earlier score. A good fit spreads them evenly."""
    grid = evenness_grid(rows).groupby("tenth").sum().reset_index()
    shown = markdown_table(map(str, grid.columns), grid.itertuples(index=False))
    return summary(rows, "percentile") | {"students by tenth of earlier score and percentile": shown}


PERCENTILES = Group(
    "growth_percentiles",
    [
        input_asset(
            "percentile_knots",
            description="A state's own knots, if it supplies them.",
            metadata_fn=lambda rows: distinct(rows, subjects="subject", grades="grade"),
        ),
        input_asset(
            "percentile_baseline",
            description="Growth curves saved from a baseline year, if any are supplied.",
            metadata_fn=lambda rows: distinct(rows, norm_groups="norm_group"),
        ),
        Asset(
            "percentile_priors",
            computed_by=find_priors,
            deps=["scores"],
            checks=[
                cohorts.priors_are_the_students_own,
                cohorts.achievement_is_a_percentile_rank,
                warnings.every_subject_has_earlier_scores,
            ],
            description="Each student's spring score, beside their scores in the two grades before.",
            metadata_fn=lambda rows: {
                "with one earlier score": int(rows["prior_1"].count()),
                "with two": int(rows["prior_2"].count()),
            },
            passed_through=same_names("scores", "scale_score level")
            | {"prior_1": "scores.scale_score", "prior_2": "scores.scale_score"},
        ),
        Asset(
            "norm_groups",
            computed_by=find_priors,
            deps=["scores"],
            checks=[cohorts.norm_groups_count_their_students],
            description="The sets of students who sat the same run of tests, and so can be compared.",
            metadata_fn=lambda rows: whole_table(rows.loc[rows["prior"] == 1, ["year", "norm_group", "n_students"]]),
        ),
        Asset(
            "percentile_coefficients",
            computed_by=fit_norm_groups,
            deps=["percentile_priors", "norm_groups", "scores", "percentile_knots", "percentile_baseline"],
            checks=[
                fits.right_share_lies_below_each_curve,
                fits.curves_come_from_the_right_source,
                warnings.norm_groups_are_large_enough,
                warnings.earlier_scales_are_fine_enough,
                warnings.supplied_knots_and_curves_are_used,
            ],
            description="A hundred quantile regressions of score on earlier scores, for each norm group.",
            metadata_fn=lambda rows: distinct(rows, norm_groups="norm_group", baselines="baseline_year"),
        ),
        Asset(
            "student_growth_percentiles",
            computed_by=rank_students,
            deps=["percentile_priors", "percentile_coefficients", "percentile_knots"],
            other_outputs=["unranked_students"],
            checks=[
                results.percentiles_count_the_curves_below,
                warnings.percentiles_are_even_at_every_start,
                warnings.few_students_are_at_an_end_of_the_scale,
            ],
            description="Where each student's score stands among students who had the same earlier scores.",
            metadata_fn=percentile_metadata,
            passed_through=same_names("percentile_priors", "scale_score prior_1 prior_2 achievement"),
        ),
        Asset(
            "teacher_growth_percentiles",
            computed_by=summarise_percentiles,
            deps=["student_growth_percentiles", "shares", "schools"],
            checks=[results.averages_follow_from_students],
            description="The mean and median growth percentile of each teacher's students, weighted by share.",
            metadata_fn=lambda rows: (
                distinct(rows, teachers="teacher_id") | histogram(rows, "median_percentile", "Median growth percentile")
            ),
        ),
        Asset(
            "school_growth_percentiles",
            computed_by=summarise_percentiles,
            deps=["student_growth_percentiles", "shares", "schools"],
            description="The mean and median growth percentile of each school's students.",
            metadata_fn=lambda rows: (
                distinct(rows, schools="school_id") | summary(rows[rows["grade"].isna()], "median_percentile")
            ),
        ),
        Asset(
            "district_growth_percentiles",
            computed_by=summarise_percentiles,
            deps=["student_growth_percentiles", "shares", "schools"],
            description="The mean and median growth percentile of each district's students.",
            metadata_fn=lambda rows: distinct(rows, districts="district_id"),
        ),
        Asset(
            "growth_projections",
            computed_by=project_scores,
            deps=["percentile_priors", "norm_groups", "percentile_coefficients"],
            checks=[results.projected_scores_earn_their_percentiles, warnings.scales_are_the_same_as_last_year],
            description="Each student's score next year at low, middling and high growth, and the growth that each "
            "level would take.",
            metadata_fn=lambda rows: distinct(rows, students="student_id", norm_groups="norm_group"),
        ),
        Asset(
            "level_chances",
            computed_by=project_scores,
            deps=["percentile_priors", "norm_groups", "percentile_coefficients"],
            checks=[results.chances_follow_from_the_growth_needed],
            description="Each student's chance of reaching each level next year.",
            metadata_fn=lambda rows: distinct(rows, students="student_id", levels="level"),
        ),
        Asset(
            "chance_outcomes",
            computed_by=compare_chances,
            deps=["level_chances", "percentile_priors", "students"],
            checks=[results.chances_lie_in_their_fifths],
            description="Last year's chances against what happened.",
            metadata_fn=whole_table,
        ),
        Asset(
            "chance_outcomes_by_group",
            computed_by=compare_chances,
            deps=["level_chances", "percentile_priors", "students"],
            description="Last year's chances against what happened, for each group of students.",
            metadata_fn=whole_table,
        ),
    ],
)
