"""`valueadded ui` in a process of its own, and what its web server says through the API that its pages use."""

import json
import signal
import time
import urllib.request
from contextlib import contextmanager, suppress

import psutil

from tests.support.commands import free_port, start, stopped_after, wait_until
from tests.support.dagster_runs import instance_of

PATIENCE = 120_000  # Milliseconds.
LATEST_CHECKS = """{assetNodes {assetKey {path} assetChecksOrError {... on AssetChecks {checks {
    name executionForLatestMaterialization {
        status evaluation {description metadataEntries {label ... on TextMetadataEntry {text}}}}}}}}}"""


@contextmanager
def serving(run, stop=signal.SIGTERM):
    """Gives the address. It also holds the UI to listening on this machine alone, and to leaving no process behind."""
    port, log = free_port(), run.root / "ui.log"
    with (
        log.open("w") as errors,
        stopped_after(start("ui", "--data", run.data, "--out", run.out, "--port", port, stderr=errors)) as ui,
    ):
        assert f"127.0.0.1:{port}" in ui.stdout.readline(), log.read_text(encoding="utf-8")
        parent = psutil.Process(ui.pid)
        sockets = (each for process in (parent, *parent.children()) for each in process.net_connections())
        assert {each.laddr.ip.removeprefix("::ffff:") for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        yield f"http://127.0.0.1:{port}"
        descendants = parent.children(recursive=True)
        assert len(descendants) >= 4  # The web server, the daemon, the code server and the process with our code.
        ui.send_signal(stop)
        assert ui.wait(90) == (-stop if stop == signal.SIGKILL else 0)
        wait_until(lambda: not any(map(_is_running, descendants)), seconds=60 if stop == signal.SIGKILL else 2)


def _is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


def ask(address, query, **variables):
    body = json.dumps({"query": query, "variables": variables}).encode()
    request = urllib.request.Request(f"{address}/graphql", body, {"Content-Type": "application/json"})
    with urllib.request.urlopen(request) as answer:
        return json.load(answer)["data"]


def eventually(condition):
    return wait_until(lambda: time.sleep(1) or condition(), seconds=600)


def node(address, asset, fields):
    query = f'{{assetNodeOrError(assetKey: {{path: ["{asset}"]}}) {{... on AssetNode {{{fields}}}}}}}'
    return ask(address, query)["assetNodeOrError"]


def has_finished(address):
    """Whether the newest run of a year has ended."""
    runs = ask(address, '{runsOrError(filter: {pipelineName: "value_added"}) {... on Runs {results {status}}}}')
    return any(run["status"] in ("SUCCESS", "FAILURE") for run in runs["runsOrError"]["results"][:1])


def years_offered(address):
    return node(address, "publication", "partitionKeys").get("partitionKeys")


def unsynced(address, year):
    """The yearly assets that the UI marks as unsynced in a year."""
    nodes = ask(address, "{assetNodes {assetKey {path} isPartitioned}}")["assetNodes"]
    query = """query($keys: [AssetKeyInput!], $year: String) {
        assetNodes(assetKeys: $keys) {assetKey {path} staleStatus(partition: $year)}}"""
    nodes = ask(address, query, keys=[each["assetKey"] for each in nodes if each["isPartitioned"]], year=str(year))
    return {each["assetKey"]["path"][0] for each in nodes["assetNodes"] if each["staleStatus"] == "STALE"}


def years_materialised(address, asset):
    found = node(address, asset, "assetPartitionStatuses {... on DefaultPartitionStatuses {materializedPartitions}}")
    return sorted(found["assetPartitionStatuses"]["materializedPartitions"])


def latest_checks(address):
    """What the UI shows of each check that has a result, by `asset.check`: its status, description and text."""
    shown = {}
    for asset in ask(address, LATEST_CHECKS)["assetNodes"]:
        for check in asset["assetChecksOrError"]["checks"]:
            if (latest := check["executionForLatestMaterialization"]) and (found := latest["evaluation"]):
                text = {entry["label"]: entry.get("text") for entry in found["metadataEntries"]}
                name = f"{asset['assetKey']['path'][0]}.{check['name']}"
                shown[name] = text | {"status": latest["status"], "description": found["description"]}
    return shown


def years_checked(address, asset, check):
    """What a check's Partitions tab shows."""
    years = "... on AssetCheckDefaultPartitionStatuses {passed: succeededPartitions failed: failedPartitions}"
    fields = f'assetCheckOrError(checkName: "{check}") {{... on AssetCheck {{partitionStatuses {{{years}}}}}}}'
    found = node(address, asset, fields)["assetCheckOrError"]["partitionStatuses"]
    return {status: sorted(years) for status, years in found.items()}


def statuses(run):
    """Every run's status, oldest first."""
    with instance_of(run) as instance:
        return [each.status.name for each in reversed(instance.get_runs())]
