"""Ids as whole numbers, which match several times faster than text."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

FEWEST_WORTHWHILE = 20_000
LONGEST_TEXT = 24
BLOCK_ROWS = 512


def as_numbers(*columns: pa.Array | pa.ChunkedArray) -> list[NDArray[Any]] | None:
    """Large strings as numbers that are equal exactly where the texts are, across all the columns.

    Each byte position is a digit whose base is the range of bytes seen there. None if that needs more than 62 bits,
    a text is missing, or there are too few to be worth it.
    """
    if sum(map(len, columns)) < FEWEST_WORTHWHILE or any(column.null_count or not len(column) for column in columns):
        return None
    lengths = [pc.min_max(pc.binary_length(column)).as_py() for column in columns]
    width = max(length["max"] for length in lengths)
    if not 0 < width <= LONGEST_TEXT:
        return None
    grids = []
    for column, length in zip(columns, lengths, strict=True):
        column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
        if not _bytes_of(column).all():  # A NUL of its own could not be told from padding.
            return None
        padded = column if length["min"] == width else pc.ascii_rpad(column, width, "\0")
        grids.append(_bytes_of(padded).reshape(-1, width))
    low, high = (_extreme(grids, which) for which in (np.min, np.max))
    bases = (high - low + 1).tolist()
    if math.prod(bases) >= 2**62:
        return None
    numbers = [np.zeros(len(grid), dtype=np.int64) for grid in grids]
    for number, grid in zip(numbers, grids, strict=True):
        for at in np.flatnonzero(high > low):
            number *= bases[at]
            number += grid[:, at] - np.uint8(low[at])
    return numbers


def _bytes_of(texts: pa.Array) -> NDArray[Any]:
    _, offsets, data = texts.buffers()
    start, end = np.frombuffer(offsets, dtype=np.int64)[[texts.offset, texts.offset + len(texts)]]
    return np.frombuffer(data or b"", dtype=np.uint8)[start:end]


def _extreme(grids: list[NDArray[Any]], which: Any) -> NDArray[Any]:
    """NumPy reduces a few long rows far faster than many short ones, so rows are first laid end to end in blocks."""
    parts = []
    for grid in grids:
        whole, width = len(grid) - len(grid) % BLOCK_ROWS, grid.shape[1]
        if whole:
            parts.append(which(grid[:whole].reshape(-1, BLOCK_ROWS * width), axis=0).reshape(-1, width))
        parts.append(grid[whole:])
    return np.asarray(which(np.concatenate(parts), axis=0), dtype=np.int64)
