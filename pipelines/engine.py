"""A run's work as a graph of tasks, which are handed to this machine's processes or to a cluster's.

A step waits for the steps that it reads, but not for their checks. That is safe, because outcomes are given in order
and a run stops at the first failure, and because publication has its own gate.
"""

import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial

from assets.events import TaskOutcome
from pipelines.cluster import Cluster
from pipelines.scheduling import Node, run_graph
from pipelines.tasks import WorkerContext, compute_tables, run_checks, write_tables
from pipelines.workers import LocalWorkers
from valueadded.core.publication import CHECK_RESULTS, REPORTS
from valueadded.store.gate import Gate
from valueadded.store.project import PUBLICATION, TaskPartition

Finished = tuple[TaskPartition, TaskOutcome, TaskOutcome]  # A partition, how its task ended, and how its checks did.
TASKS_AHEAD_FOR_EACH_WORKER = 6
GATED = (CHECK_RESULTS.name, PUBLICATION)
STOPPED = TaskOutcome(error="The run was stopped.")


def task_graph(gate: Gate, run_of: Mapping[TaskPartition, str], context: WorkerContext, ahead: int) -> dict[str, Node]:
    """Each partition is two tasks: computing and checking. A publication has a third, for its table files.

    Steps go in the plan's order. Their checks give way to the next `ahead` steps, which others are waiting for, and to
    no more, so that a fault in the input is reported before every model has been fitted.
    """
    graph = {}

    def keys(kind: str, needed: list[TaskPartition]) -> list[str]:
        return [_key(kind, partition) for partition in dict.fromkeys(needed) if partition in run_of]

    for place, (partition, run_id) in enumerate(run_of.items()):
        task, year = partition
        before = keys("make", gate.project.makers(task.reads, year))
        before += keys("check", gate.before(task, year)) if task.name in GATED else []
        if task.name == PUBLICATION:
            passed = keys("make", [each for each in gate.before(task, year) if each[0].name != REPORTS.name])
            graph[_key("write", partition)] = Node(partial(write_tables, context, year), passed, place)
            before.append(_key("write", partition))
        graph[_key("make", partition)] = Node(partial(compute_tables, context, run_id, task.name, year), before, place)
        read = keys("make", [partition, *gate.read_by_checks(task, year)])
        graph[_key("check", partition)] = Node(partial(run_checks, context, task.name, year), read, place + ahead)
    return graph


def _key(kind: str, partition: TaskPartition) -> str:
    return f"{kind} {partition[0].name} {partition[1]}"


class Engine:
    """Computes and checks task partitions on workers, each as soon as its inputs are ready."""

    def __init__(self, gate: Gate) -> None:
        self.gate, rules = gate, gate.project.settings.operations
        self.workers = Cluster(rules.dask_scheduler) if rules.dask_scheduler else LocalWorkers(rules.workers)
        self._outcomes: dict[str, Future[TaskOutcome]] = {}
        self._stopped = threading.Event()

    def start(self, run_of: Mapping[TaskPartition, str]) -> None:
        """Begin on those of some partitions that have not been begun. Each has the id of the run that records it."""
        if run_of := {
            partition: run_id for partition, run_id in run_of.items() if _key("make", partition) not in self._outcomes
        }:
            own = {_key(kind, partition): Future[TaskOutcome]() for partition in run_of for kind in ("make", "check")}
            self._outcomes = self._outcomes | own
            context = WorkerContext.of(self.gate.project)
            threading.Thread(target=self._schedule, args=(run_of, context, own), daemon=True).start()

    def finished(self, partitions: list[TaskPartition]) -> Iterator[Finished]:
        """Each partition's outcomes in order, as they arrive, so that Dagster records them while the work goes on."""
        for partition in partitions:
            made = self._outcome("make", partition)
            yield partition, made, made if made.error else self._outcome("check", partition)

    def _outcome(self, kind: str, partition: TaskPartition) -> TaskOutcome:
        return STOPPED if self._stopped.is_set() else self.workers.wait_for(self._outcomes[_key(kind, partition)])

    def stop(self) -> None:
        """Start nothing more, and end each outcome that is still awaited."""
        self._stopped.set()
        _settle(self._outcomes.values(), STOPPED)

    def close(self) -> None:
        """Stop, and release the workers."""
        self.stop()
        self.workers.close()

    def _schedule(
        self, run_of: Mapping[TaskPartition, str], context: WorkerContext, own: dict[str, Future[TaskOutcome]]
    ) -> None:
        try:
            slots = self.workers.slots()
            graph = task_graph(self.gate, run_of, context, TASKS_AHEAD_FOR_EACH_WORKER * slots)
            for key, outcome in run_graph(graph, self.workers.submit, slots):
                if key in own:
                    _settle([own[key]], outcome)
                if self._stopped.is_set():
                    break
        except Exception as error:
            _settle(own.values(), TaskOutcome(error=self.workers.explain(error)))


def _settle(futures: Iterable[Future[TaskOutcome]], outcome: TaskOutcome) -> None:
    for future in futures:
        with suppress(InvalidStateError):  # It has its outcome already.
            future.set_result(outcome)
