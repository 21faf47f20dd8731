"""Running a graph of tasks on a few workers, the most urgent first. Dask's own scheduler takes no priorities."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any


@dataclass(frozen=True)
class Node:
    """A call that is given the results of the nodes that it comes `after`. A lower `priority` starts sooner."""

    call: Callable[..., Any]
    after: Sequence[str]
    priority: int


def run_graph(graph: Mapping[str, Node], submit: Callable[..., Future[Any]], slots: int) -> Iterator[tuple[str, Any]]:
    """Yield each node's key and result as it finishes. No more is started once the caller stops asking."""
    order = TopologicalSorter({key: node.after for key, node in graph.items()})
    order.prepare()
    ready: list[str] = []
    running: dict[Future[Any], str] = {}
    results: dict[str, Any] = {}
    while order.is_active():
        ready = sorted([*ready, *order.get_ready()], key=lambda key: graph[key].priority)
        while ready and len(running) < slots:
            node = graph[key := ready.pop(0)]
            running[submit(node.call, *(results[each] for each in node.after))] = key
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            key = running.pop(future)
            results[key] = future.result()
            order.done(key)
            yield key, results[key]
