"""The example scripts on public data. The figures are those of docs/real-data.md."""

import subprocess
import sys

import pandas as pd
import pytest

from checks.catalog import method_checks
from tests.support.checking import Checked
from tests.support.commands import CHECKOUT, configure, valueadded
from tests.support.examples import read_text
from valueadded.catalog import CATALOG


def example(name, tmp_path):
    subprocess.run([sys.executable, CHECKOUT / "examples" / f"{name}.py", tmp_path / "data"], check=True)
    return tmp_path / "data"


def test_star_passes_every_blocking_check_and_says_what_cannot_be_separated(tmp_path):
    star = Checked({path.stem: read_text(path) for path in example("star", tmp_path).glob("*.csv")})
    made = {name for task in CATALOG.method_of if 1989 in star.memory.years(task) for name in task.outputs}
    results = [star.result(rule, 1989) for rule in method_checks() if rule.asset in made and not rule.needs_rows]
    failed = [result for result in results if not result["passed"]]
    assert {result["severity"] for result in failed} == {"warning"}, failed
    assert {"classes_are_connected", "teachers_are_seen_twice", "covariates_vary"} <= {each["check"] for each in failed}
    assert star.load("student_models", [1987, 1989])["connected_groups"].tolist() == [55, 55, 163, 164]
    assert not star.load("teacher_calibrated", [1989])[["calibrated", "significant"]].any(axis=None)
    assert star.load("teacher_value_added", [1989])["alone_in_group"].mean() == pytest.approx(0.36, abs=0.005)


def test_chem97_runs_through_the_custom_measure(tmp_path):
    data = configure(example("chem97", tmp_path))
    assert "lower median than the band before" in valueadded("run", "--data", data, "--out", tmp_path / "out").err
    pupils, schools = (
        pd.read_csv(tmp_path / "out" / "1997" / f"{name}_value_added.csv") for name in ("pupil", "school")
    )
    assert (len(pupils), len(schools), schools["significant"].sum()) == (31_022, 2_410, 556)
    assert (pupils["median"] == pupils.groupby("input_from")["output_score"].transform("median")).all()
