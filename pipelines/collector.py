"""Keeping Python's garbage collector from walking the libraries' objects again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_COLLECTIONS = 50_000


@contextmanager
def loading_libraries() -> Iterator[None]:
    """What is imported here lasts as long as the process, so the collector leaves it alone."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()
