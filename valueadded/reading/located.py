"""Typed rows that remember their file and row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from valueadded.reading.problems import Problem
from valueadded.reading.raw import Array
from valueadded.reading.rows import Part, joined
from valueadded.tables.schema import Table

LINEAGE = ["file", "row", "repeats", "overruled"]


@dataclass
class Located:
    table: Table
    rows: pd.DataFrame  # The table's columns, then LINEAGE.

    @classmethod
    def joining(cls, table: Table, parts: list[Part]) -> "Located":
        frames = [part.rows for part in parts]
        rows = frames[0]
        if len(frames) > 1:
            columns = {}
            for name in rows:
                pieces = [frame[name] for frame in frames]
                is_text = isinstance(pieces[0].dtype, pd.CategoricalDtype)
                columns[name] = union_categoricals(pieces) if is_text else pd.concat(pieces, ignore_index=True)
            rows = pd.DataFrame(columns, copy=False)
        file, names = pd.factorize(pd.Series([part.source for part in parts], dtype="str"))
        files = pd.Categorical.from_codes(np.repeat(file.astype(np.int16), [len(frame) for frame in frames]), names)
        none = np.zeros(len(rows), dtype=np.int32)
        return cls(table, rows.assign(file=files, repeats=none, overruled=none))

    def problem(self, at: Array, column: str, problem: str, remedy: str, written: pd.Series | None = None) -> Problem:
        """A problem with the rows at some positions. `written` has their values as the file spells them."""
        rows = self.rows.take(at).reset_index(drop=True)
        shown = rows[self.table.names].astype("str").replace(r"^(-?\d+)\.0$", r"\1", regex=True)
        cells = joined(dict(shown.items()))
        value = shown[column].fillna("") if column else cells
        value = value if written is None else written.reset_index(drop=True)
        found = pd.DataFrame({"file": rows["file"].astype("str"), "row": rows["row"], "value": value, "cells": cells})
        return Problem(found["file"][0], problem, remedy, column, found)
