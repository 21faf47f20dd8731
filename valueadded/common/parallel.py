"""Work side by side: in threads here, or for a year's cells on a cluster that has been put in charge."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Result = TypeVar("Result")
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

# Arrow, NumPy and hashing free the interpreter for only part of the time, so more add little.
threads = 2


def in_threads(work: Callable[[Any], Result], items: Iterable[Any]) -> list[Result]:
    if threads == 1:
        return list(map(work, items))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


_mapper: ContextVar[Mapper] = ContextVar("mapper", default=in_threads)


def map_cells(fit: Callable[[Any], Result], cells: Iterable[Any]) -> list[Result]:
    return list(_mapper.get()(fit, cells))


@contextmanager
def cells_mapped_by(mapper: Mapper) -> Iterator[None]:
    token = _mapper.set(mapper)
    try:
        yield
    finally:
        _mapper.reset(token)
