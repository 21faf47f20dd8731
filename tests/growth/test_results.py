"""Who gets a result, and what it rests on."""

import numpy as np
import pandas as pd
import pytest

from tests.support.checking import Checked, steps_of
from tests.support.growth import YEAR, recent, small_run, table
from valueadded import load_settings
from valueadded.catalog import CATALOG
from valueadded.methods.growth.results import report_growth
from valueadded.records.us.simulate import SETTINGS
from valueadded.records.us.tables import FLAGS


def assert_checks_pass(run):
    assert not [found for step in steps_of("growth") if (found := run.failures(step, YEAR))]


def reported(estimates):
    return report_growth(estimates, table("growth_subgroup_years"), load_settings())


def left_out(run, kind, year=YEAR):
    return run.left_out("growth", year).query("kind == @kind and left_out_of != 'results'")


def test_science_needs_no_earlier_science_and_every_share_counts():
    results = table("teacher_growth").query("window == 1").set_index(["subject", "teacher_id"])
    counted = (
        table("shares").merge(table("student_growth")[["subject", "student_id"]]).groupby(["subject", "teacher_id"])
    )
    wanted = counted.agg(n_students=("student_id", "nunique"), n_effective=("share", "sum")).query("n_effective >= 6")
    pd.testing.assert_frame_equal(results[list(wanted)].sort_index(), wanted)
    assert set(results.index.get_level_values("subject")) == {"ela", "math", "science"}


def test_every_rostered_teacher_has_a_result_or_a_reason():
    rostered = set(table("shares")[["subject", "teacher_id"]].itertuples(index=False, name=None))
    listed = left_out(small_run(), "teacher").query("window == 1").set_index(["subject", "teacher_id"])["reason"]
    reported = set(table("teacher_growth").query("window == 1").set_index(["subject", "teacher_id"]).index)
    assert set(listed.index) == rostered - reported
    assert listed.str.contains("no usable score from this fall").any()
    assert listed.str.contains("fewer than 6 students have an expected score").any()


def test_a_composite_pools_subjects_by_share_and_allows_for_their_being_alike():
    estimates = table("growth_estimates").query("window == 3").dropna(subset=["teacher_id", "subject"])
    weight = estimates["n_effective"] / estimates.groupby("teacher_id")["n_effective"].transform("sum")
    terms = {
        "value": weight * estimates["value_added"],
        "apart": (weight * estimates["se"]) ** 2,
        "same": weight * estimates["se"],
    }
    sums = pd.DataFrame(terms).groupby(estimates["teacher_id"]).sum()
    rows = table("teacher_composite").query("window == 3").join(sums, on="teacher_id")
    np.testing.assert_allclose(rows["value_added"], rows["value"], atol=1e-12)
    assert rows["se"].between(rows["apart"] ** 0.5, rows["same"]).all()


def test_a_tie_goes_up_a_level_and_a_result_needs_six_whole_students():
    index = [-2.5, -2, -1, 0, 1, 2, 3]
    estimates = table("growth_estimates").dropna(subset=["teacher_id", "subject"])[:7]
    estimates = estimates.assign(
        value_added=np.array(index) / 8, se=1 / 8, n_effective=[6, 6, 6, 6, 6, sum([0.1] * 60), 5.9]
    )
    assert reported(estimates).teacher_growth["level"].tolist() == [1, 2, 3, 3, 4, 5]


@pytest.mark.parametrize(
    ("value", "raw_growth", "within_school", "verdict"),
    [
        (-0.3, -0.2, -0.11, "below"),
        (-0.3, -0.2, None, "below"),
        (-0.3, 0.01, -0.2, "like_school"),
        (-0.3, -0.2, -0.09, "like_school"),
        (0.3, 0.2, -0.2, "like_school"),
        (0.3, 0.2, 0.1, "above"),
        (0.19, 0.5, 0.5, "average"),
    ],
)
def test_a_verdict_on_a_teacher_rests_on_their_own_students(value, raw_growth, within_school, verdict):
    estimate = table("growth_estimates").dropna(subset=["teacher_id", "subject"]).query("n_effective > 10")[:1]
    estimate = estimate.assign(
        value_added=value, se=0.1, raw_growth=raw_growth, within_school=within_school or np.nan, within_school_se=0.1
    )
    assert reported(estimate).teacher_growth["verdict"].item() == verdict


def test_within_school_is_the_result_less_the_colleagues_mean_by_share():
    posts = table("growth_sections").dropna(subset="teacher_id")[["subject", "teacher_id", "school_id"]]
    posts = posts.drop_duplicates()
    in_two = posts.loc[posts.duplicated(["subject", "teacher_id"], keep=False), ["subject", "school_id"]]
    rows = table("growth_estimates").query("window == 1").drop(columns="school_id").merge(posts)
    rows = rows.merge(in_two.drop_duplicates(), how="left", indicator=True).query("_merge == 'left_only'")
    rows["total"] = rows["value_added"] * rows["n_effective"]
    others = rows.groupby(["subject", "school_id"])[["total", "n_effective"]].transform("sum")
    colleagues = (others["total"] - rows["total"]) / (others["n_effective"] - rows["n_effective"])
    assert colleagues.count() > 20
    np.testing.assert_allclose(rows["within_school"], rows["value_added"] - colleagues, atol=1e-9)


def test_a_first_year_is_not_passed_off_as_calibrated():
    first, last = table("teacher_growth", 2022), table("teacher_growth").query("window == 1")
    assert not first[["calibrated", "significant"]].any(axis=None)
    assert first["verdict"].isna().all()
    assert last["calibrated"].all()
    assert (
        table("growth_variances", 2022)["persistent_relative_se"].mean()
        > table("growth_variances")["persistent_relative_se"].mean()
    )


def test_later_years_other_ids_and_the_order_of_rows_change_nothing():
    tables = {
        name: rows.sample(frac=1, random_state=1)
        for name, rows in recent(2021, 2022, subjects=("ela", "math", "science")).items()
    }
    for rows in tables.values():
        for column in rows.filter(like="_id"):
            rows[column] = rows[column].str[::-1]
    run = Checked(tables, SETTINGS)
    for name, owner in (("teacher_growth", "teacher_id"), ("school_growth", "school_id")):
        key = list(CATALOG.tables[name].key)
        found = table(name, 2022, run).assign(**{owner: lambda rows, owner=owner: rows[owner].str[::-1]})
        pd.testing.assert_frame_equal(
            *(rows.sort_values(key, ignore_index=True) for rows in (found, table(name, 2022))), atol=1e-7
        )


def test_schools_and_districts_need_no_rosters():
    run = Checked({name: rows for name, rows in recent(2023, YEAR).items() if name in ("scores", "schools")})
    both = table("school_growth", run=run).merge(table("school_growth"), on=["window", "subject", "grade", "school_id"])
    both = both[(both["window"] == 1) & (both["subject"] == "math")]
    assert both["school_id"].nunique() == 7
    assert both["value_added_x"].corr(both["value_added_y"]) > 0.7
    assert table("teacher_growth", run=run).empty
    assert set(table("district_growth", run=run)["district_id"]) == {"00", "01"}
    assert_checks_pass(run)


def test_the_year_after_a_gap_is_modelled_and_says_so():
    tables = recent(2023, YEAR)
    tables["scores"] = tables["scores"].replace({"year": {2023: 2022}})
    results = table("teacher_growth", run=Checked(tables, SETTINGS))
    assert len(results) > 30
    assert results["old_test_share"].min() == pytest.approx(1)
    assert table("teacher_growth")["old_test_share"].max() < 0.2


def test_a_fall_score_is_enough_and_a_winter_score_is_not_used():
    tables = recent(YEAR)
    spring = tables["scores"]
    noise = np.random.default_rng(1).normal(0, 60, len(spring))
    fall = spring.assign(season="fall", scale_score=spring["scale_score"] / 4 + noise / 4, sem=np.nan)
    tables["scores"] = pd.concat([spring, fall, spring.assign(season="winter")])
    students = table("student_growth", run=Checked(tables, SETTINGS))
    assert len(students) == len(spring)
    assert 0.7 < students["z"].corr(students["expected"]) < 0.95


def test_a_course_has_one_scale_and_two_tests_have_two():
    scores = recent(2023, YEAR, subjects=("ela", "math", "science"))["scores"]
    scores = scores.assign(test=np.where((scores["subject"] == "ela") & (scores["student_id"].str[-1] < "3"), "B", "A"))
    scales = table("growth_scales", run=Checked({"scores": scores}, {"growth": {"courses": ["Mathematics"]}}))
    assert scales.groupby("subject").size().to_dict() == {"ela": 4, "math": 1, "science": 1}


def test_scores_copied_from_last_year_get_no_results():
    tables = recent(2023, YEAR)
    last = tables["scores"].query("year == 2023 and grade == 4")
    tables["scores"] = pd.concat([last, last.assign(year=YEAR, grade=5)])
    run = Checked(tables, SETTINGS)
    assert table("teacher_growth", run=run).empty
    assert left_out(run, "student")["reason"].str.contains("repeat those of an earlier test").all()
    assert len(left_out(run, "year")) == 1
    assert_checks_pass(run)


def test_a_named_covariate_is_allowed_for():
    tables = recent(2023, YEAR)
    now = tables["students"].query("year == @YEAR")
    tutored = now.loc[now["student_id"].str[-1] < "3", "student_id"]
    tables["students"] = tables["students"].assign(tutored=lambda rows: rows["student_id"].isin(tutored).astype(int))
    scores = tables["scores"]
    scores.loc[(scores["year"] == YEAR) & scores["student_id"].isin(tutored), "scale_score"] += 60
    run = Checked(tables, {"growth": {"covariates": ["tutored"]}})
    students = table("student_growth", run=run)
    assert abs(students.loc[students["student_id"].isin(tutored), "residual"].mean()) < 0.1
    assert "tutored" in set(table("growth_subgroups", run=run)["dimension"])


def test_the_only_teacher_of_a_test_is_compared_with_nobody():
    tables = recent(2023, YEAR)
    few = tables["scores"].query("year == 2023 and grade == 4")["student_id"][:30]
    scores = tables["scores"][tables["scores"]["student_id"].isin(few)].drop(columns="school_id")
    run = Checked({"scores": scores, "rosters": scores[["student_id", "year", "subject"]].assign(teacher_id="T")})
    assert table("teacher_growth", run=run).empty
    assert left_out(run, "teacher")["reason"].str.contains("nobody to compare").tolist() == [True, True]
    assert_checks_pass(run)


def test_a_misspelt_course_is_noticed():
    notices = CATALOG.methods["growth"].notices(
        recent(YEAR), load_settings({"growth": {"courses": ["matth", "Maths"]}})
    )
    assert [notice.split(",")[0] for notice in notices] == ["growth.courses names 'matth'"]


def test_a_ceiling_is_found_from_the_scores_and_touches_only_the_strong():
    tables = recent(2023, YEAR)
    scores = tables["scores"]
    top = scores.groupby(["year", "grade"])["scale_score"].transform("quantile", 0.8).round()
    capped = Checked(tables | {"scores": scores.assign(scale_score=scores["scale_score"].clip(upper=top))}, SETTINGS)
    assert_checks_pass(capped)
    students = table("student_growth", run=capped)
    assert students.loc[students["expected"] < -1, "headroom"].min() > 0.95
    assert students.loc[students["expected"] > 1, "headroom"].max() < 0.6


def test_flags_coded_yes_or_blank_give_the_results_of_yes_or_no():
    tables = recent(YEAR - 1, YEAR)
    students = tables["students"].copy()
    students.loc[students["year"] == YEAR, "ell"] = 0  # So that one flag is wholly blank in a year.
    flags = [name for name in (*FLAGS, "homeless") if name in students]

    def results(no):
        written = students.assign(**{name: np.where(students[name] == 1, "Y", no) for name in flags})
        run = Checked(tables | {"students": written}, SETTINGS)
        return [table(name, run=run) for name in ("teacher_growth", "growth_subgroups")]

    for found, expected in zip(results(""), results("N"), strict=True):
        pd.testing.assert_frame_equal(found, expected)
    assert {"free_lunch", "homeless"} <= set(found["dimension"])


def test_the_minimum_counts_people_and_not_their_scores():
    tables = recent(YEAR - 1, YEAR, subjects=("ela", "math"))
    n_scores = tables["scores"].dropna(subset="scale_score").query("season == 'spring'")["student_id"].value_counts()
    students = n_scores.index[n_scores == 4].sort_values()
    school_of = pd.Series(["five"] * 5 + ["six"] * 6, students[:11])
    for name, columns in (("scores", ["school_id"]), ("rosters", ["school_id", "class_id", "teacher_id"])):
        rows = tables[name].astype(dict.fromkeys([*columns, "student_id"], "str"))
        tables[name] = rows.assign(**{each: rows["student_id"].map(school_of).fillna(rows[each]) for each in columns})
    run = Checked(tables, SETTINGS)
    five = table("growth_estimates", run=run).query("school_id == 'five' or teacher_id == 'five'")
    assert five["n_effective"].max() > 6 and five["n_distinct_students"].max() == 5
    for name, owner in (("school_growth", "school_id"), ("teacher_composite", "teacher_id")):
        assert {"five", "six"} & set(table(name, run=run)[owner]) == {"six"}
    reasons = run.left_out("growth", YEAR).query("kind == 'school' and subject.isna()")["reason"]
    assert reasons.str.contains("fewer than 6 different students").all() and len(reasons) == 2
    assert_checks_pass(run)
