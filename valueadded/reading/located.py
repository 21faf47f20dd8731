"""Typed rows that remember their file and row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from valueadded.core.schema import Table
from valueadded.reading.problems import Problem
from valueadded.reading.raw import Array
from valueadded.reading.rows import RANK, Part, joined


@dataclass
class Located:
    """A table's typed rows, each with its file and row."""

    table: Table
    rows: pd.DataFrame  # The table's columns, then LINEAGE.

    @classmethod
    def joining(cls, table: Table, parts: list[Part]) -> "Located":
        """The rows of some files as one table."""
        frames = [part.rows.drop(columns=RANK, errors="ignore") for part in parts]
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
        rows = rows.assign(**_flags_without_blanks(table, rows, parts))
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


def _flags_without_blanks(table: Table, rows: pd.DataFrame, parts: list[Part]) -> dict[str, pd.Series]:
    """Many systems write Y or nothing. Where a file has a flag and never says no in a year, its blanks are the noes."""
    filled = {}
    for column in (column for column in table.columns if column.name in rows):
        values = rows[column.name]
        is_extra_flag = column.yes_or_no and values.max() == 1 and values.dropna().isin([0, 1]).all()
        if (column.blank_means == "no" or is_extra_flag) and values.hasnans:
            part = np.repeat(np.arange(len(parts)), [len(each.rows) for each in parts])
            in_file = np.array([column.name in each.headings for each in parts])[part]
            says_no = (values == 0).fillna(False).groupby([part, rows["year"]]).transform("any")
            filled[column.name] = values.mask(values.isna() & in_file & ~says_no, 0.0 if is_extra_flag else False)
    return filled
