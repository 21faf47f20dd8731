"""Small tools for data frames that every method shares."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

# Element types are left open because most arrays come out of pandas, which does not declare them.
Array = NDArray[Any]


def of_year(frame: pd.DataFrame, year: int) -> pd.DataFrame:
    """The rows of one year, numbered from 0."""
    return frame[frame["year"] == year].reset_index(drop=True)


def split(frame: pd.DataFrame, by: Sequence[str]) -> dict[tuple[Any, ...], pd.DataFrame]:
    """The rows of each value of `by`, in sorted order, to be looked up by that value."""
    return {key: rows.reset_index(drop=True) for key, rows in frame.groupby(list(by), dropna=False)}


def ngroup(frame: pd.DataFrame, by: Sequence[str]) -> Array:
    """A number for each value of `by`, from 0 in order of first appearance. A blank is a value like any other."""
    return np.asarray(frame.groupby(list(by), sort=False, dropna=False).ngroup())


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
    """A frame as an Arrow table, without its index or pandas' metadata."""
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
