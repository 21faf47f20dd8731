"""Running the command line as a user does."""

import contextlib
import io
import os
import signal
import socket
import subprocess
import sys
import textwrap
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from pipelines.cli import main
from tests.support.forking import CAN_FORK, run_forked

CHECKOUT = Path(__file__).parent.parent.parent
COMMAND = [sys.executable, "-m", "pipelines"]
# A fault that is put into the command's own process does not reach worker processes.
IN_PROCESS = "[operations]\nworkers = 1\n"
# Tests that a shell starts in the background inherit an order to ignore it.
HEEDS_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"


def valueadded(*arguments, status=0, first="", typed=None, cwd=None, env=None):
    """Commands that start Dagster get a process of their own, as does any with Python to run `first`, or other options.

    With `env` that process starts from nothing, as a user's does. Otherwise its libraries are already imported.
    A `status` of None accepts any.
    """
    starts_dagster = arguments[0] in ("run", "demo") and "--help" not in arguments
    if first or cwd or env or typed is not None or starts_dagster:
        found, out, err = python(_command(first), *arguments, typed=typed or "", cwd=cwd, env=env)
    else:
        with contextlib.redirect_stdout(io.StringIO()) as said, contextlib.redirect_stderr(io.StringIO()) as warned:
            try:
                found = main([str(argument) for argument in arguments])
            except SystemExit as stop:
                found = stop.code
        out, err = said.getvalue(), warned.getvalue()
    assert status in (found, None) and "Traceback" not in err, out + err
    return SimpleNamespace(out=out, err=err, status=found)


def python(script, *arguments, typed="", cwd=None, env=None):
    """The exit status, output and errors of a script, in a process of its own."""
    if CAN_FORK and not env:
        return run_forked(script, arguments, typed, cwd)
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(
        command, input=typed, cwd=cwd, env=env, capture_output=True, encoding="utf-8", start_new_session=True
    )
    return done.returncode, done.stdout, done.stderr


def _command(first):
    return f"{textwrap.dedent(first)}\nfrom pipelines.cli import main\nraise SystemExit(main())"


def start(*arguments, first="", **options):
    """The command, from nothing, in a process group of its own."""
    command = [sys.executable, "-c", _command(first)] if first else COMMAND
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([*command, *map(str, arguments)], start_new_session=True, **piped | options)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def stopped_after(process):
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def configure(data, text=""):
    (data / "valueadded.toml").write_text(f"{text}\n{IN_PROCESS}")
    return data


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8", newline="")


def link(path, target):
    """A symbolic link. Windows lets few users make one, and Wine says that it has when it has not."""
    with contextlib.suppress(OSError):
        path.symlink_to(target)
    if not path.is_symlink():
        pytest.skip("This system cannot make a symbolic link.")


def contents(folder, pattern="**/*"):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.glob(pattern) if path.is_file()}
