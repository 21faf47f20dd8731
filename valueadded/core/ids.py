"""Students' and pupils' ids as whole numbers, on which pandas joins and groups several times faster than on text.

An id's number is its place among all the ids of the input, in their order. So rows sort alike either way, and no result
depends on the numbers. Files always hold the text, so that one new student does not change every stored table.
"""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

NUMBERED = ("student_id", "pupil_id")


def takes_numbers(function: Callable[..., Any]) -> bool:
    """The project's own steps and checks do. Those of other packages are handed the text."""
    return getattr(function, "func", function).__module__.partition(".")[0] in ("valueadded", "checks")


def is_numbered(values: pd.Series) -> bool:
    """Whether a column holds students' or pupils' ids as numbers."""
    return values.name in NUMBERED and bool(pd.api.types.is_numeric_dtype(values))


class Numbering:
    """A number for each id in some columns of text."""

    def __init__(self, columns: Iterable[pd.Series]) -> None:
        """`columns` hold every id of one kind."""
        self._texts = pc.unique(pa.chunked_array(map(_in_arrow, columns), pa.large_string())).drop_null().sort()

    def numbers(self, texts: pd.Series) -> pd.Series:
        """Each id's number. An unknown id gets a blank."""
        places = pc.index_in(_in_arrow(texts), self._texts)
        numbers = pd.Series(places.to_numpy(zero_copy_only=False), texts.index, name=texts.name)
        return numbers.astype("Int64" if places.null_count else "int64")

    def texts(self, numbers: pd.Series) -> pd.Series:
        """Each number's id."""
        texts = self._texts.take(pa.array(numbers, pa.int64(), from_pandas=True))
        return pd.Series(texts, numbers.index, "str", numbers.name)


def _in_arrow(texts: pd.Series) -> pa.Array:
    return pa.chunked_array([pa.array(texts, pa.large_string())]).combine_chunks()
