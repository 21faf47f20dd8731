"""The real web server and daemon, driven in a browser and through the UI's own API."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
import psutil
from playwright.sync_api import expect

from tests.support.commands import CHECKOUT, configure, edit, free_port, start, stopped_after, valueadded, wait_until
from tests.support.dagster_runs import history, instance_of, materialise
from tests.support.examples import published, read_text, save

PATIENCE = 120_000  # Milliseconds.


@contextmanager
def serving(run, stop=signal.SIGTERM):
    port, log = free_port(), run.root / "ui.log"
    with (
        log.open("w") as errors,
        stopped_after(start("ui", "--data", run.data, "--out", run.out, "--port", port, stderr=errors)) as ui,
    ):
        assert f"127.0.0.1:{port}" in ui.stdout.readline(), log.read_text()
        sockets = (each for child in psutil.Process(ui.pid).children() for each in child.net_connections())
        assert {each.laddr.ip.removeprefix("::ffff:") for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        yield f"http://127.0.0.1:{port}"
        ui.send_signal(stop)
        assert ui.wait(90) == 0


def ask(address, query, **variables):
    body = json.dumps({"query": query, "variables": variables}).encode()
    request = urllib.request.Request(f"{address}/graphql", body, {"Content-Type": "application/json"})
    with urllib.request.urlopen(request) as answer:
        return json.load(answer)["data"]


def eventually(condition):
    return wait_until(lambda: time.sleep(1) or condition(), seconds=900)


def node(address, asset, fields):
    return ask(address, f'{{assetNodeOrError(assetKey: {{path: ["{asset}"]}}) {{... on AssetNode {{{fields}}}}}}}')[
        "assetNodeOrError"
    ]


def statuses(run):
    with instance_of(run) as instance:
        return [each.status.name for each in reversed(instance.get_runs())]


def test_an_edit_shows_as_stale_and_a_newcomer_materialises_a_year_by_clicking(england, browser):
    shutil.rmtree(england.out / ".work" / "2004")
    assert materialise(england, 2004, "school_value_added").success  # What it rests on is recorded besides.
    runs = len(history(england))
    with serving(england) as address:
        for asset in ("pupils", "median_lines", "school_value_added"):
            assert node(address, asset, 'staleStatus(partition: "2004")') == {"staleStatus": "FRESH"}, asset
        assert node(address, "input_data", "staleStatus") == {"staleStatus": "FRESH"}
        counts = node(address, "school_value_added", "partitionStats {numMaterialized numPartitions}")
        assert counts["partitionStats"] == {"numMaterialized": 2, "numPartitions": 2}
        edit(england.data / "qualifications.csv", "8,285", "8,289")
        eventually(lambda: node(address, "input_data", "staleStatus") == {"staleStatus": "STALE"})

        page = browser.new_page(viewport={"width": 1500, "height": 900})
        page.set_default_timeout(PATIENCE)
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(f"{address}/locations/valueadded/jobs/value_added")
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_text("Select a partition or create one").click()
        page.get_by_role("menuitem", name="2004").click()
        page.get_by_text("Launch runs to materialize").click()  # Closes the list of years.
        page.get_by_role("button", name="Launch 1 run").click()

        eventually(lambda: len(history(england)) > runs and history(england)[-1][1] in ("SUCCESS", "FAILURE"))
        assert history(england)[-1][:2] == (2004, "SUCCESS")
        assert node(address, "input_data", "staleStatus") == {"staleStatus": "FRESH"}
        page.goto(f"{address}/assets/school_value_added?view=checks&checkDetail=nothing_withheld_is_published")
        expect(page.get_by_text("Passed", exact=True).first).to_be_visible(timeout=PATIENCE)
        page.close()
    assert "1007.3" in set(published(england.out, "school_value_added")["score"])
    valueadded("verify", "--out", england.out, "--data", england.data)
    assert [url for url in requests if not url.startswith((address, "data:", "blob:"))] == []
    assert "DEBUG" not in (england.root / "ui.log").read_text()


BACKFILL = """mutation($assets: [AssetKeyInput!], $years: [String!]) {
    launchPartitionBackfill(backfillParams: {assetSelection: $assets, partitionNames: $years}) {
        ... on LaunchBackfillSuccess {backfillId} ... on PythonError {message}}}"""


def test_dead_runs_free_the_queue_and_a_backfill_runs_only_the_years_chosen(fresh):
    fresh.data = fresh.root / "four years"
    rows = [(pupil, year, "ab"[pupil % 2], 5, 4 + pupil) for year in range(2018, 2022) for pupil in range(8)]
    fresh.data.mkdir()
    lines = ["pupil_id,year,school_id,input_score,output_score", *(",".join(map(str, row)) for row in rows), ""]
    (configure(fresh.data) / "progress.csv").write_text("\n".join(lines))
    with instance_of(fresh) as instance:  # As a hang-up leaves a run that was starting.
        instance.add_run(dg.DagsterRun("value_added", status=dg.DagsterRunStatus.STARTING))

    with serving(fresh, stop=signal.SIGHUP) as address:
        assert statuses(fresh)[0] == "FAILURE"
        with stopped_after(start("run", "--data", fresh.data, "--out", fresh.out, "--year", 2018)):
            wait_until((fresh.out / ".work" / "2018" / "cohorts.json").exists)
        nodes = ask(address, "{assetNodes {assetKey {path} isPartitioned jobNames}}")["assetNodes"]
        assets = [each["assetKey"] for each in nodes if each["isPartitioned"]]  # Most have no data.
        launched = ask(address, BACKFILL, assets=assets, years=["2019", "2020"])["launchPartitionBackfill"]
        which = f'backfillId: "{launched["backfillId"]}"'
        status = f"{{partitionBackfillOrError({which}) {{... on PartitionBackfill {{status}}}}}}"
        eventually(lambda: ask(address, status)["partitionBackfillOrError"]["status"] != "REQUESTED")
        assert ask(address, status)["partitionBackfillOrError"]["status"] == "COMPLETED_SUCCESS"
        assert sorted(run[:2] for run in history(fresh)) == [(2018, "FAILURE"), (2019, "SUCCESS"), (2020, "SUCCESS")]
    assert "Verified 2019, 2020:" in valueadded("verify", "--out", fresh.out).out


def test_the_sensor_publishes_a_year_that_arrives_while_the_ui_is_up(england):
    configure(england.data, "[operations.sensor]\nrunning = true\nsettle_seconds = 0")
    with serving(england) as address:
        pupils = read_text(england.data / "pupils.csv")[["pupil_id", "school_id"]].drop_duplicates("pupil_id")
        save({"progress": pupils.assign(year=2005, input_score=5, output_score=range(len(pupils)))}, england.data)
        eventually((england.out / "2005").exists)
        eventually(lambda: node(address, "publication", "partitionKeys") == {"partitionKeys": ["2000", "2004", "2005"]})
        eventually(lambda: set(statuses(england)) == {"SUCCESS"})


def test_dg_dev_serves_the_assets_from_the_checkout(england):
    port = free_port()
    folders = {"VALUEADDED_DATA": england.data, "VALUEADDED_OUT": england.out, "DAGSTER_HOME": england.out / ".dagster"}
    environment = os.environ | {name: str(folder) for name, folder in folders.items()}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [Path(sys.executable).with_name("dg"), "dev", "--port", str(port)]

    def years():
        assert dev.poll() is None
        with suppress(OSError):
            return node(f"http://127.0.0.1:{port}", "publication", "partitionKeys").get("partitionKeys")

    def heed_ctrl_c():  # Tests that a shell starts in the background inherit an order to ignore it.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    dev = subprocess.Popen(command, cwd=CHECKOUT, env=environment, start_new_session=True, preexec_fn=heed_ctrl_c)
    with stopped_after(dev):
        assert eventually(years)[:2] == ["2000", "2004"]
        dev.send_signal(signal.SIGINT)
        dev.wait(90)
