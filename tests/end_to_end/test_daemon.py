"""What Dagster's real daemon starts: backfills, the schedule and the sensor."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import dagster as dg
import pytest

from tests.support.commands import CHECKOUT, configure, free_port, stopped_after, valueadded
from tests.support.dagster_runs import history, instance_of, switch_on_schedule
from tests.support.reading import write
from tests.support.ui import (
    ask,
    eventually,
    has_finished,
    node,
    serving,
    statuses,
    unsynced,
    years_checked,
    years_offered,
)

BACKFILL = """mutation($assets: [AssetKeyInput!], $years: [String!]) {
    launchPartitionBackfill(backfillParams: {assetSelection: $assets, partitionNames: $years}) {
        ... on LaunchBackfillSuccess {backfillId} ... on PythonError {message}}}"""


def with_years(run, years, settings=""):
    """Replaces a run's data with eight pupils' progress in each of some years."""
    rows = [f"{pupil},{year},{'ab'[pupil % 2]},5,{4 + pupil}" for year in years for pupil in range(8)]
    progress = "\n".join(["pupil_id,year,school_id,input_score,output_score", *rows])
    run.data = configure(write(run.root / "progress", {"progress.csv": progress}), settings)


def test_the_sensor_publishes_a_year_that_arrives_while_the_ui_is_up(fresh):
    settings = "[operations.sensor]\nrunning = true\nsettle_seconds = 0"
    with_years(fresh, [2020], settings)
    valueadded("run", "--data", fresh.data, "--out", fresh.out)
    with serving(fresh, stop=signal.SIGKILL) as address:
        assert unsynced(address, 2020) == set()  # The command line records its assets in another way than the UI.
        for asset in ("progress", "median_lines", "school_value_added", "publication"):
            assert node(address, asset, 'staleStatus(partition: "2020")') == {"staleStatus": "FRESH"}, asset
        with_years(fresh, [2020, 2021], settings)
        eventually((fresh.out / "2021").exists)
        eventually(lambda: years_offered(address) == ["2020", "2021"])
        eventually(lambda: has_finished(address))
        assert unsynced(address, 2020) == unsynced(address, 2021) == set()
    assert set(statuses(fresh)) == {"SUCCESS"}
    assert [year for year, *_ in history(fresh)] == [2020, 2021]


def test_dg_dev_serves_the_assets_from_the_checkout(england):
    port = free_port()
    folders = {"VALUEADDED_DATA": england.data, "VALUEADDED_OUT": england.out, "DAGSTER_HOME": england.out / ".dagster"}
    environment = os.environ | {name: str(folder) for name, folder in folders.items()}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [Path(sys.executable).with_name("dg"), "dev", "--port", str(port)]

    def years():
        assert dev.poll() is None
        with suppress(OSError):
            return years_offered(f"http://127.0.0.1:{port}")

    def heed_ctrl_c():  # Tests that a shell starts in the background inherit an order to ignore it.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    dev = subprocess.Popen(command, cwd=CHECKOUT, env=environment, start_new_session=True, preexec_fn=heed_ctrl_c)
    with stopped_after(dev):
        assert eventually(years) == ["2000", "2004"]
        dev.send_signal(signal.SIGINT)
        dev.wait(90)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """A UI whose schedule was switched on before its hour, which has now come. A dead run is in its queue."""
    root, now = tmp_path_factory.mktemp("daemon"), datetime.now(UTC)
    due = now - timedelta(days=(now.month, now.day) == (2, 29))  # No schedule may be set for that day.
    run = SimpleNamespace(root=root, out=root / "out", years=range(due.year - 4, due.year))
    when = f"month = {due.month}\nday = {due.day}\nhour = {due.hour}\nyear_ends_in_month = 12"
    with_years(run, run.years, f"[operations.schedule]\n{when}")
    switch_on_schedule(run, since=due - timedelta(days=1))
    with instance_of(run) as instance:  # As a hang-up leaves a run that was starting.
        instance.add_run(dg.DagsterRun("value_added", status=dg.DagsterRunStatus.STARTING))
    with serving(run, stop=signal.SIGHUP) as run.address:
        assert statuses(run)[0] == "FAILURE"
        eventually(lambda: history(run) and has_finished(run.address))
        yield run


def test_the_schedule_fires_and_publishes_the_year_just_ended(served):
    assert history(served)[0][:2] == (served.years[-1], "SUCCESS")
    with instance_of(served) as instance:
        (fired,) = instance.get_runs(dg.RunsFilter(tags={"dagster/schedule_name": "annual_run"}))
    assert fired.tags["dagster/partition"] == str(served.years[-1])
    assert f"{served.years[-1]}:" in valueadded("verify", "--out", served.out, "--data", served.data).out


def test_a_killed_run_frees_the_queue_and_a_backfill_runs_only_the_years_chosen(served):
    address, (killed, chosen, _, scheduled) = served.address, served.years
    dies = "import os; from assets import school_year; school_year.put_in_place = lambda *_: os.kill(os.getpid(), 9)"
    valueadded("run", "--data", served.data, "--out", served.out, "--year", killed, first=dies, status=-signal.SIGKILL)
    nodes = ask(address, "{assetNodes {assetKey {path} isPartitioned jobNames}}")["assetNodes"]
    assets = [each["assetKey"] for each in nodes if each["isPartitioned"]]  # Most have no data.
    launched = ask(address, BACKFILL, assets=assets, years=[str(chosen), str(scheduled)])["launchPartitionBackfill"]
    which = f'backfillId: "{launched["backfillId"]}"'
    status = f"{{partitionBackfillOrError({which}) {{... on PartitionBackfill {{status}}}}}}"
    eventually(lambda: ask(address, status)["partitionBackfillOrError"]["status"] != "REQUESTED")
    assert ask(address, status)["partitionBackfillOrError"]["status"] == "COMPLETED_SUCCESS"
    since_the_schedule = sorted(run[:2] for run in history(served)[1:])
    assert since_the_schedule == [(killed, "FAILURE"), (chosen, "SUCCESS"), (scheduled, "SUCCESS")]
    # The first run of the backfill judged the other year too, while that year's own run waited.
    checked = years_checked(address, "publication", "is_up_to_date")
    assert checked == {"passed": [str(chosen), str(scheduled)], "failed": []}
    assert f"Verified {chosen}, {scheduled}:" in valueadded("verify", "--out", served.out).out
