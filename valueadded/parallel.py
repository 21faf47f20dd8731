"""Where a year's cells are fitted: here, one after another, unless a cluster has been put in charge."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Result = TypeVar("Result")
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_mapper: ContextVar[Mapper] = ContextVar("mapper", default=map)


def map_cells(fit: Callable[[Any], Result], cells: Iterable[Any]) -> list[Result]:
    return list(_mapper.get()(fit, cells))


@contextmanager
def cells_mapped_by(mapper: Mapper) -> Iterator[None]:
    token = _mapper.set(mapper)
    try:
        yield
    finally:
        _mapper.reset(token)
