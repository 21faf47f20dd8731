"""The example scripts on public data. The figures are those of docs/real-data.md."""

import subprocess
import sys

import pandas as pd
import pytest

from tests.support.commands import CHECKOUT, configure, valueadded
from tests.support.examples import published


def run_example(name, tmp_path):
    subprocess.run([sys.executable, CHECKOUT / "examples" / f"{name}.py", tmp_path / "data"], check=True)
    return valueadded("run", "--data", configure(tmp_path / "data"), "--out", tmp_path / "out").err


def test_star_finishes_and_says_what_cannot_be_separated(tmp_path):
    warnings = run_example("star", tmp_path)
    for said in (
        "fall into 55 groups",
        "163 to 164 groups",
        "intervals are not calibrated",
        "absent or constant: special_ed",
    ):
        assert said in warnings
    calibrated = published(tmp_path / "out", "teacher_calibrated")
    assert set(calibrated["calibrated"]) == set(calibrated["significant"]) == {"false"}
    alone = published(tmp_path / "out", "teacher_value_added").query("year == '1989'")["alone_in_group"]
    assert (alone == "true").mean() == pytest.approx(0.36, abs=0.005)
    assert "163 to 164 groups" in (tmp_path / "out" / "1989" / "reports" / "index.html").read_text()


def test_chem97_runs_through_the_custom_measure(tmp_path):
    assert "The median line falls" in run_example("chem97", tmp_path)
    pupils, schools = (
        pd.read_csv(tmp_path / "out" / "1997" / f"{name}_value_added.csv") for name in ("pupil", "school")
    )
    assert (len(pupils), len(schools), schools["significant"].sum()) == (31_022, 2_410, 556)
    assert (pupils["median"] == pupils.groupby("input_from")["output_score"].transform("median")).all()
