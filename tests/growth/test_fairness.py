"""What comes with the students is not charged to their teachers, and what follows them is shown."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from checks.catalog import method_checks
from tests.support.checking import Checked
from tests.support.growth import YEAR, recent, small_run, table
from valueadded.methods.growth.arrivals import CHANGED_SCHOOL, PART_YEAR, arrivals
from valueadded.methods.growth.measure import cautions_of
from valueadded.methods.growth.memberships import Groups, share_matrix
from valueadded.methods.growth.noise import inverse_variance_weights
from valueadded.methods.growth.similar import among_similar
from valueadded.records.us.simulate import PresentDistrict, simulate_present_district

CHECKS = {rule.name: rule for rule in method_checks()}


def simulated(**sizes):
    tables = simulate_present_district(PresentDistrict(ela_and_math_only=True, **sizes), seed=3)
    return {name: rows for name, rows in tables.items() if name != "truth"}


def raised(tables, students, year, sds):
    scores = tables["scores"]
    chosen = scores["student_id"].isin(students) & (scores["year"] == year)
    sd = scores.groupby(["year", "subject", "grade"])["scale_score"].transform("std")
    return tables | {"scores": scores.assign(scale_score=scores["scale_score"] + sds * sd * chosen)}


def test_noise_follows_the_expected_score_as_the_data_show_it():
    random = np.random.default_rng(1)
    expected = random.standard_normal(8000)
    true_variance = 0.15 * np.exp(0.7 * np.maximum(-expected - 0.5, 0))
    residual = random.normal(0, true_variance**0.5)
    classes = Groups.of(share_matrix(np.arange(8000), np.arange(8000) // 25, np.ones(8000), 8000))
    weight, _ = inverse_variance_weights(residual, expected, np.zeros((8000, 0)), classes, 0)
    for band in (expected < -1.8, abs(expected) < 0.5):
        assert np.median(1 / weight[band]) == pytest.approx(np.median(true_variance[band]), rel=0.2)


def test_arrivals_are_read_from_rosters_and_scores_but_a_whole_grade_moving_up_is_none():
    def rows(year, schools, **more):
        return pd.DataFrame({"year": year, "student": range(len(schools)), "school_id": list(schools), **more})

    spring = rows(2024, "AAAAMM", grade=[5, 5, 5, 5, 6, 6])
    shares = rows(2024, "AAAAMM", subject="math", share=[1, 0.4, 1, 1, 1, 1])
    flags = arrivals(spring, pd.concat([rows(2023, "AABAAA"), spring]), shares, 2024)
    assert flags[PART_YEAR].tolist() == [0, 1, 0, 0, 0, 0]
    assert flags[CHANGED_SCHOOL].tolist() == [0, 0, 1, 0, 0, 0]


def test_what_gifted_students_gain_anywhere_is_expected_of_them():
    tables = simulated(students=2000, grades=(4, 5), years=(2023, YEAR))
    gifted = tables["students"]["student_id"].drop_duplicates()[::5]
    tables = raised(tables, gifted, YEAR, 0.5)
    tables["students"] = tables["students"].assign(gifted=tables["students"]["student_id"].isin(gifted))
    students = table("student_growth", run=Checked(tables))
    gap = students.groupby(students["student_id"].isin(gifted))["residual"].mean().diff().iloc[-1]
    assert abs(gap) < 0.12


def test_among_similar_is_the_residual_from_intake_and_poverty():
    random = np.random.default_rng(2)
    poverty, intake, own = random.random(30), random.normal(0, 0.4, 30), random.normal(0, 0.05, 30)
    schools = pd.DataFrame({"school_id": map(str, range(30)), "mean_expected": intake, "window": 3, "subject": None})
    schools = schools.assign(grade=None, se=0.05, intake_se=0.03, value_added=0.1 * intake - 0.2 * poverty + own)
    groups = pd.concat(
        schools[["school_id"]].assign(dimension="free_lunch", group=group, n_effective=100 * share)
        for group, share in (("yes", poverty), ("no", 1 - poverty))
    )
    found = among_similar(schools, groups.reset_index(drop=True))
    fitted = smf.ols("value_added ~ mean_expected + poverty", schools.assign(poverty=poverty)).fit()
    np.testing.assert_allclose(found["among_similar"], fitted.resid, atol=1e-9)
    np.testing.assert_allclose(found["among_similar_se"], np.hypot(0.04, fitted.get_prediction().se_mean), atol=1e-9)
    assert among_similar(schools[:9], groups.reset_index(drop=True))["among_similar"].isna().all()


def test_fairness_is_shown_for_schools_without_rosters():
    run = Checked({name: rows for name, rows in recent(2023, YEAR).items() if name in ("scores", "students")})
    rows = table("growth_fairness", run=run).query("subject.isna()")
    assert set(rows["level"]) == {"school"}
    assert rows.groupby("dimension")["n_results"].sum().to_dict() == dict.fromkeys(
        ("ell", "intake", "school_poverty", "special_ed"), 7
    )


def test_a_strong_pattern_is_a_warning_that_says_what_it_may_mean():
    def tilted(rows):
        is_poorest = (rows["dimension"] == "school_poverty") & (rows["group"] == "highest quarter")
        return rows.assign(mean_value_added=-0.2 * is_poorest, se=0.02, n_results=30)

    rule = CHECKS["results_do_not_follow_the_students"]
    detail = small_run().result(rule, YEAR, growth_fairness=tilted)["detail"]
    assert "teachers' results fall by 0.20 with the school's share of students on free lunch" in detail
    assert "does not show which" in detail
    assert small_run().result(rule, YEAR, growth_fairness=lambda rows: tilted(rows).assign(se=0.06))["passed"]


def test_a_class_with_inflated_scores_is_named_the_next_year():
    rule, tables = CHECKS["last_years_gains_lasted"], simulated(students=700, grades=(3, 5), years=(2022, YEAR))
    assert Checked(tables).result(rule, YEAR)["passed"]
    taught = tables["rosters"].query("year == 2023 and grade == 4")
    teacher = taught["teacher_id"].value_counts().index[0]
    run = Checked(raised(tables, taught.loc[taught["teacher_id"] == teacher, "student_id"], 2023, 1.0))
    named = rule.apply(run.load, YEAR, run.settings).rows
    assert teacher in set(named["teacher_id"])
    assert set(named["class_id"]) <= set(taught.loc[taught["teacher_id"] == teacher, "class_id"])


def test_a_result_that_rests_on_one_earlier_class_is_marked_and_has_a_wider_range():
    run = Checked(simulated(students=500, grades=(3, 5), years=(2021, YEAR), school_size=24))
    grades = table("growth_sections", run=run).groupby("teacher_id")["grade"].mean()
    rows = table("growth_estimates", run=run).query("window == 1 and subject == 'math' and n_effective > 15")
    fourth, fifth = (rows[rows["teacher_id"].map(grades) == grade] for grade in (4, 5))
    assert fourth["one_class_share"].median() > 0.7
    assert fifth["one_class_share"].max() == 0
    assert fourth["se"].median() > 1.2 * fifth["se"].median()
    assert "one earlier class" in cautions_of(list(fourth.nlargest(1, "one_class_share").itertuples()))[0]
