"""The real web server and daemon, driven in a browser."""

import os
import signal
import socket
from contextlib import suppress

import psutil
import pytest
from playwright.sync_api import expect

from tests.support.commands import edit, start, valueadded, wait_until
from tests.support.dagster_runs import history
from tests.support.examples import published

PATIENCE = 120_000  # Milliseconds.


@pytest.fixture
def address(england, browser):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with (england.root / "ui.log").open("w") as log:
        ui = start("ui", "--data", england.data, "--out", england.out, "--port", port, stderr=log)
    try:
        assert f"127.0.0.1:{port}" in ui.stdout.readline(), (england.root / "ui.log").read_text()
        sockets = (each for child in psutil.Process(ui.pid).children() for each in child.net_connections())
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        yield f"http://127.0.0.1:{port}"
        ui.terminate()
        assert ui.wait(60) == 0
    finally:
        with suppress(ProcessLookupError):
            os.killpg(ui.pid, signal.SIGKILL)


def test_a_newcomer_materialises_a_year_by_clicking(address, england, browser):
    edit(england.data / "qualifications.csv", "8,285", "8,289")
    page = browser.new_page(viewport={"width": 1500, "height": 900})
    page.set_default_timeout(PATIENCE)
    requests = []
    page.on("request", lambda request: requests.append(request.url))

    page.goto(f"{address}/locations/valueadded/jobs/value_added")
    expect(page.get_by_text("school_inputs").first).to_be_visible(timeout=PATIENCE)
    page.get_by_role("button", name="Materialize all").click()
    year = page.get_by_role("dialog").get_by_role("textbox").first
    year.fill("2004")
    year.press("Enter")
    page.get_by_role("button", name="Launch 1 run").click()

    wait_until(lambda: (england.out / "superseded" / "2004").exists())
    page.goto(f"{address}/assets/school_value_added?view=checks&checkDetail=nothing_withheld_is_published")
    expect(page.get_by_text("A school with low coverage has a reason").first).to_be_visible(timeout=PATIENCE)
    expect(page.get_by_text("Passed", exact=True).first).to_be_visible(timeout=PATIENCE)
    wait_until(lambda: history(england)[-1][1] != "STARTED")

    assert [run[:2] for run in history(england)] == [(2000, "SUCCESS"), (2004, "SUCCESS"), (2004, "SUCCESS")]
    assert "1007.3" in set(published(england.out, "school_value_added")["score"])
    valueadded("verify", "--out", england.out, "--data", england.data)
    assert [url for url in requests if not url.startswith((address, "data:", "blob:"))] == []
    assert "DEBUG" not in (england.root / "ui.log").read_text()
