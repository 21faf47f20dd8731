"""The order in which a graph's tasks are started."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from pipelines.scheduling import Node, run_graph


@pytest.fixture
def submit():
    with ThreadPoolExecutor(4) as threads:
        yield threads.submit


def test_a_task_waits_for_those_before_it_and_is_given_their_results(submit):
    graph = {
        "difference": Node(lambda a, b: a - b, ["seven", "two"], priority=0),
        "two": Node(lambda: 2, [], priority=1),
        "seven": Node(lambda: 7, [], priority=2),
    }
    assert dict(run_graph(graph, submit, slots=3)) == {"two": 2, "seven": 7, "difference": 5}


def test_a_task_that_becomes_ready_goes_before_less_urgent_ones_that_were_waiting(submit):
    graph = {
        "first check": Node(dict, ["first"], priority=6),
        "idle": Node(dict, [], priority=9),
        "first": Node(dict, [], priority=0),
        "second": Node(dict, ["first"], priority=1),
    }
    assert [key for key, _ in run_graph(graph, submit, slots=1)] == ["first", "second", "first check", "idle"]


def test_every_slot_is_used_and_nothing_starts_once_the_caller_stops(submit):
    together, started = Barrier(2, timeout=60), []

    def work():
        started.append(together.wait())

    next(run_graph({name: Node(work, [], priority=0) for name in "abcd"}, submit, slots=2))
    submit.__self__.shutdown()
    assert sorted(started) == [0, 1]


def test_a_worker_that_fails_ends_the_run(submit):
    with pytest.raises(ZeroDivisionError):
        list(run_graph({"broken": Node(lambda: 1 / 0, [], priority=0)}, submit, slots=1))
