"""Several years at once, each in a process of its own.

A year's first steps need nothing from earlier years, and its later steps need what those years make early. So years
overlap well: a step simply waits until what it reads has been stored and checked.
"""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.sharedctypes import Synchronized
from typing import Any

from pipelines.planning import Plan
from pipelines.workspace import say
from valueadded import parallel
from valueadded.errors import ValueAddedError
from valueadded.steps.step import Task
from valueadded.store.project import Project
from valueadded.tables.inputs import LAST_YEAR

POLL_SECONDS = 0.05
NONE_FAILED = LAST_YEAR + 1

_worker: dict[str, Any] = {}


def _context() -> Any:
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pipelines.preload"])
    return context


def start_importing() -> None:
    """Have the process that workers are copied from import the slow libraries, while this one reads the data."""
    if _context().get_start_method() == "forkserver":
        from multiprocessing import forkserver

        forkserver.ensure_running()


def run_in_workers(project: Project, plan: Plan) -> None:
    context = _context()
    first_failure = context.Value("i", NONE_FAILED)
    n_workers = min(project.settings.operations.workers, len(plan))
    arguments = (project.out, project.inputs, project.settings, first_failure, n_workers)
    errors: dict[int, BaseException] = {}
    with ProcessPoolExecutor(n_workers, context, _start, arguments) as pool:
        try:
            pool.submit(_prepare).result()
            years = {pool.submit(_run_year, year, tasks): year for year, tasks in plan.items()}
            errors = {years[future]: error for future in as_completed(years) if (error := future.exception())}
        except BrokenProcessPool as error:
            errors[0] = error
        except BaseException:
            for process in multiprocessing.active_children():
                process.kill()
            raise
    if errors:
        if isinstance(first := errors[min(errors)], BrokenProcessPool):
            raise ValueAddedError("A worker process died, perhaps for lack of memory. Try operations.workers = 1.")
        raise first


def _start(out: Any, inputs: Any, settings: Any, first_failure: "Synchronized[int]", n_workers: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    _worker.update(project=Project(out, inputs, settings, say), first_failure=first_failure)
    _worker["project"].wait_for = _wait_for
    if n_workers > 1:  # The workers already fill the cores, and each holds a year's tables.
        parallel.threads = 1
        _worker["project"].cached_bytes /= 4


def _die_with_parent() -> None:
    """The parent holds the folder's lock, so no worker may outlive it."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _prepare() -> None:
    """One worker makes Dagster's storage before any other opens it."""
    from pipelines.instance import ready_instance

    with ready_instance(_worker["project"]):
        pass


def _wait_for(task: Task, year: int) -> None:
    while not _worker["project"].passed(task, year):
        if _worker["first_failure"].value <= year:
            raise ValueAddedError(f"It rests on {year}, which was not completed.")
        time.sleep(POLL_SECONDS)


def _run_year(year: int, tasks: list[str]) -> None:
    from pipelines.instance import open_instance
    from pipelines.materialise import Materialiser, computing

    project, first_failure = _worker["project"], _worker["first_failure"]
    if first_failure.value < year:
        return
    try:
        if "materialiser" not in _worker:
            _worker["materialiser"] = Materialiser(project, open_instance(project.out))
        with computing(project):
            _worker["materialiser"].run(year, tasks)
    except BaseException:
        with first_failure.get_lock():
            first_failure.value = min(first_failure.value, year)
        raise
