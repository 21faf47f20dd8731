import gc
import os
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock
from hypothesis import settings

pytest.register_assert_rewrite("tests.support")

from tests.support.commands import configure, valueadded  # noqa: E402
from tests.support.districts import SMALL, inputs_of  # noqa: E402
from tests.support.examples import save, unpack  # noqa: E402
from tests.support.pages import every_method  # noqa: E402
from valueadded import simulate_district, simulate_england  # noqa: E402
from valueadded.core.text import file_stem  # noqa: E402

gc.set_threshold(50_000)  # With Dagster and Great Expectations loaded, frequent collections are slow.
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


# Tests that use the same computed data go to one process, which computes them once.
SHARING = {
    "growth": ["calibrated", "growth"],
    "nyc": ["checks", "nyc", "test_simulate.py"],
    "pages": ["audit", "handouts", "reports", "end_to_end.test_pages.py", "end_to_end.test_first_release.py"],
    "snapshot": ["snapshot"],
}
GROUP_OF = {name: group for group, names in SHARING.items() for name in names}
# These begin first, or one of them would be left running by itself at the end.
LONGEST = [f"test_{name}.py" for name in ("daemon", "ui", "upgrade", "crashes", "reruns", "install", "cluster")]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: LONGEST.index(item.path.name) if item.path.name in LONGEST else len(LONGEST))
    for item in items:
        parts = item.path.relative_to(Path(__file__).parent).parts
        file = ".".join(parts)
        item.add_marker(pytest.mark.xdist_group(GROUP_OF.get(parts[0]) or GROUP_OF.get(file, file)))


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
            valueadded(*run.run, env=os.environ)  # From nothing and with worker processes, as a user runs it.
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


@pytest.fixture(scope="session")
def published():
    return every_method()


@pytest.fixture(scope="session")
def site(published, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    reports = published.site(out / "2024" / "reports")
    published.teacher_reports(out / "teachers")
    return SimpleNamespace(
        out=out,
        reports=reports,
        school=lambda school: reports / "schools" / f"{file_stem(school)}.html",
        teacher=lambda teacher: out / "teachers" / f"{file_stem(teacher)}.html",
    )


@pytest.fixture(scope="session")
def result(published):
    """New York's three-year result for a teacher who taught both subjects alone, with subgroups that can be shown."""
    rows = published.rows("teacher_value_added").query("window == 3 and not teacher_id.str.startswith('CO:')")
    rows = rows[rows.groupby("teacher_id")["subject"].transform("size") == 2].query("subject == 'math'")
    return rows.loc[rows["n_students"].idxmax()]
