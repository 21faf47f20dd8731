import numpy as np
import pandas as pd
import pytest

from tests.support.districts import small_district
from tests.support.examples import example
from tests.support.published_methods import Results, small
from valueadded import UsageError, load_settings
from valueadded.methods.nyc.percentiles import quintiles, standing
from valueadded.methods.nyc.samples import build_samples
from valueadded.methods.nyc.tables import CELL, CELL_WINDOW, TEACHER_TERMS
from valueadded.methods.nyc.z_scores import shown_prior_rating, student_ratings


def test_the_teacher_model_matches_weighted_least_squares():
    results = Results(example("district"), years=[2008])
    units, coefficients, model = (
        results[name].query("window == 3 and subject == 'ela' and grade == 5")
        for name in ("teacher_effects", "teacher_coefficients", "teacher_models")
    )
    assert coefficients["term"].tolist() == list(TEACHER_TERMS)
    kept, root = coefficients.dropna(subset="estimate"), units["noise_variance"].to_numpy() ** -0.5
    design, outcome = units[kept["term"]].to_numpy() * root[:, None], units["raw_effect"].to_numpy() * root
    estimates, (left,), rank, _ = np.linalg.lstsq(design, outcome)
    variance = left / (len(units) - rank)
    np.testing.assert_allclose(kept["estimate"], estimates, atol=1e-9)
    np.testing.assert_allclose(kept["se"], np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design))), rtol=1e-7)
    assert model["model_f"].item() == pytest.approx((outcome @ outcome - left) / rank / variance)
    assert model["adjusted_r2"].item() == pytest.approx(1 - variance / np.mean(outcome**2))


def test_a_class_that_stayed_together_is_flagged():
    tables = small_district()
    scores, rosters = tables["scores"], tables["rosters"]
    island = pd.DataFrame({"student_id": [f"island{number}" for number in range(12)]})
    for year, grade in ((2007, 4), (2008, 5)):
        rows = island.assign(year=year, grade=grade, subject="math")
        scores = pd.concat([scores, rows.assign(scale_score=600 + np.arange(12) * grade % 23)])
        rosters = pd.concat([rosters, rows.assign(school_id="far", class_id="1", teacher_id=f"lone{grade}")])
    results = Results(tables | {"scores": scores, "rosters": rosters}, years=[2008])
    teachers = results["teacher_value_added"]
    assert results["student_models"].set_index("subject")["connected_groups"].to_dict() == {"ela": 1, "math": 2}
    for flag in ("alone_in_group", "outside_main_group"):
        assert set(teachers.loc[teachers[flag], "teacher_id"]) == {"lone5"}


@pytest.mark.parametrize("spoil", ["no variation", "too few students"])
def test_a_cell_that_cannot_be_fitted_is_skipped_and_the_others_go_on(spoil):
    tables = small_district()
    scores = tables["scores"]
    cell = scores.query("year == '2008' and grade == '5' and subject == 'ela'").index
    tables["scores"] = (
        scores.drop(cell[4:])
        if spoil == "too few students"
        else scores.assign(scale_score=scores["scale_score"].mask(scores.index.isin(cell), "650"))
    )
    found = Results(tables, years=[2008])["teacher_value_added"]
    expected = small()["teacher_value_added"].query("year == 2008 and subject == 'math'")
    np.testing.assert_allclose(found["value_added"], expected["value_added"], atol=1e-12)


def test_the_other_reading_of_noise_uses_whole_residuals():
    results = Results(small_district(), {"teacher": {"noise_from": "residual"}}, [2008])
    residuals, model, units = (
        results[name].query("subject == 'ela'")
        for name in ("student_residuals", "student_models", "teacher_value_added")
    )
    units = units[units["window"] == 1]
    np.testing.assert_allclose(
        units["noise_variance"] * units["n_students"], (residuals["residual"] ** 2).sum() / model["dof"].item()
    )


@pytest.mark.parametrize(
    ("setting", "years"),
    [("prior", ("2007", "2007")), ("current", ("2008", "2008")), ({"retained": "current"}, ("2008", "2007"))],
)
def test_each_flag_comes_from_the_year_that_the_setting_names(setting, years):
    tables = small_district()
    results, students = Results(tables, {"teacher": {"flags_year": setting}}, [2008]), tables["students"]
    for flag, year in zip(("retained", "summer_school"), years, strict=True):
        flagged = students.loc[(students["year"] == year) & (students[flag] == "1"), "student_id"]
        assert results["samples"][flag].any()
        assert results["samples"][flag].tolist() == results["samples"]["student_id"].isin(flagged).tolist()
    assert not results.failures(build_samples, 2008)


@pytest.mark.parametrize(
    ("setting", "said"),
    [({"retaned": "current"}, "Did you mean 'retained'"), ({"ell": "next"}, '"prior" or "current"')],
)
def test_a_wrong_flags_year_is_refused(setting, said):
    with pytest.raises(UsageError, match=said):
        load_settings({"teacher": {"flags_year": setting}})


@pytest.mark.parametrize("name", ["teacher_value_added", "teacher_subgroups"])
def test_reported_figures_are_measured_from_the_average_and_given_in_ratings(name):
    rows = small()[name].merge(small()["proficiency_ratings"].drop(columns="n_students"), on=["year", *CELL])
    judged = rows[rows["se"] > 0]
    assert len(judged)
    for among in ("", "peer_"):
        centred, lower, upper = (judged[f"{among}{each}_centred"] for each in ("value_added", "lower", "upper"))
        assert ((centred > 1e-9) == (judged[f"{among}percentile"] > 50 + 1e-6)).all()
        assert (((lower > 0) | (upper < 0)) == judged[f"{among}significant"]).all()
        np.testing.assert_allclose(upper - lower, 2 * 1.96 * judged["se"])
    whole = rows.assign(weighted=rows["value_added_centred"] * rows["n_students"]).groupby(["year", *CELL_WINDOW])
    np.testing.assert_allclose(whole["weighted"].sum(), 0, atol=1e-9)
    np.testing.assert_allclose(rows["value_added_centred_rating"], rows["value_added_centred"] * rows["sd_rating"])
    np.testing.assert_allclose(
        rows["expected_gain_rating"] + rows["value_added_centred_rating"], rows["actual_gain_rating"], atol=1e-12
    )


def test_descriptive_statistics_are_those_of_the_input():
    scores = small_district()["scores"].query("year == '2008' and subject == 'math' and grade == '5' and level != ''")
    cell = "year == 2008 and subject == 'math' and grade == 5"
    found = small()["descriptive_statistics"].query(cell).set_index(["report_table", "statistic"])["value"]
    sample, teachers = small()["samples"].query(cell), small()["teacher_effects"].query(f"{cell} and window == 1")
    assert found["3.1", "n_tested"] == len(scores)
    assert found["3.2.2", "level_2_share"] == pytest.approx((scores["level"] == "2").mean())
    assert found["3.2.2", "level_3_score"] == pytest.approx(
        scores.query("level == '3'")["scale_score"].map(float).mean()
    )
    assert found["3.3.1", "prior_missing"] == pytest.approx(1 - len(sample) / len(scores))
    assert found["3.3.1", "other_imputed"] == pytest.approx(sample["other"].isna().mean())
    assert found["3.3.2.2", "ell"] == pytest.approx(sample["ell"].mean())
    assert found["3.3.4", "ell"] == pytest.approx(teachers["ell"].mean())
    assert found["3.3.4"].filter(like="district_years").sum() == pytest.approx(1)


def test_grade_totals_are_plain_means_of_percentiles():
    results, key = small(), ["year", "window", "subject", "grade", "school_id"]
    expected = results["teacher_value_added"].groupby(key)["percentile_upper"].mean()
    pd.testing.assert_series_equal(results["grade_totals"].set_index(key)["percentile_upper"], expected)


def test_no_signal_gives_no_percentile_and_no_asterisk():
    found = standing(np.array([0.3]), np.array([0.0]), 0.0, 0.1, load_settings().teacher)
    assert np.isnan(found["percentile"][0]) and pd.isna(found["category"][0]) and not found["significant"][0]


def test_a_tie_goes_to_the_lower_quintile():
    assert quintiles(np.array([1, 2, 2, 2, 3, 4, 5, 6, 7, 8.0])).tolist() == [1, 1, 1, 1, 3, 3, 4, 4, 5, 5]


def test_ratings_run_through_each_level():
    cell = pd.DataFrame({"level": [1, 2, 2, 2, 4, 4], "scale_score": [500.0, 600, 610, 640, 700, 800]})
    cell = cell.assign(subject="ela", grade=4)
    assert student_ratings(cell).tolist() == pytest.approx([1, 2, 2.2475, 2.99, 4, 4.5])
    assert [shown_prior_rating(rating) for rating in (1.2, 3.0, 4.1)] == ["<1.5", "3.00", "4.0+"]


def test_students_who_repeat_a_grade_count_once_toward_the_minimum():
    tables = small_district()
    scores, rosters = tables["scores"], tables["rosters"]
    for teacher, size in (("of five", 5), ("of six", 6)):
        held_back = pd.DataFrame({"student_id": [f"{teacher} {number}" for number in range(size)], "subject": "math"})
        for year, grade in ((2006, 4), (2007, 5), (2008, 5)):
            rows = held_back.assign(year=year, grade=grade)
            scores = pd.concat([scores, rows.assign(scale_score=600 + np.arange(size) * year % 23)])
            rosters = pd.concat([rosters, rows.assign(school_id="far", class_id=teacher, teacher_id=teacher)])
    results = Results(tables | {"scores": scores, "rosters": rosters}, years=[2008])
    found = results["teacher_value_added"].query("school_id == 'far' and window == 3")
    assert found[["teacher_id", "n_students", "n_distinct_students"]].to_numpy().tolist() == [["of six", 12, 6]]
