"""Cohorts, percentiles, averages and projections, against outside and hand-worked answers."""

import pandas as pd
import pytest

from benchmarks.cohort import simulate_cohort
from tests.support.examples import assert_as_expected, example, table
from tests.support.percentiles import checked, small_district, table_of
from valueadded import DataRefused, load_settings
from valueadded.catalog import CATALOG
from valueadded.core.typed_frames import as_declared
from valueadded.methods.percentiles.cohorts import find_priors
from valueadded.methods.percentiles.projections import level_cuts
from valueadded.methods.percentiles.summaries import school_shares, summarise
from valueadded.methods.percentiles.tables import KNOTS, TABLES

STUDENTS = "student_growth_percentiles"


@pytest.fixture(scope="module")
def district():
    return checked(small_district())


def priors(text, year, **settings):
    scores = table(text).replace("", None).astype({"year": int, "grade": int, "scale_score": float})
    scores = as_declared(CATALOG.tables["scores"], scores.assign(season=scores.get("season", "spring")))
    found = find_priors(scores, year, load_settings({"percentiles": settings})).percentile_priors
    columns = ["prior_1", "prior_2", "norm_group_1", "norm_group_2"]
    return {row["student_id"]: row[columns].dropna().tolist() for _, row in found.iterrows()}


def test_the_example_equals_the_r_package():
    made = checked(example("percentiles"))
    assert_as_expected("percentiles", lambda name: made.load(name, [2023, 2024]))


def test_a_prior_counts_only_in_the_grade_below_and_only_after_the_later_one():
    scores = """student_id,year,grade,subject,season,scale_score
        both,2022,3,math,spring,1
        both,2023,4,math,spring,2
        both,2024,5,math,spring,3
        missed,2022,3,math,spring,1
        missed,2023,4,math,fall,2
        missed,2024,5,math,spring,3
        repeats,2023,5,math,spring,2
        repeats,2024,5,math,spring,3
        repeated,2022,4,math,spring,1
        repeated,2023,4,math,spring,2
        repeated,2024,5,math,spring,3"""
    assert priors(scores, 2024) == {
        "both": [2, 1, "math 5 after math 4", "math 5 after math 4 and math 3"],
        "missed": [],
        "repeats": [],
        "repeated": [2, "math 5 after math 4"],
    }


def test_a_year_without_the_subject_is_stepped_over_with_its_grade():
    scores = """student_id,year,grade,subject,scale_score
        a,2018,3,math,1
        a,2019,4,math,2
        a,2020,5,math,
        b,2020,5,ela,9
        a,2021,6,math,4
        a,2022,7,math,5"""
    assert priors(scores, 2021)["a"] == [2, 1, "math 6 after math 4", "math 6 after math 4 and math 3"]
    assert priors(scores, 2022)["a"] == [4, 2, "math 7 after math 6", "math 7 after math 6 and math 4"]


def test_courses_follow_the_named_subjects_and_tests_are_kept_apart():
    scores = """student_id,year,grade,subject,test,scale_score
        a,2022,7,math,state,1
        a,2022,7,math,extra,70
        b,2022,7,math,state,1
        c,2022,7,math,extra,80
        d,2022,7,math,state,1
        a,2023,8,algebra,,2
        c,2023,8,algebra,,2
        a,2024,9,geometry,,3"""
    courses = {"Algebra": "Mathematics", "geometry": "algebra"}
    assert priors(scores, 2023, prior_subjects=courses) == {
        "a": [1, "algebra 8 after math 7 (state)"],
        "c": [80, "algebra 8 after math 7 (extra)"],
    }
    assert priors(scores, 2024, prior_subjects=courses)["a"][:2] == [2, 1]


def test_ids_row_order_and_later_years_change_nothing(district):
    tables = small_district()
    later = tables["scores"].query("year == 2024").assign(year=2025, grade=lambda rows: rows["grade"] + 1)
    tables["scores"] = pd.concat([tables["scores"], later])
    for name in ("scores", "rosters"):
        tables[name] = tables[name].assign(student_id=tables[name]["student_id"].str[::-1] + "x").iloc[::-1]
    other = checked(tables)
    for name, declared in TABLES.items():
        found = table_of(other, name)
        if "student_id" in found:
            found["student_id"] = found["student_id"].str[-2::-1]
        frames = (
            rows.sort_values(list(declared.key or declared.names), ignore_index=True)
            for rows in (found, table_of(district, name))
        )
        pd.testing.assert_frame_equal(*frames, check_exact=True)


def test_students_of_a_small_second_order_fall_back_on_the_first_and_the_rest_are_listed():
    made = checked({"scores": simulate_cohort(400)}, min_students=365)
    assert sorted(table_of(made, "norm_groups")["n_students"] >= 365) == [False, False, True]
    students = table_of(made, STUDENTS)
    assert set(students["n_priors"]) == {1} and students["prior_2"].isna().all()
    listed = made.left_out("percentiles", 2024).query("kind == 'student'")
    assert sorted([*listed["student_id"], *students["student_id"]]) == sorted(table_of(made, "scores")["student_id"])
    assert listed["reason"].str.startswith("no spring score for the grade before").all()


def test_the_top_score_gets_99_only_when_asked():
    scores = simulate_cohort(400, years=(2023, 2024))
    scores["scale_score"] = scores["scale_score"].clip(upper=520)
    plain, helped = (table_of(checked({"scores": scores}, top_score_gets_99=on), STUDENTS) for on in (False, True))
    at_top = plain["scale_score"] == 520
    assert plain.loc[at_top, "percentile"].min() < 50
    assert helped["percentile"].tolist() == plain["percentile"].mask(at_top, 99).tolist()


def test_a_states_knots_hold_from_their_year_on():
    knots = pd.DataFrame([[0, 440, 450, 470, 480, 900], [0, 430, 450, 470, 490, 900]] * 2, columns=KNOTS)
    knots = knots.assign(subject="Math", grade=[3, 3, 4, 4], year=[None, 2023, 2023, 2024])
    made = checked({"scores": simulate_cohort(400), "percentile_knots": knots})
    assert set(table_of(made, "percentile_coefficients")["knot_1"]) == {440}
    with pytest.raises(DataRefused, match="rising order"):
        checked({"scores": simulate_cohort(400), "percentile_knots": knots.assign(knot_2=100)})


def test_a_baseline_ranks_a_few_later_students_as_it_ranked_its_own(district):
    baseline = table(table_of(district, "percentile_coefficients").to_csv(index=False))
    scores = small_district()["scores"]
    scores = scores[scores["student_id"].str.endswith("7")].assign(year=lambda rows: rows["year"] + 3)
    made = checked({"scores": scores, "percentile_baseline": baseline})
    both = table_of(made, STUDENTS, 2027).merge(table_of(district, STUDENTS), on="student_id")
    assert len(both) > 60 and (both["percentile_x"] == both["percentile_y"]).all()
    assert set(table_of(made, "percentile_coefficients", 2027)["baseline_year"]) == {2024}
    assert not any(made.failures(step, 2027) for step in CATALOG.methods["percentiles"].steps)
    with pytest.raises(DataRefused, match="100 rows"):
        checked({"scores": scores, "percentile_baseline": baseline.iloc[1:]})


@pytest.mark.parametrize(
    ("shares", "mean", "median", "error"),
    [
        ([1, 1, 1], 40, 20, (3800 / 2 / 3) ** 0.5),
        ([1, 0.5, 0.5], 32.5, 15, (2237.5 / 1 / 3) ** 0.5),
        ([0.1, 0.2, 0.3], 32 / 0.6, 55, float("nan")),  # In floating point, 0.1 + 0.2 is more than 0.3.
    ],
)
def test_hand_worked_averages(shares, mean, median, error):
    rows = pd.DataFrame({"student_id": list("abc"), "percentile": [10, 20, 90], "share": shares})
    found = summarise(rows.assign(teacher_id="T", achievement=50.0), ["teacher_id"]).iloc[0]
    figures = found[["mean_percentile", "median_percentile", "mean_se", "median_se"]].tolist()
    assert figures == pytest.approx([mean, median, error, 1.253 * error], nan_ok=True)


def test_a_student_counts_where_taught_and_otherwise_where_tested():
    students = pd.DataFrame({"subject": "math", "student_id": ["moved", "unrostered"], "school_id": "B"})
    shares = pd.DataFrame({"subject": "math", "student_id": "moved", "school_id": ["A", "B"], "share": [0.75, 0.25]})
    found = school_shares(students, shares)[["student_id", "school_id", "share"]].to_numpy().tolist()
    assert found == [["moved", "A", 0.75], ["moved", "B", 0.25], ["unrostered", "B", 1]]


def test_a_student_who_just_beats_a_projection_earns_its_percentile_on_the_same_curves(district):
    projected = table_of(district, "growth_projections")
    scores = small_district()["scores"]
    middling = scores.query("430 < scale_score < 530").groupby("student_id").size()
    projected = projected[projected["student_id"].map(middling) == 2]
    next_year = projected.assign(year=2025, grade=5, scale_score=projected["score_at_65"] + 1e-6)
    tables = {
        "scores": pd.concat([scores, next_year[["student_id", "year", "grade", "subject", "scale_score"]]]),
        "percentile_baseline": table_of(district, "percentile_coefficients"),
    }
    earned = table_of(checked(tables), STUDENTS, 2025)["percentile"]
    assert len(earned) > 100 and earned.min() == 65 and earned.median() <= 66


def test_the_least_percentile_for_a_level_agrees_with_the_projected_scores(district):
    projected = table_of(district, "growth_projections")
    cut = small_district()["scores"].query("grade == 5 and level == 3")["scale_score"].min()
    assert ((projected["to_level_3"] <= 50) == (projected["score_at_50"] >= cut)).all()
    assert projected["to_level_3"].max() == 100 and projected["to_level_5"].isna().all()


def test_one_mistyped_level_hardly_moves_its_cut():
    cohort = pd.DataFrame({"scale_score": range(100), "level": [2, *[1] * 49, *[2] * 50]})
    assert level_cuts(cohort) == {2: 49}


def test_curves_across_a_gap_project_nobody():
    younger = simulate_cohort(400, years=(2024,))
    gap = pd.concat([simulate_cohort(400, years=(2022, 2024)), younger.assign(student_id="y" + younger["student_id"])])
    made = checked({"scores": gap})
    assert len(table_of(made, STUDENTS)) > 300 and table_of(made, "growth_projections").empty
