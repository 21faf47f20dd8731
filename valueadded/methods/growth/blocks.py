"""Many small blocks of a large sparse matrix. SciPy takes longer to cut one than to use it, so all are cut at once."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.core.frames import Array


def rows_of_each(matrix: sparse.csr_array, blocks: Sequence[Array]) -> Iterator[tuple[Array, sparse.csr_array]]:
    """For each block of rows, the columns in which it has anything, and the block with those columns alone."""
    stacked, block, edges = _stacked(matrix, blocks)
    position, used = pd.factorize(block * matrix.shape[1] + stacked.indices)
    firsts = np.searchsorted(used // matrix.shape[1], np.arange(len(blocks) + 1))
    position = (position - firsts[block]).astype(np.int32)
    for rows, columns in zip(pairwise(edges), pairwise(firsts), strict=True):
        yield used[slice(*columns)] % matrix.shape[1], _block(stacked, position, *rows, columns[1] - columns[0])


def square_of_each(matrix: sparse.csr_array, blocks: Sequence[Array]) -> Iterator[sparse.csr_array]:
    """`matrix[block][:, block]` for each block."""
    stacked, block, edges = _stacked(matrix, blocks)
    members = pd.Index(np.concatenate([at * matrix.shape[1] + rows for at, rows in enumerate(blocks)]))
    position = members.get_indexer(block * matrix.shape[1] + stacked.indices)
    stacked.data[position < 0] = 0
    position = np.maximum(position - edges[block], 0).astype(np.int32)
    for first, end in pairwise(edges):
        yield _block(stacked, position, first, end, end - first)


def _stacked(matrix: sparse.csr_array, blocks: Sequence[Array]) -> tuple[sparse.csr_array, Array, Array]:
    """The blocks of rows one after another, the block of each entry, and the row at which each block begins."""
    stacked, edges = matrix[np.concatenate(blocks)], np.cumsum([0, *map(len, blocks)])
    return stacked, np.repeat(np.arange(len(blocks)), np.diff(stacked.indptr[edges])), edges


def _block(stacked: sparse.csr_array, columns: Array, first: int, end: int, width: int) -> sparse.csr_array:
    starts = stacked.indptr[first : end + 1]
    entries = slice(starts[0], starts[-1])
    return sparse.csr_array((stacked.data[entries], columns[entries], starts - starts[0]), shape=(end - first, width))
