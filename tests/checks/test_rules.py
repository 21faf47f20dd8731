"""Each check passes on sound tables, and fails when the thing that it guards is broken."""

import numpy as np
import pandas as pd
import pytest

from checks.catalog import method_rules
from tests.support.checking import Checked
from tests.support.districts import both_methods

YEAR = 2008


def first(column, value):
    """Change a column's first value that is not blank."""

    def change(rows):
        rows, at = rows.copy(), rows[column].first_valid_index() or 0
        rows.loc[at, column] = value(rows.loc[at, column]) if callable(value) else value
        return rows

    return change


def every(**columns):
    return lambda rows: rows.assign(**columns)


def nudged(column):
    return first(column, lambda value: value + 1e-4)


def one_row_lost(rows):
    return rows[1:].reset_index(drop=True)


def this_year_halved(rows):
    return rows[(rows["year"] < YEAR) | (np.arange(len(rows)) % 2 == 0)]


def other_ids(column):
    return lambda rows: rows.assign(**{column: rows[column].mask(rows["year"] == YEAR, "x" + rows[column])})


def progress(_):
    scores = np.tile(np.linspace(10, 20, 50), 2)
    return pd.DataFrame({"year": np.repeat([YEAR - 1, YEAR], 50), "input_score": scores, "output_score": scores})


# The table to break and how. A third entry mends what the shared data are too small or too young to pass.
BREAKS = {
    "no_sentinel_scores": ("scores", first("scale_score", 999)),
    "scores_match_rosters": ("rosters", other_ids("student_id")),
    "scores_match_last_year": ("scores", other_ids("student_id")),
    "cohorts_are_steady": (
        "scores",
        lambda rows: rows.assign(scale_score=rows["scale_score"] + 40 * (rows["year"] == YEAR)),
    ),
    "class_sizes_are_plausible": ("rosters", every(class_id="1", teacher_id="1", school_id="1")),
    "roster_grades_are_given": ("rosters", first("grade", pd.NA)),
    "covariates_vary": ("students", every(ell=False)),
    "students_match_scores": ("students", other_ids("student_id")),
    "teachers_match_rosters": ("teachers", other_ids("teacher_id")),
    "pupils_match_results": ("key_stage_results", lambda rows: rows[rows["pupil_id"].str[-1] < "5"]),
    "rolls_are_steady": ("pupils", this_year_halved),
    "awards_are_discounted": ("qualifications", lambda rows: pd.concat([rows, rows[:1]])),
    "post16_awards_are_on_the_scale": ("qualifications", every(qualification="diploma")),
    "progress_is_steady": ("progress", this_year_halved, progress),
    "no_sentinel_progress": ("progress", first("output_score", 999), progress),
    "mean_0_and_sd_1": ("z_scores", nudged("z")),
    "scores_vary": ("score_distributions", first("sd_score", 0)),
    "every_student_is_accounted_for": ("student_exclusions", one_row_lost),
    "covariate_years_are_present": ("students", lambda rows: rows[rows["year"] != YEAR - 2]),
    "few_students_are_mobile": (
        "link_summary",
        lambda rows: rows.assign(share=0.2 * (rows["assignment"] == "mobile student")),
    ),
    "few_students_are_unknown": (
        "link_summary",
        lambda rows: rows.assign(share=0.2 * (rows["assignment"] == "unassigned teacher")),
    ),
    "few_scores_are_imputed": ("imputations", lambda rows: pd.concat([rows] * 10)),
    "normal_equations_hold": ("student_coefficients", nudged("estimate")),
    "every_cell_is_fitted": ("student_models", one_row_lost),
    "classes_are_connected": ("student_models", first("connected_groups", 2)),
    "rosters_go_back_far_enough": ("teaching_assignments", lambda rows: rows[rows["year"] > 2004], first("year", 2004)),
    "enough_teachers_to_report": ("teacher_effects", lambda rows: rows[rows["window"] != 1]),
    "weighted_normal_equations_hold": ("teacher_effects", nudged("raw_effect")),
    "full_model_is_fitted": ("teacher_models", first("form", "constant"), every(form="full")),
    "components_add_up": ("variance_components", nudged("signal")),
    "adjustment_is_estimated": ("variance_components", first("adjustment_estimated", False)),
    "teachers_can_be_told_apart": ("variance_components", first("signal", 0), every(signal=0.02)),
    "results_add_up": ("teacher_value_added", nudged("reliability")),
    "percentiles_rise_with_value_added": (
        "teacher_value_added",
        lambda rows: rows.assign(percentile=100 - rows["percentile"]),
    ),
    "teachers_are_identified": ("teacher_value_added", first("alone_in_group", True)),
    "subgroups_average_to_the_whole": ("teacher_subgroups", nudged("value_added")),
    "totals_hold_every_student": ("grade_totals", one_row_lost),
    "gains_hold_every_student": ("gain_years", one_row_lost),
    "shuffle_keeps_each_school_whole": ("placebo_years", nudged("raw_effect")),
    "calibrated_results_are_sound": ("teacher_calibrated", nudged("value_added")),
    "teachers_are_seen_twice": ("calibrated_components", first("calibrated", False)),
    "every_pupil_is_placed": ("ineligible_pupils", one_row_lost),
    "someone_is_eligible": ("cohorts", lambda rows: rows[:0]),
    "volume_is_capped": ("output_scores", first("capped_volume", 8.5)),
    "excluded_pupils_have_a_reason": ("input_scores", first("reason", None)),
    "lines_do_not_fall": ("median_lines", first("median", 999), lambda rows: rows.assign(median=rows["input_from"])),
    "fitted_bands_are_large_enough": ("median_lines", first("n_pupils", 29), every(n_pupils=30)),
    "half_of_each_band_is_on_either_side": (
        "pupil_value_added",
        lambda rows: rows.assign(value_added=rows["value_added"] + 10),
    ),
    "cohort_is_included_plus_excluded": ("pupil_value_added", one_row_lost),
    "scores_are_pupil_means": ("school_value_added", first("score", lambda score: score + 0.2)),
    "nothing_withheld_is_published": ("school_value_added", first("coverage", 49.9)),
    "only_published_scores_are_shrunken": ("school_value_added", first("score", np.nan)),
}


@pytest.fixture(scope="module")
def checked():
    return Checked(both_methods())


@pytest.mark.parametrize("rule", [rule for rule in method_rules() if rule.name in BREAKS], ids=lambda rule: rule.name)
def test_the_check_can_fail(rule, checked):
    table, broken, *mending = BREAKS[rule.name]
    mend = mending[0] if mending else lambda rows: rows
    sound = checked.result(rule, YEAR, **{table: mend})
    failed = checked.result(rule, YEAR, **{table: lambda rows: broken(mend(rows))})
    assert sound["passed"], sound["detail"]
    assert not failed["passed"] and failed["detail"] != rule.description
