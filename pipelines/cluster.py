"""Workers on a Dask cluster. They share the output folder with the run, and are sent only the names of tasks."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeVar

import dagster as dg

CONNECT_SECONDS = 15
NO_WORKER_SECONDS = 30
LOST = "The Dask cluster lost its workers or its scheduler ({}). Check the cluster and run again."

Result = TypeVar("Result")


class Cluster:
    """A connection to a Dask scheduler, with the same methods as `LocalWorkers`."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise _failure("operations.dask_scheduler needs the dask extra: install valueadded[dask].") from None
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise _failure(f"No Dask scheduler answers at {address} (operations.dask_scheduler).") from None
        self._executor = self._client.get_executor(pure=False)
        self._submitted: list[Future[Any]] = []
        self._submitting, self._closing = threading.Lock(), False

    def slots(self) -> int:
        """How many tasks the cluster can run at once. It waits for the first worker."""
        self._client.wait_for_workers(1, timeout=NO_WORKER_SECONDS)
        return int(sum(self._client.nthreads().values()))

    def submit(self, work: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Start some work on the cluster, and return its future."""
        with self._submitting:
            if self._closing:
                raise RuntimeError("The run has ended.")
            future: Future[Result] = self._executor.submit(work, *arguments)
            self._submitted.append(future)
        return future

    def wait_for(self, outcome: Future[Result]) -> Result:
        """Dask gives a dead worker's task to another. With no worker left it would wait for ever, so we do not."""
        while not wait([outcome], timeout=CONNECT_SECONDS).done:
            try:
                self._client.wait_for_workers(1, timeout=NO_WORKER_SECONDS)
            except Exception as error:  # A lost scheduler shows in many ways.
                raise _failure(self.explain(error)) from None
        return outcome.result()

    def explain(self, error: Exception) -> str:
        """An error of the cluster's, in words for the user."""
        if isinstance(error, ImportError):
            return "A Dask worker does not have valueadded installed, or has another version of it."
        return LOST.format(type(error).__name__)

    def close(self) -> None:
        """Nothing may write once the folder's lock is given up, and a task that has begun cannot be stopped."""
        with self._submitting:
            self._closing = True
        try:
            with suppress(Exception):  # With no worker or no scheduler there is nothing left to wait for.
                while (running := [each for each in self._submitted if not each.done()]) and self._client.nthreads():
                    wait(running, timeout=1)
        finally:
            self._client.close()


def _failure(message: str) -> dg.Failure:
    return dg.Failure(message, allow_retries=False)
