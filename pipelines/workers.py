"""Workers on this machine. Importing this imports nothing slow."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from importlib import import_module
from typing import Any, TypeVar

from tqdm import tqdm

Result = TypeVar("Result")


def process_context() -> Any:
    """Only Linux can safely copy a process that has loaded the libraries. On macOS the copy may abort."""
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pipelines.preload"])
    return context


def start_importing() -> None:
    """Have the process that workers are copied from import the slow libraries, while this one reads the data."""
    if process_context().get_start_method() == "forkserver":
        from multiprocessing import forkserver

        forkserver.ensure_running()


class LocalWorkers:
    """Several processes, or with `operations.workers = 1` a thread of the run's own."""

    def __init__(self, count: int) -> None:
        self._count, self._others = count, set(multiprocessing.active_children())
        if count == 1:
            # Great Expectations would import this in the thread, and a query by Dagster fails while it is half loaded.
            import_module("sqlalchemy.orm")
        self._pool: Executor = (
            ThreadPoolExecutor(1) if count == 1 else ProcessPoolExecutor(count, process_context(), start_worker)
        )

    def slots(self) -> int:
        """How many tasks can run at once."""
        return self._count

    def submit(self, work: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Start some work, and return its future."""
        return self._pool.submit(work, *arguments)

    def wait_for(self, outcome: Future[Result]) -> Result:
        """The result of a future, once it has one."""
        return outcome.result()

    def explain(self, error: Exception) -> str:
        """An error of the pool's, in words for the user."""
        if isinstance(error, BrokenProcessPool):
            return "A worker process died, perhaps for lack of memory. Try operations.workers = 1."
        return f"The work could not be handed to this machine's workers ({type(error).__name__}: {error})."

    def close(self) -> None:
        """Nothing may write once the folder's lock is given up. Work that is cut short is simply done again."""
        for process in set(multiprocessing.active_children()) - self._others:
            process.kill()
        self._pool.shutdown(cancel_futures=True)


def start_worker() -> None:
    """Have a worker process leave Ctrl-C to its parent, and end when that does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # Its own lock is the system's, and a killed worker would leave that behind.
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    """The parent holds the folder's lock, so no worker may outlive it."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
