"""Dagster's servers as child processes, none of which outlives `valueadded ui`.

Run as a module, this is one such child: `python -m pipelines.servers PARENT_PID COMMAND ARGUMENTS`.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path

import psutil

STOP_SECONDS = 10


class Servers:
    """Some installed commands, each run in this same Python, and every process that they start."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment = environment
        self._servers: list[subprocess.Popen[bytes]] = []
        self._descendants: set[psutil.Process] = set()

    def start(self, *command: str | Path) -> None:
        """Start an installed command, given its name and arguments."""
        child = [sys.executable, "-P", "-m", __name__, str(os.getpid()), *command]
        self._servers.append(subprocess.Popen(child, env=self._environment, stdout=sys.stderr))

    def all_running(self) -> bool:
        """Whether no server has stopped. Their children are noted now, since a dead server's cannot be found."""
        known = {each for each in self._descendants if each.is_running()}
        self._descendants = known | set(psutil.Process().children(recursive=True))
        return all(server.poll() is None for server in self._servers)

    def stop(self) -> None:
        """Stop every server and all that they started."""
        self.all_running()
        _stop(self._descendants)


def _stop(processes: Iterable[psutil.Process]) -> None:
    """Ask each process to stop, and then kill any that is left, with whatever it has started meanwhile."""
    left = set(processes)
    for process in left:
        with suppress(psutil.Error):
            process.terminate()
    deadline = time.monotonic() + STOP_SECONDS
    with suppress(KeyboardInterrupt):  # A second Ctrl-C ends the wait.
        while (left := set(filter(_is_alive, left))) and time.monotonic() < deadline:
            for process in list(left):
                with suppress(psutil.Error):
                    left.update(process.children(recursive=True))
            time.sleep(0.1)
    for process in left:
        with suppress(psutil.Error):
            process.kill()


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _die_with(parent: psutil.Process) -> None:
    """A parent that is killed, or whose window is closed, has no time to stop its children."""
    while _is_alive(parent):
        time.sleep(0.5)
    _stop(psutil.Process().children(recursive=True))
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_die_with, args=[psutil.Process(int(sys.argv.pop(1)))], daemon=True).start()
    entry_points(group="console_scripts")[sys.argv.pop(1)].load()()
