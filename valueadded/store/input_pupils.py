"""Who is in the input, kept as hashes of their ids, so that `prune` can tell who has gone without the data folder."""

import io
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.core.ids import NUMBERED
from valueadded.reading.dataset import Dataset
from valueadded.store.atomic import replace_file
from valueadded.store.folder import OutputFolder

FILE_NAME = "input_pupils.npy"


@dataclass(frozen=True)
class InputPupils:
    """The students and pupils who have a row in any input table."""

    hashes: Array

    @classmethod
    def of(cls, dataset: Dataset) -> "InputPupils":
        """Those of a data folder that has been read."""
        tables = [located.rows for located in dataset.tables.values()]
        columns = {
            name: [rows[name].dropna().drop_duplicates().astype("str") for rows in tables if name in rows]
            for name in NUMBERED
        }
        found = [_hashes(name, pd.concat(ids).unique()) for name, ids in columns.items() if ids]
        return cls(np.sort(np.concatenate([np.empty(0, np.uint64), *found])))

    @classmethod
    def last_read(cls, out: OutputFolder) -> "InputPupils | None":
        """Those of the input that a run last accepted. None if no run of this release has left them."""
        try:
            return cls(np.load(out.work / FILE_NAME))
        except (FileNotFoundError, ValueError, EOFError):
            return None

    def save(self, out: OutputFolder) -> None:
        """Keep them where `prune` leaves them, though it deletes the stored input."""
        np.save(content := io.BytesIO(), self.hashes)
        replace_file(out.work / FILE_NAME, content.getvalue())

    def missing(self, column: str, ids: Collection[str]) -> set[str]:
        """Those of some ids, from a `student_id` or a `pupil_id` column, that are not in the input."""
        texts = np.array(list(ids), dtype=object)
        return set(texts[~np.isin(_hashes(column, texts), self.hashes)])


def _hashes(column: str, ids: Collection[str]) -> Array:
    """A student and an English pupil may have the same id, so the column is the hash's key."""
    return np.asarray(pd.util.hash_array(np.asarray(ids, dtype=object), hash_key=column.ljust(16), categorize=False))
