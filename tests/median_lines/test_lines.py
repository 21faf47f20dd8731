import statistics

import numpy as np
import pandas as pd
import pytest

from tests.support.districts import inputs_of
from tests.support.examples import example, table
from tests.support.published_methods import Results
from valueadded import simulate_england


def custom(inputs, outputs, schools="s", years=2008, **settings):
    progress = pd.DataFrame({"input_score": inputs, "output_score": outputs, "school_id": schools, "year": years})
    return Results({"progress": progress.assign(pupil_id=progress.index)}, {"school": {"custom": settings}})


def test_groups_fill_a_band_going_upward_and_a_short_last_band_joins_the_one_before():
    inputs = np.repeat([1, 2, 3, 4, 5, 6], [20, 20, 30, 29, 1, 29])
    lines = custom(inputs, np.arange(len(inputs)))["median_lines"]
    assert lines[["input_from", "n_pupils", "median"]].to_numpy().tolist() == [
        [1, 40, 19.5],
        [3, 30, 54.5],
        [4, 59, 99],
    ]
    assert set(lines["source"]) == {"fitted"}


@pytest.mark.parametrize(
    ("step", "given", "rounded"),
    [(0.1, [0.15, 1.45, -0.15, -0.25, 8.149], [0.2, 1.5, -0.1, -0.2, 8.1]), (5, [2.5, 7.4], [5, 5])],
)
def test_a_custom_input_rounds_to_its_step_with_halves_going_up(step, given, rounded):
    assert custom(given, 1, step=step)["pupil_value_added"]["input_score"].tolist() == rounded


def test_the_base_and_band_size_are_settings():
    results = custom([1, 1, 2, 2], [1, 2, 5, 9], list("abab"), base=50, band_pupils=2)
    assert results["school_value_added"]["score"].tolist() == [48.8, 51.3]


def test_a_pupil_lacking_either_score_is_excluded():
    results = custom([1, None, 1, 1], [1, 2, None, 3])
    assert results["exclusions"]["reason"].tolist() == ["no input score", "no output score"]
    assert results["school_value_added"]["coverage"].item() == 50


def test_intervals_use_the_sd_of_the_whole_line_and_are_judged_against_its_mean():
    outputs = [0] * 12 + [1, 2, 3, 4] + [30] * 9
    results = custom(1, outputs, list("a" * 12 + "b" * 4 + "c" * 9))
    schools, gains = results["school_value_added"], [output - 1 for output in outputs]
    margins = [1.96 * statistics.stdev(gains) / n**0.5 for n in (12, 4, 9)]
    assert (schools["upper"] - schools["value_added"]).tolist() == pytest.approx(margins)
    assert (schools["value_added"] - schools["lower"]).tolist() == pytest.approx(margins)
    assert schools["significant"].tolist() == [True, False, True]  # The first school's bounds hold 0, but not 10.2.
    assert results["national_figures"]["score"].item() == 110.2


def test_a_supplied_line_comes_before_the_published_one_and_serves_inputs_below_it():
    line = table("year,measure,school_type,input_from,median\n2004,ks2,mainstream,26,300\n2004,ks2,mainstream,27,310")
    results = Results(example("england") | {"median_lines": line}, years=[2004])
    assert results["pupil_value_added"].query("school_id == 'four-pupils'")["median"].tolist() == [300, 300, 310, 310]
    assert results["median_lines"].groupby(["measure", "school_type"])["source"].first().tolist() == [
        "supplied",
        "published",
        "published",
    ]


def test_fitted_lines_keep_special_schools_apart_and_pool_low_post16_inputs():
    tables = inputs_of(simulate_england(6000, (2008, 2008)))
    older = tables["qualifications"]["year"] == "2006"
    tables["qualifications"].loc[older & (tables["qualifications"]["pupil_id"].str[-1] < "3"), "grade"] = "F"
    results = Results(tables)
    pupils, lines = results["pupil_value_added"], results["median_lines"]
    bands = pupils.groupby(["measure", "school_type", "input_from"])["output_score"]
    assert lines["median"].tolist() == pytest.approx(bands.median().tolist())
    assert bands.size().min() >= 30
    assert set(lines.query("measure == 'ks2'")["school_type"]) == {"mainstream", "special"}
    assert pupils.query("measure == 'post16' and input_score < 4")["input_from"].nunique() == 1


def test_shrinking_brings_small_schools_nearer_the_truth():
    random = np.random.default_rng(1)
    effect = random.normal(0, 2, 400)
    school = np.repeat(np.arange(400), random.integers(3, 30, 400))
    shrunken = custom(1, effect[school] + random.normal(0, 8, len(school)), school)["school_shrunken"]
    truth = effect[shrunken["school_id"].astype(int)] - effect.mean() + shrunken["shrunken_score"].mean()
    assert (shrunken["shrunken_score"] - truth).std() < 0.75 * (shrunken["score"] - truth).std()
    assert 0.92 < ((shrunken["shrunken_lower"] < truth) & (truth < shrunken["shrunken_upper"])).mean() < 0.98


def test_school_validity_by_hand():
    random = np.random.default_rng(2)
    inputs = random.integers(1, 6, 800)
    results = custom(
        inputs, np.minimum(inputs + random.integers(0, 4, 800), 6), np.arange(800) % 8, np.repeat([2007, 2008], 400)
    )
    schools, pupils = results["school_value_added"], results["pupil_value_added"].query("year == 2008")
    by_year, now = schools.pivot(index="school_id", columns="year", values="value_added"), schools.query("year == 2008")
    found = results["school_validity"].query("year == 2008").set_index("statistic")["value"]
    assert found["year_to_year_correlation"] == pytest.approx(by_year[2007].corr(by_year[2008]))
    assert found["correlation_with_intake"] == pytest.approx(now["value_added"].corr(now["mean_input"]))
    assert 0 < found["share_at_ceiling"] == (pupils["median"] == 6).mean()
