"""A run's work as a graph of tasks, which Dask's scheduler hands to this machine's processes or to a cluster's.

A step waits for the steps that it reads, but not for their checks. That is safe, because outcomes are given in order
and a run stops at the first failure, and because publication has its own gate.
"""

import pickle
import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any

from dask.local import get_async

from assets.school_year import Outcome
from pipelines.cluster import Cluster
from pipelines.tasks import WorkerContext, check, make, write_tables
from pipelines.workers import LocalWorkers
from valueadded.core.publication import CHECK_RESULTS, REPORTS
from valueadded.store.gate import Gate
from valueadded.store.project import PUBLICATION, Job

Finished = tuple[Job, Outcome, Outcome]  # A job, how its task ended, and how its checks did.
JOBS_AHEAD_FOR_EACH_WORKER = 6
GATED = (CHECK_RESULTS.name, PUBLICATION)
STOPPED = Outcome(error="The run was stopped.")


def task_graph(gate: Gate, run_of: Mapping[Job, str], context: WorkerContext, ahead: int) -> dict[str, Any]:
    """Each job is two tasks: making its tables, and checking them. A publication has a third, for its CSV files.

    A job also waits for the checks of the one that is `ahead` places before it. Dask would otherwise leave the first
    checks until last, and a fault in the input would be reported only after every model had been fitted.
    """
    jobs = list(run_of)
    planned, graph = {job: place for place, job in enumerate(jobs)}, {}

    def keys(kind: str, needed: list[Job]) -> list[str]:
        return [_key(kind, job) for job in dict.fromkeys(needed) if job in planned]

    for job, place in planned.items():
        task, year = job
        before = keys("make", gate.project.makers(task.reads, year))
        before += keys("check", gate.before(task, year)) if task.name in GATED else []
        if place >= ahead and all(planned.get(read, 0) < place for read in gate.read_by_checks(*jobs[place - ahead])):
            before += keys("check", [jobs[place - ahead]])
        if task.name == PUBLICATION:
            passed = keys("make", [each for each in gate.before(task, year) if each[0].name != REPORTS.name])
            graph[_key("write", job)] = (partial(write_tables, context, year), *passed)
            before.append(_key("write", job))
        graph[_key("make", job)] = (partial(make, context, run_of[job], task.name, year), *before)
        read = keys("make", [job, *gate.read_by_checks(task, year)])
        graph[_key("check", job)] = (partial(check, context, task.name, year), *read)
    return graph


def _key(kind: str, job: Job) -> str:
    return f"{kind} {job[0].name} {job[1]}"


class Engine:
    def __init__(self, gate: Gate) -> None:
        self.gate, rules = gate, gate.project.settings.operations
        self.workers = Cluster(rules.dask_scheduler) if rules.dask_scheduler else LocalWorkers(rules.workers)
        self._outcomes: dict[str, Future[Outcome]] = {}
        self._stopped = threading.Event()

    def start(self, run_of: Mapping[Job, str]) -> None:
        """Begin on those of some jobs that have not been begun. Each has the id of the Dagster run that records it."""
        if run_of := {job: run_id for job, run_id in run_of.items() if _key("make", job) not in self._outcomes}:
            own = {_key(kind, job): Future[Outcome]() for job in run_of for kind in ("make", "check")}
            self._outcomes = self._outcomes | own
            context = WorkerContext.of(self.gate.project)
            threading.Thread(target=self._schedule, args=(run_of, context, own), daemon=True).start()

    def finished(self, jobs: list[Job]) -> Iterator[Finished]:
        """Each job's outcomes in order, as they arrive, so that Dagster records them while the work goes on."""
        for job in jobs:
            made = self._outcome("make", job)
            yield job, made, made if made.error else self._outcome("check", job)

    def _outcome(self, kind: str, job: Job) -> Outcome:
        return STOPPED if self._stopped.is_set() else self.workers.wait_for(self._outcomes[_key(kind, job)])

    def stop(self) -> None:
        self._stopped.set()
        _settle(self._outcomes.values(), STOPPED)

    def close(self) -> None:
        self.stop()
        self.workers.close()

    def _schedule(self, run_of: Mapping[Job, str], context: WorkerContext, own: dict[str, Future[Outcome]]) -> None:
        def before_task(*_: Any) -> None:
            if self._stopped.is_set():
                raise CancelledError

        def after_task(key: str, outcome: Outcome, *_: Any) -> None:
            _settle([own[key]] if key in own else [], outcome)

        try:
            slots = self.workers.slots()
            graph = task_graph(self.gate, run_of, context, JOBS_AHEAD_FOR_EACH_WORKER * slots)
            callbacks = [(None, None, before_task, after_task, None)]
            get_async(
                self.workers.submit,
                slots,
                graph,
                list(graph),
                callbacks=callbacks,
                dumps=pickle.dumps,
                loads=pickle.loads,
            )
        except Exception as error:
            _settle(own.values(), Outcome(error=self.workers.explain(error)))


def _settle(futures: Iterable[Future[Outcome]], outcome: Outcome) -> None:
    for future in futures:
        with suppress(InvalidStateError):  # It has its outcome already.
            future.set_result(outcome)
