"""Running a command in a copy of a process that has imported the libraries, which takes longer than a small run."""

import contextlib
import multiprocessing
import os
import signal
import sys
import tempfile
from pathlib import Path

CAN_FORK = sys.platform == "linux"


def run_forked(script, arguments, typed="", cwd=None):
    """Returns the exit status, the output and the errors of some Python that is run with those arguments."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.support.preload"])
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("in", "out", "err")]
        for stream, text in zip(streams, (typed, "", ""), strict=True):
            stream.write_text(text, encoding="utf-8")
        process = context.Process(target=_run, args=(script, list(map(str, arguments)), streams, cwd or Path.cwd()))
        with contextlib.chdir(Path(__file__).parents[2]):  # The server finds its modules from where it first starts.
            process.start()
        process.join()
        return process.exitcode, *(stream.read_text(encoding="utf-8") for stream in streams[1:])


def _run(script, arguments, streams, cwd):
    os.setsid()
    os.chdir(cwd)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number, stream in enumerate(streams):
        os.dup2(os.open(stream, os.O_RDWR | os.O_APPEND), number)
    sys.stdin, sys.argv = os.fdopen(0, encoding="utf-8", closefd=False), ["valueadded", *arguments]
    exec(script, {"__name__": "__main__"})
