"""Running the command line as a user does."""

import contextlib
import io
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

from pipelines.cli import main

CHECKOUT = Path(__file__).parent.parent.parent
COMMAND = [sys.executable, "-m", "pipelines"]
# Worker processes would import the libraries again for each run.
IN_PROCESS = "[operations]\nworkers = 1\n"


def valueadded(*arguments, status=0):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            found = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            found = stop.code
    assert found == status, out.getvalue() + err.getvalue()
    return SimpleNamespace(out=out.getvalue(), err=err.getvalue())


def start(*arguments, **options):
    """The command in a process group of its own."""
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], start_new_session=True, **piped | options)


def wait_until(condition, seconds=180):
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
