"""Small tools for data frames that every method shares."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

# Element types are left open because most arrays come out of pandas, which does not declare them.
Array = NDArray[Any]
FEW_KINDS = 1024  # Left to itself, pandas sizes its hash table for every row being different.


def of_year(frame: pd.DataFrame, year: int) -> pd.DataFrame:
    return frame[frame["year"] == year].reset_index(drop=True)


def split(frame: pd.DataFrame, by: Sequence[str]) -> dict[tuple[Any, ...], pd.DataFrame]:
    """The rows of each value of `by`, in sorted order, to be looked up by that value."""
    return {key: rows.reset_index(drop=True) for key, rows in frame.groupby(list(by), dropna=False)}


def numbered_alike(frame: pd.DataFrame) -> Array:
    """`groupby(every column, sort=False, dropna=False).ngroup()`, which takes seconds for millions of rows."""
    number, possible = np.zeros(len(frame), dtype=np.int64), 1
    for _, values in frame.items():
        codes = _whole_numbers(values)
        kinds = int(codes.max(initial=0)) - int(codes.min(initial=0)) + 1
        if possible * kinds > 2**62:
            number, possible = pd.factorize(number)[0], len(frame)
        if kinds > 1:
            number *= kinds
            number += codes
            possible *= kinds
    return np.asarray(pd.factorize(number, size_hint=FEW_KINDS)[0])


def _whole_numbers(values: pd.Series) -> Array:
    """Small whole numbers that are equal where the values are."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return np.asarray(values.array.codes)
    is_small = values.dtype == np.int64 and values.min() > -(2**30) and values.max() < 2**30
    return np.asarray(values if is_small else pd.factorize(values)[0])


def a_row_of_each(numbers: Array) -> Array:
    """For each number from 0 up, the position of a row that has it."""
    rows = np.zeros(numbers.max(initial=-1) + 1, dtype=np.int64)
    rows[numbers] = np.arange(len(numbers))
    return rows


def first_that_holds(conditions: Mapping[str, pd.Series]) -> pd.Series:
    """For each row, the name of the first condition that is true of it, or a blank."""
    blank = pd.Series(index=next(iter(conditions.values())).index, dtype="str")
    return blank.case_when([(holds, name) for name, holds in conditions.items()])


def arrow_buffer(content: bytes | memoryview) -> pa.Buffer:
    """A copy that Arrow owns. If one of its threads lets go of Python's memory as Python exits, the process aborts."""
    buffer = pa.allocate_buffer(len(content))
    pa.FixedSizeBufferWriter(buffer).write(content)
    return buffer


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
