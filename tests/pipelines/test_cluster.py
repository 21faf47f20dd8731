"""A real Dask scheduler with two worker processes."""

import os
import signal

import pytest
from distributed import Client, LocalCluster, WorkerPlugin

from pipelines import cluster as cluster_module
from tests.support.commands import configure, contents, valueadded


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as connected:
        yield connected


@pytest.fixture
def on_cluster(run, client):
    """A folder whose 2008 student models must be fitted again."""
    client.wait_for_workers(2)
    configure(run.data)
    with (run.data / "valueadded.toml").open("a") as settings:
        settings.write(f'dask_scheduler = "{client.scheduler.address}"\n')
    for name in ("student_models", "student_expectations"):
        (run.out / ".work" / "2008" / f"{name}.json").unlink()
    (run.out / "2008" / "teacher_value_added.csv").unlink()
    return run


def fitted_so_far(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_the_tables_are_the_same(on_cluster, client, shared_run):
    before = fitted_so_far(client)
    valueadded(*on_cluster.run)
    assert fitted_so_far(client) == before + 4
    assert contents(on_cluster.out / "2008", "*.csv") == contents(shared_run.out / "2008", "*.csv")


def test_a_killed_workers_cell_is_fitted_by_another(on_cluster, client, shared_run, tmp_path):
    killed = tmp_path / "killed"

    class DiesAtWork(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and not killed.exists():
                killed.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    client.register_plugin(DiesAtWork(), name="dies")
    valueadded(*on_cluster.run)
    assert killed.exists()
    assert contents(on_cluster.out / "2008", "*.csv") == contents(shared_run.out / "2008", "*.csv")


def test_a_failed_blocking_check_still_stops_publication(on_cluster, client):
    def miscalculate():
        from valueadded.teacher import student_model

        right = student_model.coefficient_columns
        student_model.coefficient_columns = lambda n, kept, estimates, *rest: right(n, kept, estimates + 0.01, *rest)

    before = contents(on_cluster.out / "2008")
    client.run(miscalculate)
    assert "student_residuals.normal_equations_hold failed" in valueadded(*on_cluster.run, status=1).err
    assert contents(on_cluster.out / "2008") == before


def test_a_cluster_with_no_workers_left_is_a_clear_failure(on_cluster, client, monkeypatch):
    monkeypatch.setattr(cluster_module, "NO_WORKER_SECONDS", 1)
    client.retire_workers(list(client.nthreads()), close_workers=True)
    assert "lost its workers" in valueadded(*on_cluster.run, status=1).err
