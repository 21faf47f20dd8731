"""valueadded trial, on a simulated town that stands in for a user's scores."""

import pandas as pd
import pytest

from tests.support.commands import configure, contents, valueadded
from tests.support.growth import small_inputs
from valueadded.records.us.simulate import PresentDistrict, simulate_present_district

TOWN = PresentDistrict(students=900, grades=(3, 5), years=(2022, 2024), school_size=75, ela_and_math_only=True)


def written(tables, folder):
    folder.mkdir()
    for name in tables.keys() - {"truth"}:
        tables[name].to_csv(folder / f"{name}.csv", index=False)
    return configure(folder, "[growth]\ncovariates = ['homeless']")


@pytest.fixture(scope="module")
def tried(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    data = written(simulate_present_district(TOWN, seed=4), folder / "data")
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
    totals = growth.xs("all", level="group").drop("placebo")
    assert totals["coverage"].between(0.88, 1).all()
    assert totals["rms_error"].max() < 0.14
    assert {("lot", "poorest quarter"), ("tracked", "highest track"), ("programs", "special education")} <= set(
        growth.index
    )
    assert growth.loc[("placebo", "all"), ["share_above", "share_below"]].sum() < 0.05
    page = (tried[0] / "to" / "trial.html").read_text(encoding="utf-8")
    assert f"{totals.loc['lot', 'coverage']:.1%}" in page


def test_data_too_small_to_say_anything_are_refused(tmp_path):
    data = written(small_inputs(), tmp_path / "data")
    assert "too small for a trial" in valueadded("trial", "--data", data, "--to", tmp_path / "to", status=1).err
    assert not (tmp_path / "to").exists()
