"""A method that another package adds, with no edit to this one."""

import json
import os
import shutil

import dagster as dg

from tests.support.commands import CHECKOUT, configure, edit, valueadded
from tests.support.dagster_runs import history, instance_of
from tests.support.examples import published


def test_an_outside_method_is_an_asset_and_is_published_and_verified(fresh):
    installed = shutil.copytree(CHECKOUT / "tests" / "support" / "outside", fresh.root / "installed")
    with_it = {"env": os.environ | {"PYTHONPATH": os.pathsep.join([str(installed), str(CHECKOUT)])}}
    (fresh.data / "heights.csv").write_text("pupil_id,year,school_id,cm\n1,2030,a,150\n2,2030,a,161\n3,2030,b,170\n")
    configure(fresh.data, "[methods]\nschool = false")
    assert valueadded(*fresh.run, **with_it).out.startswith("2030 published")
    assert published(fresh.out, "mean_heights").values.tolist() == [["2030", "a", "155.5"]]
    assert "means_give_back_the_totals" in set(published(fresh.out, "check_results")["check"])

    # The method that is off, and those with no data, materialise nothing and pass no check.
    shared = {"exclusions", "teacher_ratings", "school_directory", "check_results", "reports", "publication"}
    assert history(fresh) == [(2030, "SUCCESS", {"heights", "mean_heights", *shared})]
    with instance_of(fresh) as instance:
        checks = instance.all_logs(instance.get_runs()[0].run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    assert {each.dagster_event.event_specific_data.asset_key.path[0] for each in checks} <= {
        "heights",
        "mean_heights",
        *shared,
    }

    # Each step's version comes from its own code, and an upgrade by itself replaces nothing.
    edit(installed / "heights.py", "schools.mean()", "schools.median()")
    assert "Newer code is installed" in valueadded(*fresh.run, **with_it).err and len(history(fresh)) == 1
    valueadded(*fresh.run, "--republish", **with_it)
    assert "mean_heights" in history(fresh)[-1][2] and "heights" not in history(fresh)[-1][2]
    assert json.loads((fresh.out / "ledger.json").read_text(encoding="utf-8"))["superseded"].keys() == {"2030/0001"}

    assert "Verified 2030" in valueadded("verify", "--out", fresh.out, "--data", fresh.data, **with_it).out
    edit(fresh.out / "2030" / "mean_heights.csv", "155.5", "175.5")
    assert "edited: 2030/mean_heights.csv" in valueadded("verify", "--out", fresh.out, status=1, **with_it).out
