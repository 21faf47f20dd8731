import gc
import os
import shutil
from dataclasses import replace
from types import SimpleNamespace

import pytest
from filelock import FileLock
from hypothesis import settings

pytest.register_assert_rewrite("tests.support")

from tests.support.commands import configure, valueadded  # noqa: E402
from tests.support.districts import SMALL, inputs_of  # noqa: E402
from tests.support.examples import save, unpack  # noqa: E402
from valueadded import simulate_district, simulate_england  # noqa: E402

gc.set_threshold(50_000)  # With Dagster and Great Expectations loaded, frequent collections are slow.
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


def folders(root):
    data, out = root / "data", root / "out"
    return SimpleNamespace(root=root, data=data, out=out, run=("run", "--data", data, "--out", out))


def run_once(tmp_path_factory, name, fill):
    """A real run that all test processes share. Tests that change it take a copy."""
    base = tmp_path_factory.getbasetemp()
    run = folders((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name)
    with FileLock(f"{run.root}.lock"):
        if not (run.root / "done").exists():
            fill(run.data)
            valueadded(*run.run)  # With worker processes, as by default.
            configure(run.data)
            (run.root / "done").touch()
    return run


def copy_of(run, root):
    shutil.copytree(run.root, root)
    return folders(root)


@pytest.fixture(scope="session")
def shared_run(tmp_path_factory):
    """A district with results in 2007 and 2008, and English schools in 2008."""
    district = simulate_district(replace(SMALL, years=(2006, 2008)), seed=3)
    tables = inputs_of(district | simulate_england(600, (2008, 2008), seed=3))
    return run_once(tmp_path_factory, "both", lambda data: save(tables, data))


@pytest.fixture(scope="session")
def shared_england(tmp_path_factory):
    """The English example: post-16 in 2000, and the key stages in 2004."""
    return run_once(tmp_path_factory, "england", lambda data: unpack("england", data))


@pytest.fixture
def run(shared_run, tmp_path):
    return copy_of(shared_run, tmp_path / "run")


@pytest.fixture
def england(shared_england, tmp_path):
    return copy_of(shared_england, tmp_path / "run")


@pytest.fixture
def fresh(tmp_path):
    """The English example, not yet run."""
    run = folders(tmp_path / "run")
    configure(unpack("england", run.data))
    return run


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("VALUEADDED_REQUIRE_BROWSER") else pytest.skip)("Chromium is not on the PATH")
    offline = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=offline)
        yield chromium
        chromium.close()
