"""From one file's raw cells to typed rows of a declared table, through the user's mapping."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from valueadded.common.frames import Array
from valueadded.common.parallel import in_threads
from valueadded.common.text import fold, suggestion
from valueadded.reading import values
from valueadded.reading.problems import Problem
from valueadded.reading.raw import Cells, RawTable, Request
from valueadded.reading.words import whole
from valueadded.settings.reading import DerivedFlag, TableMapping, WideColumns
from valueadded.tables.schema import TEXT_KINDS, Column, Table

ONE_CLASS = "all"  # The class of every row in a roster that has no class_id column.
DECISIVE = ("term", "class_id", "on_roll", "type")  # Optional columns whose absence changes results with no other sign.


def wanted_names(table: Table, mapping: TableMapping) -> frozenset[str]:
    names = [mapping.columns.get(name, name) for name in table.names if name not in mapping.constants]
    names += [flag.column for flag in mapping.flags.values()]
    names += [name for wide in mapping.wide for name in wide.columns.values()]
    return frozenset(map(fold, names))


def plain(code: Any) -> str:
    """A code as it is compared with a mapping's."""
    return " ".join(whole(str(code)).casefold().split())


def _among(texts: pd.Series, codes: Iterable[Any]) -> Array:
    return np.asarray(texts.map(plain).isin([plain(code) for code in codes]))


def typed_rows(raw: RawTable, table: Table, mapping: TableMapping, request: Request) -> list[pd.DataFrame]:
    """One frame, or one for each part of a wide file. Faulty rows are reported and left out."""
    filled = np.zeros(len(raw.rows), dtype=bool)
    for cells in raw.columns.values():
        request.check_cell_length(cells.texts.str.len().max() if len(cells.texts) else 0)
        filled |= cells.where(cells.texts != "")
    frames = []
    for wide in mapping.wide or [WideColumns(columns={})]:
        part = _Part(raw, table, mapping, wide, request)
        frame = part.parse(filled)
        if part.complete:
            frames.append(frame)
    if frames and not filled.any():
        remedy = "Export it again, or remove it if the table is optional."
        request.findings.problems.append(Problem(raw.source, "it has a header but no rows", remedy))
    return frames


class _Part:
    def __init__(self, raw: RawTable, table: Table, mapping: TableMapping, wide: WideColumns, request: Request) -> None:
        self.raw, self.table, self.mapping, self.request = raw, table, mapping, request
        self.settings = request.settings
        self.constants = mapping.constants | wide.constants
        self.renamed = mapping.columns | {name: flag.column for name, flag in mapping.flags.items()} | wide.columns
        self.complete = True
        self.headings: dict[str, str] = {}
        self.cells = {column.name: cells for column in table.columns if (cells := self._find(column)) is not None}

    def _refuse(self, problem: str, remedy: str, column: str = "", rows: pd.DataFrame | None = None) -> None:
        self.request.findings.problems.append(Problem(self.raw.source, problem, remedy, column, rows))

    def _find(self, column: Column) -> Cells | None:
        name, raw = column.name, self.raw
        if name in self.constants:
            return Cells.constant(str(self.constants[name]), len(raw.rows))
        heading = self.renamed.get(name, name)
        found = [at for at in raw.columns if fold(raw.header[at]) == fold(heading)]
        if len(found) == 1:
            self.headings[name] = raw.header[found[0]].strip()
            cells = raw.columns[found[0]]
            return replace(cells, texts=values.with_labels(cells, column, self.settings)) if cells.labels else cells
        unused = {text.strip().lower(): text for at, text in enumerate(raw.header) if at not in raw.columns}
        hint = suggestion(heading.lower(), list(unused))
        if found:
            self._refuse(f"{len(found)} columns are named {heading}", "Rename or remove all but one.")
        elif not column.optional or name in self.renamed:
            self._refuse(
                f"it has no column {heading}", f"Add it, or give its name in tables.{self.table.name}.columns.{hint}"
            )
        else:
            if not hint and name in DECISIVE and (unread := [text.strip() for text in unused.values() if text.strip()]):
                names = ", ".join(map(repr, unread[:10]))
                hint = f" If it is one of {names}, name it in tables.{self.table.name}.columns."
            if hint:
                self.request.findings.notice(f"{raw.source} has no column {name}, so none was read.{hint}")
            return Cells.constant(ONE_CLASS if name == "class_id" else "", len(raw.rows))
        self.complete = False
        return None

    def parse(self, filled: Array) -> pd.DataFrame:
        used = filled.copy()
        for name, codes in self.mapping.skip.items():
            if name in self.cells:
                used &= ~self.cells[name].where(_among(self.cells[name].texts, codes))
        numeric = [cells for name, cells in self.cells.items() if self.table.column(name).kind == "float"]
        mark = values.decimal_mark(numeric, self.raw.delimiter, self.settings)

        sound, columns = used.copy(), {}
        for name, cells in self.cells.items():
            column = self.table.column(name)
            parsed = self._parse_column(column, cells, mark)
            for (problem, remedy), texts in parsed.faults.items():
                if texts.any() and (rows := used & cells.where(texts)).any():
                    self._refuse(
                        problem, remedy, self.headings.get(name, name), self._offending(cells, np.flatnonzero(rows))
                    )
                    sound &= ~rows
            columns[name] = parsed.values
        keep = slice(None) if sound.all() else sound

        def spread(name: str) -> tuple[str, Any]:
            return name, _spread(self.table.column(name), columns[name], self.cells[name].codes[keep])

        typed = dict(in_threads(spread, columns))
        return pd.DataFrame(typed | {"row": self.raw.rows[keep]}, copy=False)

    def _parse_column(self, column: Column, cells: Cells, mark: str | None) -> values.Parsed:
        texts = cells.texts
        if codes := self.mapping.codes.get(column.name):
            meant = {plain(own): str(ours) for own, ours in codes.items()}
            texts = texts.map(lambda text: meant.get(plain(text), text)).astype("str")
        if column.name in self.mapping.flags:
            parsed = self._derive_flag(column.name, cells, self.mapping.flags[column.name])
        elif column.kind == "id":
            parsed = values.parse_ids(texts, column, self.settings)
            if len(words := texts[parsed.values.isna() & (texts != "")]):
                self.request.findings.notice(
                    f"{self.raw.source}: {words.iloc[0]!r} in {column.name} was read as blank (see input.missing_ids)."
                )
        elif column.kind == "float":
            parsed = values.parse_numbers(texts, mark, self.raw.delimiter, self.settings)
        elif column.kind == "text":
            parsed = values.parse_text(texts, column, self.settings)
        else:
            parsed = values.parse_words(texts, column, self.table.name, self.settings)

        unreadable = np.any([np.zeros(len(texts), dtype=bool), *parsed.faults.values()], axis=0)
        if not column.blank:
            parsed.faults["a required value is missing", "Fill it in, or remove the row."] = (
                parsed.values.isna().to_numpy() & ~unreadable
            )
        if column.low is not None:
            numbers = parsed.values.to_numpy(dtype=float, na_value=np.nan)
            high = np.inf if column.high is None else column.high
            allowed = f"{column.low:g} or more" if column.high is None else f"from {column.low:g} to {high:g}"
            remedy = f"It must be {allowed}. If it stands for no value, list it in input.missing."
            parsed.faults["out of range", remedy] = (numbers < column.low) | (numbers > high)
        return parsed

    def _derive_flag(self, name: str, cells: Cells, flag: DerivedFlag) -> values.Parsed:
        labels = cells.texts.map(lambda text: cells.labels.get(text, text))
        yes, no = (_among(cells.texts, codes) | _among(labels, codes) for codes in (flag.yes, flag.no or []))
        missing = values.blank_or(cells.texts, self.settings.missing) & ~yes & ~no
        remedy = f"Add it to yes or no in tables.{self.table.name}.flags.{name}."
        faults = {} if flag.no is None else {("not a known code", remedy): ~(yes | no | missing)}
        return values.Parsed(pd.Series(yes, dtype="boolean").mask(missing), faults)

    def _offending(self, cells: Cells, rows: Array) -> pd.DataFrame:
        whole_row = joined({self.raw.header[at].strip(): column.at(rows) for at, column in self.raw.columns.items()})
        return pd.DataFrame(
            {"file": self.raw.source, "row": self.raw.rows[rows], "value": cells.at(rows), "cells": whole_row}
        )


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
        return pd.Categorical.from_codes(numbers.astype(np.int32)[codes], dtype=_categories(names), validate=False)
    if distinct.dtype == "Int16" and not column.blank:
        return distinct.to_numpy(dtype=np.int16, na_value=0)[codes]
    return distinct.array.take(codes)


def _categories(names: pd.Index) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(names.astype("str"))
