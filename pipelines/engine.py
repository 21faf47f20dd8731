"""A run's work as a graph of tasks, which Dask's scheduler hands to this machine's processes or to a cluster's.

A step waits for the steps that it reads, but not for their checks. That is safe, because outcomes are given in order
and a run stops at the first failure, and because publication has its own gate.
"""

import pickle
import threading
from collections.abc import Generator
from concurrent.futures import Future
from functools import partial
from typing import Any

from dask.local import get_async

from assets.school_year import Outcome
from pipelines.cluster import Cluster
from pipelines.tasks import WorkerContext, check, make, write_tables
from pipelines.workers import LocalWorkers
from valueadded.core.publication import CHECK_RESULTS, REPORTS
from valueadded.store.gate import Gate
from valueadded.store.project import Job
from valueadded.store.tasks import PUBLICATION

Finished = tuple[Job, Outcome, Outcome]  # A job, how its task ended, and how its checks did.
JOBS_AHEAD_FOR_EACH_WORKER = 6
GATED = (CHECK_RESULTS.name, PUBLICATION)


class _Stopped(Exception):
    pass


def task_graph(gate: Gate, jobs: list[Job], context: WorkerContext, ahead: int) -> dict[str, Any]:
    """Each job is two tasks: making its tables, and checking them. A publication has a third, for its CSV files.

    A job also waits for the checks of the one that is `ahead` places before it. Dask would otherwise leave the first
    checks until last, and a fault in the input would be reported only after every model had been fitted.
    """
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
        graph[_key("make", job)] = (partial(make, context, task.name, year), *before)
        read = keys("make", [job, *gate.read_by_checks(task, year)])
        graph[_key("check", job)] = (partial(check, context, task.name, year), *read)
    return graph


def _key(kind: str, job: Job) -> str:
    return f"{kind} {job[0].name} {job[1]}"


class Engine:
    def __init__(self, gate: Gate) -> None:
        self.gate, rules = gate, gate.project.settings.operations
        self.workers = Cluster(rules.dask_scheduler) if rules.dask_scheduler else LocalWorkers(rules.workers)

    def close(self) -> None:
        self.workers.close()

    def run(self, jobs: list[Job], run_id: str) -> Generator[Finished, None, None]:
        """Each job's outcomes in order, as they arrive, so that Dagster records them while the work goes on."""
        context, stop = WorkerContext.of(self.gate.project, run_id), threading.Event()
        outcomes: dict[str, Future[Outcome]] = {_key(kind, job): Future() for job in jobs for kind in ("make", "check")}
        threading.Thread(target=self._schedule, args=(jobs, context, outcomes, stop), daemon=True).start()
        try:
            for job in jobs:
                made = self.workers.wait_for(outcomes[_key("make", job)])
                yield job, made, made if made.error else self.workers.wait_for(outcomes[_key("check", job)])
        finally:
            stop.set()

    def _schedule(
        self, jobs: list[Job], context: WorkerContext, outcomes: dict[str, Future[Outcome]], stop: threading.Event
    ) -> None:
        def before_task(*_: Any) -> None:
            if stop.is_set():
                raise _Stopped

        def after_task(key: str, outcome: Outcome, *_: Any) -> None:
            if key in outcomes:
                outcomes[key].set_result(outcome)

        try:
            slots = self.workers.slots()
            graph = task_graph(self.gate, jobs, context, JOBS_AHEAD_FOR_EACH_WORKER * slots)
            get_async(
                self.workers.submit,
                slots,
                graph,
                list(graph),
                callbacks=[(None, None, before_task, after_task, None)],
                dumps=pickle.dumps,
                loads=pickle.loads,
            )
        except Exception as error:
            for outcome in outcomes.values():
                if not outcome.done():
                    outcome.set_result(Outcome(error=self.workers.explain(error)))
