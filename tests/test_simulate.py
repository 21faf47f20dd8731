import pandas as pd

from tests.support.checking import Checked
from tests.support.commands import contents, valueadded
from tests.support.districts import SMALL, inputs_of
from tests.support.published_methods import small
from valueadded import compute, simulate_district, simulate_england


def test_the_seed_alone_decides_the_files(tmp_path):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        valueadded("simulate", "--out", tmp_path / folder, "--seed", seed, "--students", 100, "--pupils", 100)
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")


def test_real_data_are_never_overwritten(tmp_path):
    (tmp_path / "scores.csv").write_text("real")
    assert "holds other files" in valueadded("simulate", "--out", tmp_path, status=2).err
    assert (tmp_path / "scores.csv").read_text(encoding="utf-8") == "real"


def test_the_district_has_every_kind_of_student():
    results = small()
    assert (results["link_summary"].groupby("assignment")["n_students"].sum() > 0).all()
    assert results["samples"]["retained"].any()
    assert len(results["imputations"])


def test_true_teacher_effects_show_in_the_results():
    tables = simulate_district(SMALL, seed=3)
    truth = tables["truth"].astype({"school_id": "str"})
    both = Checked(inputs_of(tables)).load("teacher_calibrated", [2006]).merge(truth)
    assert both["value_added"].corr(both["true_effect"]) > 0.5


def test_true_school_effects_show_in_the_results():
    tables = simulate_england(6000, (2008, 2008))
    truth = tables.pop("school_truth")
    both = pd.merge(compute(tables)["school_value_added"].query("measure == 'ks2' and n_included > 50"), truth)
    assert both["value_added"].corr(both["true_effect"]) > 0.8


def test_a_simulated_file_that_someone_has_replaced_is_never_overwritten(tmp_path):
    simulate = ("simulate", "--out", tmp_path, "--students", 0, "--pupils", 100, "--seed")
    for seed in (1, 2):
        valueadded(*simulate, seed)
    assert "was not read" not in valueadded("check", "--data", tmp_path, "--rows", tmp_path / ".rows.csv").err
    (tmp_path / "pupils.csv").write_text("real")
    before = contents(tmp_path)
    assert "pupils.csv is in the way" in valueadded(*simulate, 3, status=1).err and contents(tmp_path) == before
