"""The command, a Dask scheduler and its workers, each in a process of its own."""

import signal
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
from filelock import FileLock

from tests.support.commands import (
    CHECKOUT,
    HEEDS_CTRL_C,
    contents,
    edit,
    free_port,
    start,
    stopped_after,
    valueadded,
    wait_until,
)

MISCALCULATE = """
from valueadded.methods.median_lines import scores
scores.round_half_up = lambda values, *_: values + 5
"""


@pytest.fixture
def dask():
    """Starts a scheduler, and gives a function that adds a worker."""
    with ExitStack() as running:

        def launch(module, *arguments):
            command = [
                sys.executable,
                "-m",
                f"distributed.cli.{module}",
                *arguments,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
            ]
            process = subprocess.Popen(command, cwd=CHECKOUT, start_new_session=True, stderr=subprocess.DEVNULL)
            return running.enter_context(stopped_after(process))

        def worker(*arguments):
            local = ("--dashboard-address", "127.0.0.1:0", "--no-nanny", "--nthreads", "1")
            return launch("dask_worker", worker.address, *local, *arguments)

        port = free_port()
        launch("dask_scheduler", "--port", str(port), "--dashboard-address", "127.0.0.1:0")
        worker.address = f"tcp://127.0.0.1:{port}"
        yield worker


def use(run, dask):
    (run.data / "valueadded.toml").write_text(f"[operations]\ndask_scheduler = '{dask.address}'")


def test_a_cluster_gives_the_same_bytes_even_if_a_worker_is_killed(fresh, dask, shared_england):
    use(fresh, dask)
    doomed, survivor = dask(), dask()
    with stopped_after(start(*fresh.run)) as process:
        wait_until((fresh.out / ".work" / "2000" / "cohorts.json").exists)
        doomed.kill()
        _, errors = process.communicate()
    assert process.returncode == 0, errors
    assert "great_expectations" not in errors and sum(psutil.Process(survivor.pid).cpu_times()[:2]) > 5
    for pattern in ("20*/*.csv", "20*/reports/**/*", "20*/records/*"):
        assert contents(fresh.out, pattern) == contents(shared_england.out, pattern)
    valueadded("verify", "--out", fresh.out, "--data", fresh.data)


def test_a_failed_blocking_check_still_stops_publication(england, dask):
    use(england, dask)
    dask("--preload", MISCALCULATE)
    edit(england.data / "qualifications.csv", "8,285", "8,289")
    before = contents(england.out / "2004")
    assert "failed for 2004" in valueadded(*england.run, status=1).err
    assert contents(england.out / "2004") == before


def test_a_worker_with_other_code_is_refused_and_so_is_a_cluster_with_none(england, dask):
    use(england, dask)
    edit(england.data / "qualifications.csv", "8,285", "8,289")
    worker = dask("--preload", "from valueadded.store import versions\nversions.__version__ = 'other'\n")
    assert "other versions of valueadded" in valueadded(*england.run, status=1).err
    worker.kill()
    impatient = "from pipelines import cluster; cluster.NO_WORKER_SECONDS = 1"
    assert "lost its workers" in valueadded(*england.run, status=1, first=impatient).err


SLOW = """
import time
from valueadded.store.project import Project
def slowly(self, *arguments, save=Project.save):
    (self.out.work / "begun").touch()
    time.sleep(3)
    save(self, *arguments)
    (self.out.work / "ended").touch()
Project.save = slowly
"""


def test_a_run_that_is_stopped_keeps_the_lock_until_the_clusters_tasks_end(fresh, dask):
    use(fresh, dask)
    dask("--preload", SLOW)
    with stopped_after(start(*fresh.run, first=HEEDS_CTRL_C)) as process:
        wait_until((fresh.out / ".work" / "begun").exists)
        process.send_signal(signal.SIGINT)
        with FileLock(fresh.out / ".work" / "run.lock"):
            assert (fresh.out / ".work" / "ended").exists()
        assert process.wait() == 130
