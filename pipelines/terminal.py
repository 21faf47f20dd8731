"""What a command says while it works."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)
    sys.stderr.flush()


def with_progress(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    """A bar on a terminal, and nothing in a log."""
    shape = "{desc} {bar} {n} of {total} steps, {elapsed}"
    yield from tqdm(items, label, total, leave=False, file=sys.stderr, disable=None, bar_format=shape)
