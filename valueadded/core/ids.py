"""Finding and looking up texts, such as ids.

pandas' own `isin` and `map` make a Python object of each text, which takes seconds for a city's students.
"""

from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.extensions import take

from valueadded.core.frames import Array

Texts: TypeAlias = pd.Series | pd.Index


def positions_among(ids: Texts, known: Texts) -> Array:
    """Each id's first position among some known ones, or -1. A blank matches a blank."""
    return np.asarray(pc.index_in(_in_arrow(ids), _in_arrow(known)).fill_null(-1))


def is_among(ids: pd.Series, known: Texts) -> pd.Series:
    """`ids.isin(known)`"""
    return pd.Series(positions_among(ids, known) >= 0, ids.index)


def looked_up(ids: pd.Series, values: pd.Series) -> pd.Series:
    """`ids.map(values)`"""
    return pd.Series(take(values.array, positions_among(ids, values.index), allow_fill=True), ids.index)


def beside(rows: pd.DataFrame, id_column: str, *tables: pd.DataFrame) -> pd.DataFrame:
    """Some rows with the further columns of other tables, which have an id at most once. They are blank without it."""
    for table in tables:
        in_step = rows[id_column].array.equals(table[id_column].array)
        positions = np.arange(len(rows)) if in_step else positions_among(rows[id_column], table[id_column])
        further = table.columns.drop(rows.columns, errors="ignore")
        rows = rows.assign(**{name: take(table[name].array, positions, allow_fill=True) for name in further})
    return rows


def _in_arrow(texts: Texts) -> pa.Array | pa.ChunkedArray:
    if isinstance(texts.dtype, pd.CategoricalDtype):
        codes = texts.array.codes
        return _in_arrow(texts.dtype.categories).take(pa.array(codes, mask=codes < 0))
    return pa.array(texts.astype("str"), pa.large_string())
