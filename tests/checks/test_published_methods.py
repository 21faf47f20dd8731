"""The checks of the two published methods pass on sound tables, and fail when what they guard is broken."""

import numpy as np
import pandas as pd
import pytest

from checks import median_lines, nyc
from tests.support import whole_tables
from tests.support.checking import steps_of
from tests.support.districts import inputs_of
from tests.support.published_methods import Results, small
from valueadded import District, simulate_district, simulate_england
from valueadded.catalog import CATALOG

STEPS = {table: step for method in ("teacher", "school") for step in steps_of(method) for table in step.outputs}
CHECKS = {
    check.name: check
    for check in (*nyc.CHECKS, *median_lines.CHECKS, *whole_tables.CHECKS)
    if check.asset in STEPS or check.asset in CATALOG.input_assets
}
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


def times(factor, *columns):
    return lambda rows: rows.assign(**{column: factor * rows[column] for column in columns})


def reversed_in(column):
    """The right values for the wrong rows."""
    return lambda rows: rows.assign(**{column: rows[column].array[::-1]})


def tenfold_total(rows):
    """The parts still add up, so only a calculation from the teachers can tell."""
    return rows.assign(total=10 * rows["total"], signal=10 * rows["total"] - rows["adjustment"] - rows["noise"])


def progress(_):
    scores = np.tile(np.linspace(10, 20, 50), 2)
    return pd.DataFrame({"year": np.repeat([YEAR - 1, YEAR], 50), "input_score": scores, "output_score": scores})


# Mistakes in each step's arithmetic: the table, what is done to it, and the check that must see it.
MISTAKES = [
    ("z_scores", times(-1, "z"), "mean_0_and_sd_1"),
    ("score_distributions", nudged("sd_score"), "mean_0_and_sd_1"),
    ("links", reversed_in("teacher_id"), "links_follow_the_rosters"),
    ("school_spans", first("max_grade", 12), "links_follow_the_rosters"),
    ("teaching_assignments", one_row_lost, "links_follow_the_rosters"),
    ("proficiency_ratings", nudged("sd_rating"), "ratings_match_the_levels"),
    ("samples", reversed_in("prior"), "covariates_match_the_records"),
    ("samples", times(2, "log_absences"), "covariates_match_the_records"),
    ("samples", first("prior_class", 999), "class_keys_match_the_links"),
    ("student_exclusions", one_row_lost, "every_student_is_accounted_for"),
    ("link_summary", nudged("share"), "class_keys_match_the_links"),
    ("imputations", times(-50, "other"), "imputations_match_least_squares"),
    ("imputations", one_row_lost, "imputations_match_least_squares"),
    ("student_coefficients", nudged("estimate"), "normal_equations_hold"),
    ("student_residuals", times(1.01, "residual"), "normal_equations_hold"),
    ("student_models", first("dof", lambda dof: dof + 1), "normal_equations_hold"),
    ("teacher_years", nudged("raw_effect"), "means_match_the_students"),
    ("teacher_years", reversed_in("district_years_over_10"), "means_match_the_students"),
    ("subgroup_years", reversed_in("raw_effect"), "means_match_the_students"),
    ("teacher_effects", times(2, "noise_variance"), "effects_match_the_years"),
    ("teacher_exclusions", lambda rows: rows.reindex([*rows.index, -1]), "effects_match_the_years"),
    ("teacher_predictions", nudged("experience_effect"), "weighted_normal_equations_hold"),
    ("teacher_coefficients", times(2, "se"), "weighted_normal_equations_hold_in_full"),
    ("descriptive_statistics", first("n", 1), "descriptions_match_the_data_in_full"),
    ("variance_components", tenfold_total, "components_add_up"),
    ("variance_components", nudged("adjustment"), "components_add_up"),
    ("variance_components", nudged("mu"), "components_add_up"),
    ("teacher_value_added", times(0.5, "reliability", "peer_value_added", "value_added"), "results_add_up"),
    ("teacher_value_added", times(0.9, "percentile"), "results_add_up"),
    ("teacher_value_added", reversed_in("peer_quintile"), "results_add_up"),
    ("teacher_value_added", reversed_in("category"), "results_add_up"),
    ("teacher_value_added", nudged("value_added_centred_rating"), "results_add_up"),
    ("teacher_value_added", reversed_in("percentile"), "percentiles_rise_with_value_added"),
    ("teacher_subgroups", nudged("value_added"), "subgroups_average_to_the_whole"),
    ("teacher_subgroups", times(0.5, "se"), "subgroups_average_to_the_whole"),
    ("grade_totals", times(0.9, "peer_percentile"), "totals_hold_every_student"),
    ("descriptive_statistics", times(1.1, "sd"), "descriptions_match_the_data"),
    ("award_points", times(2, "points"), "awards_match_the_scales"),
    ("cohorts", every(school_type="special"), "every_pupil_is_placed"),
    ("ineligible_pupils", one_row_lost, "every_pupil_is_placed"),
    ("output_scores", times(1.01, "output_score"), "outputs_match_the_awards"),
    ("output_scores", first("capped_volume", 8.5), "volume_is_capped"),
    ("input_scores", times(1.01, "input_score"), "inputs_match_the_results"),
    ("input_scores", first("reason", None), "excluded_pupils_have_a_reason"),
    ("median_lines", nudged("median"), "lines_match_their_source"),
    ("median_lines", lambda rows: rows.drop(index=2), "lines_match_their_source"),
    ("pupil_value_added", times(-1, "value_added"), "pupils_are_set_against_their_band"),
    ("pupil_value_added", every(value_added=10.0), "half_of_each_band_is_on_either_side"),
    ("national_figures", times(2, "sd"), "line_figures_match_the_pupils"),
    ("national_figures", nudged("yardstick"), "line_figures_match_the_pupils"),
    ("school_value_added", first("score", lambda score: round(score + 0.2, 1)), "scores_are_pupil_means"),
    ("school_value_added", first("significant", lambda verdict: not verdict), "scores_are_pupil_means"),
    ("school_value_added", first("n_cohort", 9999), "cohort_is_included_plus_excluded"),
    ("school_value_added", first("coverage", 49.9), "nothing_withheld_is_published"),
    ("school_value_added", every(score=np.nan), "only_published_scores_are_shrunken"),
    ("school_shrunken", nudged("shrunken_score"), "shrinkage_matches_an_analysis_of_variance"),
    ("school_validity", times(-1, "value"), "evidence_matches_the_scores_in_full"),
    ("school_validity", times(2, "n"), "evidence_matches_the_scores"),
]


def share_of(assignment):
    return lambda rows: rows.assign(share=0.2 * (rows["assignment"] == assignment))


# For each warning, the table to spoil and how. A third entry mends what the data are too small or too young to pass.
WARNINGS = {
    "pupils_match_results": ("key_stage_results", lambda rows: rows[rows["pupil_id"].str[-1] < "5"]),
    "rolls_are_steady": ("pupils", this_year_halved),
    "awards_are_discounted": ("qualifications", lambda rows: pd.concat([rows, rows[:1]], ignore_index=True)),
    "post16_awards_are_on_the_scale": ("qualifications", every(qualification="diploma")),
    "progress_is_steady": ("progress", this_year_halved, progress),
    "no_sentinel_progress": ("progress", first("output_score", 999), progress),
    "someone_is_eligible": ("cohorts", lambda rows: rows[:0]),
    "lines_do_not_fall": ("median_lines", first("median", 999), lambda rows: rows.assign(median=rows["input_from"])),
    "fitted_bands_are_large_enough": ("median_lines", first("n_pupils", 29), every(n_pupils=30)),
    "scores_vary": ("score_distributions", first("sd_score", 0)),
    "covariate_years_are_present": ("students", lambda rows: rows[rows["year"] != YEAR - 2]),
    "few_students_are_mobile": ("link_summary", share_of("mobile student")),
    "few_students_are_unknown": ("link_summary", share_of("unassigned teacher")),
    "few_scores_are_imputed": ("imputations", lambda rows: pd.concat([rows] * 10)),
    "every_cell_is_fitted": ("student_models", one_row_lost),
    "classes_are_connected": ("student_models", first("connected_groups", 2)),
    "rosters_go_back_far_enough": ("teaching_assignments", lambda rows: rows[rows["year"] > 2004], first("year", 2004)),
    "enough_teachers_to_report": ("teacher_effects", lambda rows: rows[rows["window"] != 1]),
    "full_model_is_fitted": ("teacher_models", first("form", "constant"), every(form="full")),
    "adjustment_is_estimated": ("variance_components", first("adjustment_estimated", False)),
    "teachers_can_be_told_apart": ("variance_components", first("signal", 0), every(signal=0.02)),
    "teachers_are_identified": ("teacher_value_added", first("alone_in_group", True)),
}
# These need another solver or other settings, and fail in tests/teacher and tests/school.
ELSEWHERE = {"supplied_lines_are_used", "solver_agrees_with_linearmodels", "national_scores_are_used"}


@pytest.fixture(scope="module")
def data_for():
    england = Results(inputs_of(simulate_england(1200, seed=3)))
    return lambda check: england if check in median_lines.CHECKS or check.asset == "school_validity" else small()


def test_every_step_and_every_check_is_put_to_the_test():
    caught = {STEPS[table] for table, _, name in MISTAKES if CHECKS[name].asset in STEPS[table].outputs}
    assert caught == set(STEPS.values())
    assert {name for *_, name in MISTAKES} | WARNINGS.keys() | ELSEWHERE == CHECKS.keys()


@pytest.mark.parametrize("check", [check for check in CHECKS.values() if check.blocking], ids=lambda check: check.name)
def test_a_blocking_check_passes_on_sound_tables_and_records_what_it_measured(check, data_for):
    result = data_for(check).result(check, YEAR)
    assert result["passed"], result["detail"]
    assert len(result["measured"]) > 1 and result["measured"].get("rows_compared") != 0


@pytest.mark.parametrize(("table", "mistake", "name"), MISTAKES, ids=[table for table, *_ in MISTAKES])
def test_a_mistake_in_a_step_stops_publication(table, mistake, name, data_for):
    result = data_for(CHECKS[name]).result(CHECKS[name], YEAR, **{table: mistake})
    assert result["severity"] == "error" and not result["passed"]
    assert "please report it" in result["detail"]


@pytest.mark.parametrize("name", WARNINGS)
def test_a_warning_is_quiet_until_it_has_cause(name, data_for):
    check, (table, spoil, *mending) = CHECKS[name], WARNINGS[name]
    mend = mending[0] if mending else lambda rows: rows
    sound = data_for(check).result(check, YEAR, **{table: mend})
    failed = data_for(check).result(check, YEAR, **{table: lambda rows: spoil(mend(rows))})
    assert sound["passed"], sound["detail"]
    assert not failed["passed"] and ". " in failed["detail"]


@pytest.mark.parametrize(
    ("name", "table", "column"),
    [
        ("means_match_the_students", "teacher_years", "raw_effect"),
        ("class_keys_match_the_links", "link_summary", "n_students"),
        ("descriptions_match_the_data", "descriptive_statistics", "value"),
        ("covariates_match_the_records", "samples", "prior"),
        ("subgroups_average_to_the_whole", "teacher_subgroups", "value_added"),
    ],
)
def test_however_small_a_checks_sample_it_sees_every_subject_and_grade(monkeypatch, name, table, column):
    """A sample of one stands for a city, where the usual sample is a small part of the whole."""
    for module, size in (
        (nyc.effects, "SAMPLED_SCHOOLS"),
        (nyc.samples, "SAMPLE"),
        (nyc.results, "SAMPLED_TEACHERS"),
    ):
        monkeypatch.setattr(module, size, 1)
    assert small().result(CHECKS[name], YEAR)["passed"]
    cells = small().load("teacher_value_added", [YEAR])[["subject", "grade"]].drop_duplicates()
    assert len(cells) > 1
    for subject, grade in cells.itertuples(index=False):

        def flipped(rows, subject=subject, grade=grade):
            in_cell = (rows["subject"] == subject) & (rows["grade"] == grade)
            return rows.assign(**{column: rows[column].mask(in_cell, -rows[column])})

        assert not small().result(CHECKS[name], YEAR, **{table: flipped})["passed"]


def with_holes(tables, seed):
    """Rows lost at random, and blanks wherever the input allows them."""
    random = np.random.default_rng(seed)
    may_be_blank = {
        "scores": "scale_score level",
        "rosters": "term grade school_id class_id teacher_id",
        "students": "ell absences",
        "teachers": "experience",
        "schools": "min_grade max_grade",
        "key_stage_results": "outcome",
    }
    holed = {}
    for name, rows in inputs_of(tables).items():
        blanks = {
            column: rows[column].mask(random.random(len(rows)) < 0.08, "")
            for column in may_be_blank.get(name, "").split()
        }
        holed[name] = rows.assign(**blanks)[random.random(len(rows)) < 0.9]
    return holed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("students", "seed"), [(8, 1), (60, 2)])
def test_no_blocking_check_fails_on_a_tiny_and_ragged_district(students, seed):
    tables = simulate_district(District(students, grades=(4, 5), years=(2007, 2008), school_size=30), seed)
    lenient = {"min_teachers": 2, "min_teacher_students": 1, "min_class_students": 2}
    assert not Results(with_holes(tables, seed), {"teacher": lenient}).blocked("teacher")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("year", [2004, 2008])
def test_no_blocking_check_fails_on_a_handful_of_pupils(year):
    assert not Results(with_holes(simulate_england(12, (year, year), seed=year), year)).blocked("school")
