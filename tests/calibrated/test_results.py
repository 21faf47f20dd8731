"""Release 1's calibrated tables, fed from the growth model."""

import numpy as np
import pandas as pd
import pytest

from tests.support.checking import Checked
from tests.support.growth import YEAR, recent, table
from valueadded.growth.simulate import SETTINGS


def test_a_teacher_has_their_growth_result():
    both = table("teacher_calibrated").merge(table("teacher_growth"), on=["window", "subject", "teacher_id"])
    assert len(both) > 50
    for name in ("value_added", "se", "lower", "percentile"):
        np.testing.assert_allclose(both[f"{name}_x"], both[f"{name}_y"])


def test_a_team_has_the_mean_of_its_members():
    teams = table("teacher_calibrated").loc[lambda rows: rows["teacher_id"].str.startswith("CO:")]
    estimates = table("growth_estimates").dropna(subset=["subject", "teacher_id"])
    value = estimates.set_index(["window", "subject", "teacher_id"])["value_added"]
    assert len(teams)
    for team in teams.itertuples():
        members = team.teacher_id.removeprefix("CO:").split("+")
        assert team.value_added == pytest.approx(np.mean([value[team.window, team.subject, each] for each in members]))


def test_its_settings_steer_the_growth_model_and_leave_the_published_tables_alone():
    changes = {"class_context": False, "experience_sd": 0.2}
    run = Checked(recent(2021, 2022, subjects=("ela", "math", "science")), SETTINGS | {"calibrated": changes})
    pd.testing.assert_frame_equal(table("teacher_value_added", 2022, run), table("teacher_value_added", 2022))
    assert not table("teacher_calibrated", 2022, run).equals(table("teacher_calibrated", 2022))
    assert (table("growth_estimates", 2022, run)["intake_doubt"] == 0).all()
    assert (table("growth_estimates", YEAR)["intake_doubt"] > 0).all()
