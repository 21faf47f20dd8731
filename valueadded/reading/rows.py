"""From one file's raw cells to typed rows of a declared table, through the user's mapping."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from valueadded.core.schema import TEXT_KINDS, Column, Table
from valueadded.core.settings.reading import Source, WideColumns
from valueadded.core.text import counted
from valueadded.reading import values
from valueadded.reading.columns import ColumnReader, among
from valueadded.reading.headings import Layout
from valueadded.reading.problems import Findings, Problem
from valueadded.reading.raw import Array, Cells, RawTable, Request
from valueadded.reading.row_audit import RowStatus

NO_ROWS = ("it has a header but no rows", "Export it again, or remove it if the table is optional.")
RANK = "_rank"  # A column that a part has only if a query put its rows in order.


@dataclass(frozen=True)
class Part:
    """The typed rows of one file, or of one entry of a wide file."""

    source: str
    rows: pd.DataFrame
    written: dict[str, Cells]  # The same rows as the file spells them, to quote. Not kept between runs.
    headings: dict[str, str]  # Of the columns that the file has.

    def without(self, unwanted: Array) -> "Part":
        """The same part, less some of its rows."""
        written = {name: replace(cells, codes=cells.codes[~unwanted]) for name, cells in self.written.items()}
        return replace(self, rows=self.rows[~unwanted].reset_index(drop=True), written=written)


def typed_rows(raw: RawTable, table: Table, source: Source, request: Request) -> list[Part]:
    """One part, or one for each entry of a wide file. Faulty rows are reported and left out."""
    filled = np.zeros(len(raw.rows), dtype=bool)
    for cells in raw.columns.values():
        request.check_cell_length(cells.texts.str.len().max() if len(cells.texts) else 0)
        filled |= cells.where(cells.texts != "")
    request.findings.row_audit.reach(RowStatus.MAPPING, raw.source, raw.rows[filled])
    parts = []
    for wide in source.wide or [WideColumns(columns={})]:
        layout = Layout(raw, table, source, wide, request)
        part = _Typing(layout, wide).part(_chosen(layout, wide, filled))
        if layout.complete:
            parts.append(part)
    if parts and not filled.any():
        request.findings.problems.append(Problem(raw.source, *NO_ROWS))
    return parts


def kept_rows(raw: RawTable, table: Table, source: Source, request: Request) -> Array:
    """The rows that `skip` and `keep` leave for any entry. Nothing is reported."""
    every, quiet = np.ones(len(raw.rows), dtype=bool), replace(request, findings=Findings())
    entries = source.wide or [WideColumns(columns={})]
    if not (source.skip or source.keep or any(each.skip or each.keep for each in entries)):
        return every
    return np.asarray(
        np.any([_chosen(Layout(raw, table, source, each, quiet), each, every) for each in entries], axis=0)
    )


def _chosen(layout: Layout, wide: WideColumns, filled: Array) -> Array:
    """The rows that `skip` and `keep` leave. Each names a column of the table, or any heading of the file."""
    chosen = filled.copy()
    for rules in (layout.source, wide):
        for setting, lists in (("skip", rules.skip), ("keep", rules.keep)):
            for name, codes in lists.items():
                cells = layout.cells.get(name) if name in layout.table.names else layout.under(name, setting)
                if cells is not None:
                    left = cells.where(among(cells, codes)) == (setting == "keep")
                    is_measure = name in layout.table.names and layout.table.column(name).kind == "float"
                    # A row with no score has nothing to lose.
                    if (count := int((chosen & ~left & cells.where(cells.texts == "")).sum())) and not is_measure:
                        rows = f"{counted(count, 'row')} of {layout.raw.source}"
                        layout.request.findings.notice(f"The mapping's {setting} drops {rows} where {name} is blank.")
                    chosen &= left
    return chosen


class _Typing:
    def __init__(self, layout: Layout, wide: WideColumns) -> None:
        self.layout, self.wide, self.raw, self.table = layout, wide, layout.raw, layout.table
        self.findings = layout.request.findings
        reader = ColumnReader(layout)
        self.parsed = {name: reader.parse(self.table.column(name), cells) for name, cells in layout.cells.items()}

    def part(self, used: Array) -> Part:
        self.findings.row_audit.reach(RowStatus.EMPTY, self.raw.source, self.raw.rows[used])
        used = used & ~self._empty_entries()
        sound = used.copy()
        for name, parsed in self.parsed.items():
            cells = self.layout.cells[name]
            for (problem, remedy), texts in parsed.faults.items():
                if texts.any() and (rows := used & cells.where(texts)).any():
                    self._refuse(name, rows, problem, remedy)
                    sound &= ~rows
            for remark, texts in parsed.remarks.items():
                # A marksheet's row has become one for each subject, and is counted once.
                if texts.any() and (count := len(pd.unique(self.raw.rows[used & cells.where(texts)]))):
                    self.findings.notice(f"In {counted(count, 'row')} of {self.raw.source}, {remark}.")
        keep = slice(None) if sound.all() else sound
        written = {name: replace(cells, codes=cells.codes[keep]) for name, cells in self.layout.cells.items()}
        typed = {
            name: _spread(self.table.column(name), parsed.values, written[name].codes)
            for name, parsed in self.parsed.items()
        }
        rows = pd.DataFrame(typed | {"row": self.raw.rows[keep]}, copy=False)
        if self.raw.ranks is not None:
            rows[RANK] = self.raw.ranks[keep]
        for column in self.table.columns:
            if column.percent and column.name in rows:
                rows[column.name] = self._as_fractions(column, rows, written[column.name], np.flatnonzero(sound))
        return Part(self.raw.source, rows, written, self.layout.headings)

    def _empty_entries(self) -> Array:
        """Rows that stand for nothing, such as a year of a wide file in which there was no test."""
        empty = np.zeros(len(self.raw.rows), dtype=bool)
        for column in self.table.columns:
            if column.blank_with:
                empty |= self._all_blank([column.name, column.blank_with])
        if any(not self.table.column(name).blank for name in self.wide.columns):
            empty |= self._all_blank(self.wide.columns)
        return empty

    def _all_blank(self, names: Iterable[str]) -> Array:
        blank = np.ones(len(self.raw.rows), dtype=bool)
        for name in names:
            blank &= self.layout.cells[name].where(self.parsed[name].blank) if name in self.parsed else False
        return blank

    def _as_fractions(self, column: Column, rows: pd.DataFrame, cells: Cells, at: Array) -> pd.Series:
        """Bare numbers are percentages if most of a year's are above 1. Each year of each file is judged alone."""
        numbers = rows[column.name]
        bare = numbers.where(~cells.where(cells.texts.str.endswith("%")) & (numbers > 0))
        above_one = (bare > 1).astype(float).where(bare.notna())
        percent = bare.notna() & (above_one.groupby(rows.get("year", np.zeros(len(rows)))).transform("mean") > 0.5)
        if (percent & (bare <= 1)).any():
            self.findings.notice(
                f"In {counted(int((percent & (bare <= 1)).sum()), 'row')} of {self.raw.source}, {column.name} is 1 or "
                "less among percentages, and was read as a percentage too. Write 100 for the whole."
            )
        numbers = numbers.mask(percent, numbers / 100)
        if (too_large := numbers > values.highest(column)).any():
            remedy = "Write all of a year's as fractions, such as 0.5, or all as percentages, such as 50."
            self._refuse(column.name, at[too_large], "out of range", remedy)
        return numbers

    def _refuse(self, name: str, rows: Array, problem: str, remedy: str) -> None:
        raw = self.raw
        others = (each.name for each in self.table.columns if each.private and each.name != name)
        private = set(map(self.layout.headings.get, others))
        columns = {raw.header[at].strip(): cells for at, cells in raw.columns.items()}
        whole_row = joined({heading: cells.at(rows) for heading, cells in columns.items() if heading not in private})
        found = {
            "file": raw.source,
            "row": raw.rows[rows],
            "value": self.layout.cells[name].at(rows),
            "cells": whole_row,
        }
        heading = self.layout.headings.get(name, name)
        each_once = pd.DataFrame(found).drop_duplicates(["row", "value"], ignore_index=True)
        self.findings.problems.append(Problem(raw.source, problem, remedy, heading, each_once))


def joined(columns: dict[str, pd.Series]) -> pd.Series:
    """Each row as `name=value; name=value`."""
    first, *rest = (f"{name}=" + column.astype("str").fillna("") for name, column in columns.items())
    for part in rest:
        first = first + "; " + part
    return first


def _spread(column: Column, distinct: pd.Series, codes: Array) -> Any:
    """Every row's value. Text stays as codes, which takes a fraction of the memory."""
    if column.kind in TEXT_KINDS:
        numbers, names = pd.factorize(distinct)
        categories = pd.CategoricalDtype(names.astype("str"))
        return pd.Categorical.from_codes(numbers.astype(np.int32)[codes], dtype=categories, validate=False)
    if distinct.dtype == "Int16" and not column.blank:
        return distinct.to_numpy(dtype=np.int16, na_value=0)[codes]
    return distinct.array.take(codes)
