"""valueadded trial, on a simulated town that stands in for a user's scores."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.support.commands import configure, contents, valueadded
from tests.support.districts import inputs_of
from valueadded import load_settings
from valueadded.catalog import CATALOG
from valueadded.reading.reader import read_frames
from valueadded.records.us.simulate import PresentDistrict, simulate_present_district
from valueadded.records.us.simulated_staff import Staffing
from valueadded.trial.running import Trial
from valueadded.trial.summary import summarise

TOWN = PresentDistrict(students=900, grades=(3, 5), years=(2022, 2024), school_size=75, ela_and_math_only=True)


def written(tables, folder):
    folder.mkdir()
    for name in tables.keys() - {"truth"}:
        tables[name].to_csv(folder / f"{name}.csv", index=False)
    return configure(folder, "[growth]\ncovariates = ['homeless']")


@pytest.fixture(scope="module")
def tried(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    tables = simulate_present_district(TOWN, seed=4)
    scores, students = tables["scores"], tables["students"]
    in_poor_schools = scores.loc[scores["school_id"].isin(sorted(set(scores["school_id"].dropna()))[:3]), "student_id"]
    students["free_lunch"] = students["free_lunch"].astype(bool) | students["student_id"].isin(in_poor_schools)
    data = written(tables, folder / "data")
    before = contents(data)
    said = valueadded("trial", "--data", data, "--to", folder / "to", "--draws", 1, cwd=folder)
    assert contents(data) == before
    return folder, said


def test_it_prints_its_progress_and_writes_two_files_only(tried):
    folder, said = tried
    assert "Fitted 1 of " in said.err
    assert "Growth model: its ranges held the true effect for 9" in said.out
    assert sorted(path.name for path in folder.iterdir()) == ["data", "to"]
    assert sorted(contents(folder / "to", "*")) == ["trial.csv", "trial.html"]


def test_the_growth_models_ranges_hold_and_each_dealing_has_its_groups(tried):
    table = pd.read_csv(tried[0] / "to" / "trial.csv", index_col=["method", "level", "dealing", "group"]).sort_index()
    assert table.index.is_unique
    assert set(table.index.get_level_values("method")) == {"growth", "teacher", "percentiles"}
    growth = table.loc["growth", "teacher"]
    totals = growth.xs("all", level="group").drop(["placebo", "unequal"])  # One draw of `unequal` is a dozen schools.
    assert totals["coverage"].between(0.88, 1).all()
    assert totals["rms_error"].max() < 0.14
    assert {("lot", "poorest quarter"), ("tracked", "highest track"), ("programs", "special education")} <= set(
        growth.index
    )
    assert growth.loc[("placebo", "all"), ["share_above", "share_below"]].sum() < 0.05
    page = (tried[0] / "to" / "trial.html").read_text(encoding="utf-8")
    assert f"{totals.loc['lot', 'coverage']:.1%}" in page


def test_a_turnaround_and_a_real_gap_are_planted_and_partly_seen(tried):
    table = pd.read_csv(tried[0] / "to" / "trial.csv").query("method == 'growth' and level == 'school'")
    table = table.set_index(["dealing", "group"])[["mean_truth", "mean_result"]]
    truth, result = table.loc["turnaround", "turned around"]
    assert 0.1 < truth < 0.4 and 0.5 * truth < result < 1.3 * truth
    truth, result = table.loc["gaps", "richest quarter"] - table.loc["gaps", "poorest quarter"]
    page = (tried[0] / "to" / "trial.html").read_text(encoding="utf-8")
    assert "Does a turnaround show?" in page and f"<b>{result:.3f}</b> seen, of a true {truth:.3f}" in page


def test_a_small_district_pools_draws_and_its_best_and_worst_teachers_get_verdicts():
    # A simulated teacher's effect would only be noise, once the students are dealt again.
    district = replace(TOWN, students=280, years=(2020, 2024), staffing=Staffing(teacher_sd=0), class_shock_sd=0)
    inputs = inputs_of(simulate_present_district(district, seed=4))
    trial = Trial(read_frames(inputs, CATALOG, load_settings({"methods": ["growth"]})), draws=None, seed=1)
    trial.dealings = ["lot"]
    teachers = summarise(pd.concat([each.results for each in trial], ignore_index=True)).query("level == 'teacher'")
    teachers = teachers.set_index("group")
    assert trial.draws == 20 and teachers.loc["all", "n_results"] > 900 and teachers.loc["all", "coverage"] >= 0.91
    best, worst = teachers.loc["truly +0.2 or more"], teachers.loc["truly -0.2 or less"]
    assert np.average([best.share_above, worst.share_below], weights=[best.n_results, worst.n_results]) >= 0.3
    assert best.share_below == worst.share_above == 0


def test_a_method_for_which_the_data_are_too_few_is_said_to_have_no_results(tmp_path):
    """Each grade has enough students for percentiles, but too few of them have last year's score."""
    tables = simulate_present_district(replace(TOWN, students=350), seed=4)
    scores = tables["scores"]
    is_new = (scores["year"] == 2024) & (scores["student_id"].rank(method="dense") % 4 == 0)
    scores["student_id"] = scores["student_id"].astype(str) + np.where(is_new, "new", "")
    data = configure(written({"scores": scores}, tmp_path / "data"), 'methods = ["percentiles"]')
    said = valueadded("trial", "--data", data, "--to", tmp_path / "to", "--draws", 1).out
    assert "Growth percentiles: it gave no results" in said


def test_a_new_years_fall_scores_do_not_stop_a_trial_of_the_years_before():
    scores = simulate_present_district(TOWN, seed=4)["scores"]
    fall = scores.query("year == 2024 and grade < 5").assign(
        year=2025, season="fall", grade=lambda rows: rows["grade"] + 1
    )
    inputs = inputs_of({"scores": pd.concat([scores, fall])})
    trial = Trial(read_frames(inputs, CATALOG, load_settings({"methods": ["growth"]})), draws=1, seed=1)
    assert trial.methods == ["growth"] and len(next(iter(trial)).results)


def test_data_too_small_to_say_anything_are_refused(tmp_path):
    data = written(simulate_present_district(replace(TOWN, students=150), seed=4), tmp_path / "data")
    assert "too small for a trial" in valueadded("trial", "--data", data, "--to", tmp_path / "to", status=1).err
    assert not (tmp_path / "to").exists()
