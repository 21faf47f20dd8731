"""Whatever stops a run, the last publication verifies and the next run needs no clean-up."""

import itertools
import json
import os
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from dagster import DagsterInstance

from tests.support.commands import (
    COMMAND,
    HEEDS_CTRL_C,
    configure,
    contents,
    edit,
    python,
    start,
    stopped_after,
    valueadded,
    wait_until,
)
from tests.support.dagster_runs import history
from tests.support.examples import published
from valueadded.store import publish
from valueadded.store.folder import OutputFolder
from valueadded.store.inputs import TypedInputs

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
    assert_corrected(run)


def assert_corrected(run):
    valueadded("verify", "--out", run.out, "--data", run.data)
    assert score(run) == "1007.3"
    assert b"1006.3" in (run.out / "superseded" / "2004" / "0001" / "school_value_added.csv").read_bytes()


@pytest.mark.parametrize(("workers", "moment"), [(1, ".work/2004/output_scores.json"), (2, ".work/2004/cohorts.json")])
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
from valueadded.store import publish
from valueadded.store.folder import OutputFolder
from valueadded.store.inputs import TypedInputs

out, moment, atomic = OutputFolder(Path(sys.argv[1])), int(sys.argv[2]), sys.argv[3]
moves = itertools.count()

def fatal(move):
    return lambda *paths: os.kill(os.getpid(), signal.SIGKILL) if next(moves) == moment else move(*paths)

Path.replace, publish.exchange = fatal(Path.replace), fatal(publish.exchange if atomic else lambda *_: False)
publish.put_in_place(out, TypedInputs.last_read(out), 2004)
"""


def test_kill_9_at_each_step_of_publishing(corrected, tmp_path):
    valueadded(*corrected.run, status=1, first="from assets import school_year; school_year.put_in_place = None")
    ready, out = shutil.copytree(corrected.out, tmp_path / "ready"), OutputFolder(corrected.out)
    for atomic in ("yes", ""):
        for moment in itertools.count():
            shutil.rmtree(corrected.out)
            shutil.copytree(ready, corrected.out)
            status, *_ = python(KILLED_PUBLISHER, corrected.out, moment, atomic)
            if status == 0:
                break
            assert status == -signal.SIGKILL
            if atomic:  # Between two renames the year is in superseded/, until a run puts it back.
                valueadded("verify", "--out", corrected.out)
            publish.recover(out)
            valueadded("verify", "--out", corrected.out)
            if score(corrected) == "1006.3":
                shutil.copytree(ready / ".work" / "staging", out.staging)
                publish.put_in_place(out, TypedInputs.last_read(out), 2004)
            assert_corrected(corrected)
        assert moment >= 5


FULL_DISK = """
import errno, os
from pathlib import Path
from valueadded.store.atomic import partial_of
write = Path.write_bytes

def half_written(path, content):
    if path not in (path.with_name({name!r}), partial_of(path.with_name({name!r}))):
        return write(path, content)
    write(path, bytes(content)[: len(content) // 2])
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))

Path.write_bytes = half_written
"""


def test_a_disk_that_fills_at_each_stage(corrected):
    for name in ("school_value_added.parquet", "manifest.json", "ledger.json"):
        assert "No space left on device" in valueadded(*corrected.run, status=1, first=FULL_DISK.format(name=name)).err
        assert score(corrected) == "1006.3"
        valueadded("verify", "--out", corrected.out)
    assert_recovers(corrected)


# Windows swaps no folders, and neither moves nor replaces a file that a program holds open, or a folder above it.
AS_ON_WINDOWS = """
import os
from pathlib import Path
from valueadded.store import files, publish
files.RETRY_SECONDS = 0.2
held, publish.exchange = Path({held!r}), lambda *_: False

def refusing(move):
    def attempt(source, target):
        if held.is_relative_to(source) or held == Path(target):
            raise PermissionError(13, "The process cannot access the file", str(source))
        return move(source, target)
    return attempt

Path.rename, Path.replace = refusing(Path.rename), refusing(Path.replace)
"""


def test_a_file_held_open_on_windows_is_named_and_nothing_is_half_swapped(corrected):
    before = contents(corrected.out, "20*/**/*"), (corrected.out / "valueadded.duckdb").read_bytes()
    for held in (corrected.out / "2004" / "reports" / "results.xlsx", corrected.out / "valueadded.duckdb"):
        said = valueadded(*corrected.run, status=1, first=AS_ON_WINDOWS.format(held=str(held))).err
        assert f"{held} is open in another program" in said and "staging" not in said
        assert (contents(corrected.out, "20*/**/*"), (corrected.out / "valueadded.duckdb").read_bytes()) == before
        assert "interrupted" not in valueadded("verify", "--out", corrected.out).out
    valueadded(*corrected.run, first=AS_ON_WINDOWS.format(held="nothing"))
    assert_corrected(corrected)


def test_writes_that_the_system_refuses_end_in_a_plain_error(corrected):
    """A file size limit fails DuckDB's and SQLite's own writes, which no patch reaches."""
    done = subprocess.run(
        ["bash", "-c", 'ulimit -f 300; exec "$@"', "-", *COMMAND, *corrected.run], capture_output=True, text=True
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    assert_recovers(corrected)


def test_a_second_run_queues_or_refuses(england):
    before = contents(england.out / "2004")
    with OutputFolder(england.out).locked(0, print):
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
database = duckdb.connect(sys.argv[1], read_only=True)
print(flush=True)
input()
print(database.sql("SELECT score FROM school_value_added WHERE school_id = 'four-pupils'").fetchall()[0][0])
"""


def test_someone_reading_the_database_breaks_nothing(corrected):
    command = [sys.executable, "-c", HOLDER, corrected.out / "valueadded.duckdb"]
    holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    holder.stdout.readline()
    valueadded(*corrected.run)
    assert holder.communicate("\n")[0].strip() == "1006.3"
    assert subprocess.run(command, input="\n", capture_output=True, text=True).stdout.strip() == "1007.3"
    valueadded("verify", "--out", corrected.out)


def assert_ctrl_c_says_one_line_and_exits_130(run, workers, moment):
    (run.data / "valueadded.toml").write_text(f"[operations]\nworkers = {workers}")
    with stopped_after(start(*run.run, first=HEEDS_CTRL_C)) as process:
        wait_until((run.out / moment).exists)
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 130 and said[-1].startswith("Stopped.")
    assert [line for line in said[:-1] if not line.startswith(("Using", "Reading", "Warning"))] == []
    assert "STARTED" not in [status for _, status, _ in history(run)]


@pytest.mark.parametrize(
    ("workers", "moment"),
    [
        (1, ".work/inputs/parsed"),
        (1, ".work/2000/cohorts.json"),
        (1, ".work/2000/reports.json"),
        (2, ".work/inputs/parsed"),
        (2, ".work/2000/reports.json"),
    ],
)
def test_ctrl_c_in_reading_computing_and_publishing(fresh, workers, moment):
    assert_ctrl_c_says_one_line_and_exits_130(fresh, workers, moment)


def test_after_ctrl_c_work_done_ahead_for_a_run_that_never_began_is_credited_to_one_that_did(fresh):
    assert_ctrl_c_says_one_line_and_exits_130(fresh, 2, ".work/2004/pupils.json")
    valueadded(*fresh.run)
    cited = {
        asset["dagster_run_id"]
        for asset in json.loads((fresh.out / "2004/manifest.json").read_text(encoding="utf-8"))["assets"]
    }
    with DagsterInstance.from_config(str(OutputFolder(fresh.out).dagster_home)) as instance:
        assert cited <= {run.run_id for run in instance.get_runs()}
