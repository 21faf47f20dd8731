"""Whatever stops a run, the last publication verifies and the next run needs no clean-up."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support.commands import COMMAND, configure, contents, edit, start, valueadded, wait_until
from tests.support.dagster_runs import history
from tests.support.examples import published
from valueadded.store import publish
from valueadded.store.workspace import Workspace

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses fork and SIGKILL")


def score(run):
    return published(run.out, "school_value_added").query("school_id == 'four-pupils'")["score"].iloc[0]


@pytest.fixture
def corrected(england):
    edit(england.data / "qualifications.csv", "8,285", "8,289")
    return england


def assert_recovers(run):
    valueadded("verify", "--out", run.out)
    assert score(run) in ("1006.3", "1007.3")
    valueadded(*run.run)
    valueadded("verify", "--out", run.out, "--data", run.data)
    assert score(run) == "1007.3"
    assert b"1006.3" in (run.out / "superseded" / "2004" / "0001" / "school_value_added.csv").read_bytes()


@pytest.mark.parametrize(("workers", "moment"), [(1, ".work/staging/2004/records"), (2, ".work/2004/cohorts.json")])
def test_kill_9_during_a_real_run(corrected, workers, moment):
    (corrected.data / "valueadded.toml").write_text(f"[operations]\nworkers = {workers}")
    sign = corrected.out / moment
    sign.unlink(missing_ok=True)
    process = start(*corrected.run)
    wait_until(sign.exists)
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.communicate()  # The pipes close only when every worker has gone too.
    assert process.returncode == -signal.SIGKILL and len(children) >= workers - 1
    configure(corrected.data)
    assert_recovers(corrected)
    assert [status for _, status, _ in history(corrected)[-2:]] == ["FAILURE", "SUCCESS"]


# Dies just before the nth file or folder is moved into place.
KILLED_PUBLISHER = """
import itertools, os, signal, sys
from pathlib import Path
from valueadded.store.workspace import Workspace
from valueadded.store import publish

data, out, moment, atomic = sys.argv[1:]
moves = itertools.count()

def fatal(move):
    return lambda *paths: os.kill(os.getpid(), signal.SIGKILL) if next(moves) == int(moment) else move(*paths)

with Workspace.at(Path(data), Path(out)).opened() as project:
    Path.replace, publish.exchange = fatal(Path.replace), fatal(publish.exchange if atomic else lambda *_: False)
    publish.publish(project, 2004, "killed")
"""


@pytest.mark.parametrize("atomic", ["yes", ""], ids=["atomic swap", "two renames"])
def test_kill_9_at_each_step_of_publishing(corrected, atomic, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(publish, "stage", lambda *_: 1 / 0)
        valueadded(*corrected.run, status=1)
    ready = shutil.copytree(corrected.out, tmp_path / "ready")
    for moment in itertools.count():
        shutil.rmtree(corrected.out)
        shutil.copytree(ready, corrected.out)
        status = subprocess.run(
            [sys.executable, "-c", KILLED_PUBLISHER, corrected.data, corrected.out, str(moment), atomic]
        ).returncode
        if status == 0:
            break
        assert status == -signal.SIGKILL
        if not atomic:  # Between the two renames the year is in superseded/, until a run puts it back.
            publish.recover(Workspace.at(corrected.data, corrected.out).out)
        assert_recovers(corrected)
    assert moment >= 5


@pytest.mark.parametrize(
    "full_at", ["school_value_added.parquet.partial", "index.html", "manifest.json", "ledger.json.partial"]
)
def test_a_full_disk(corrected, full_at, monkeypatch):
    write = Path.write_bytes

    def half_written(path, content):
        if path.name != full_at:
            return write(path, content)
        write(path, bytes(content)[: len(content) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", half_written)
        assert "No space left on device" in valueadded(*corrected.run, status=1).err
    assert score(corrected) == "1006.3"
    assert_recovers(corrected)


def test_writes_that_the_system_refuses_end_in_a_plain_error(corrected):
    """A file size limit fails DuckDB's and SQLite's own writes, which no patch reaches."""
    done = subprocess.run(
        ["bash", "-c", 'ulimit -f 300; exec "$@"', "-", *COMMAND, *corrected.run], capture_output=True, text=True
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    assert_recovers(corrected)


def test_a_second_run_queues_or_refuses(england):
    before = contents(england.out / "2004")
    with Workspace.at(england.data, england.out).opened():
        queued = start(*england.run)
        assert "Waiting for it to finish" in "".join(queued.stderr.readline() for _ in range(2))
        (england.root / "impatient.toml").write_text("[operations]\nlock_wait_seconds = 0")
        assert (
            "Another run is using"
            in valueadded(*england.run, "--config", england.root / "impatient.toml", status=1).err
        )
    assert "is up to date" in queued.communicate()[0]
    assert contents(england.out / "2004") == before


HOLDER = """
import duckdb, sys
database = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
print(flush=True)
input()
print(database.sql("SELECT score FROM school_value_added WHERE school_id = 'four-pupils'").fetchall()[0][0])
"""


@pytest.mark.parametrize("read_only", [True, False])
def test_someone_holding_the_database_open_breaks_nothing(corrected, read_only):
    command = [sys.executable, "-c", HOLDER, corrected.out / "valueadded.duckdb", str(read_only)]
    holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    holder.stdout.readline()
    valueadded(*corrected.run)
    assert holder.communicate("\n")[0].strip() == "1006.3"
    assert subprocess.run(command, input="\n", capture_output=True, text=True).stdout.strip() == "1007.3"
    valueadded("verify", "--out", corrected.out)
