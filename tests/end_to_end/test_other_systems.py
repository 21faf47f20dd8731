"""A whole run with the behaviour of Windows and macOS put in."""

import os

from tests.support.commands import CHECKOUT, valueadded
from tests.support.examples import published

# Windows has no times before 1970, and neither system forks.
ELSEWHERE = """
import multiprocessing
import dagster as dg
from pipelines import workers

def before_1970(*arguments, **named):
    raise OSError(22, "Invalid argument")

dg.TimeWindowPartitionsDefinition.__new__ = before_1970
workers.process_context = lambda: multiprocessing.get_context("spawn")
"""


def test_old_data_run_in_spawned_workers_with_no_calendar(fresh):
    data = fresh.root / "old"
    data.mkdir()
    rows = (f"{pupil},1965,{'ab'[pupil % 2]},5,{4 + 2 * (pupil % 2)}" for pupil in range(8))
    (data / "progress.csv").write_text("\n".join(["pupil_id,year,school_id,input_score,output_score", *rows, ""]))
    environment = os.environ | {"PYTHONPATH": str(CHECKOUT)}
    valueadded("run", "--data", data, "--out", fresh.out, first=ELSEWHERE, env=environment)
    assert published(fresh.out, "school_value_added")["score"].tolist() == ["99.0", "101.0"]
