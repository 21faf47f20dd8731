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

from pipelines.cli import main

CHECKOUT = Path(__file__).parent.parent.parent
COMMAND = [sys.executable, "-m", "pipelines"]
# A fault that is put into the command's own process does not reach worker processes.
IN_PROCESS = "[operations]\nworkers = 1\n"


def valueadded(*arguments, status=0, first="", **options):
    """Commands that start Dagster get a process of their own, as does any that has some Python to run `first`."""
    if first or options or arguments[0] in ("run", "demo"):
        process = start(*arguments, first=first, **{"stdin": subprocess.PIPE} | _without(options, "input"))
        out, err = process.communicate(options.get("input"))
        found = process.returncode
    else:
        with contextlib.redirect_stdout(io.StringIO()) as said, contextlib.redirect_stderr(io.StringIO()) as warned:
            try:
                found = main([str(argument) for argument in arguments])
            except SystemExit as stop:
                found = stop.code
        out, err = said.getvalue(), warned.getvalue()
    assert found == status and "Traceback" not in err, out + err
    return SimpleNamespace(out=out, err=err)


def _without(options, name):
    return {key: value for key, value in options.items() if key != name}


def start(*arguments, first="", **options):
    """The command in a process group of its own."""
    script = f"{textwrap.dedent(first)}\nfrom pipelines.cli import main\nraise SystemExit(main())"
    command = [sys.executable, "-c", script] if first else COMMAND
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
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
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def contents(folder, pattern="**/*"):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.glob(pattern) if path.is_file()}
