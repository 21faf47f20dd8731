"""Which of a file's columns gives each column of a declared table."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa

from valueadded.core.schema import Column, Table
from valueadded.core.settings.reading import Source, WideColumns
from valueadded.core.text import fold, suggestion
from valueadded.reading.files import split_sheet
from valueadded.reading.problems import Problem
from valueadded.reading.raw import Cells, RawTable, Request
from valueadded.reading.values import blank_or, spreadsheet_errors
from valueadded.reading.words import SCHOOL_YEAR, parse_date, school_year_of, season_of, whole

ID_JOINER = "_"
EMPTY_ENDINGS = ("name", "id", "code", "cd", "type", "title", "desc", "description", "number", "num", "no", "status")


def wanted_headings(table: Table, source: Source) -> frozenset[str]:
    """Every heading that the mapping may need, folded."""
    given = {*source.constants, *source.from_file_name}
    names = [name for column in table.columns if column.name not in given for name in _candidates(column, source)]
    # Under `skip` and `keep`, the name of one of the table's columns is no heading.
    filtered = (name for entry in _entries(source) for name in (*entry.skip, *entry.keep) if name not in table.names)
    return frozenset(map(fold, [*names, *named_headings(source), *filtered]))


def _entries(source: Source) -> list[Source | WideColumns]:
    return [source, *source.wide]


def named_headings(source: Source) -> list[str]:
    """Every heading that a mapping names for one of the table's columns."""
    names = [flag.column for flag in source.flags.values()]
    for entry in _entries(source):
        names += [name for headings in entry.columns.values() for name in _listed(headings)]
        names += (entry.from_date or {}).values()
    return names


def _candidates(column: Column, source: Source) -> list[str]:
    return _listed(source.columns[column.name]) if column.name in source.columns else [column.name, *column.headings]


def _listed(headings: str | list[str]) -> list[str]:
    return [headings] if isinstance(headings, str) else headings


def heading_key(heading: str) -> str:
    """Equal for two spellings of one heading. `Score` and `Score %` are different headings."""
    return fold(heading) + "".join(sorted(set(heading) & set("%#+")))


def heading_words(heading: str) -> list[str]:
    """`TestRITScore` is test, rit and score."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|%", heading)]


def suggests(heading: str, phrases: Iterable[str]) -> bool:
    """Whether a heading ends in one of some phrases. `Test Name` suggests a test, and `Test Score` does not."""
    words = heading_words(heading)
    endings = {"".join(words[at:]) for at in range(len(words))}
    if len(words) > 1 and words[-1] in EMPTY_ENDINGS:
        endings |= {"".join(words[at:-1]) for at in range(len(words) - 1)}
    return not endings.isdisjoint("".join(heading_words(phrase)) for phrase in phrases)


def _with_spaces_between(parts: list[Cells]) -> Cells:
    """A name made of several columns."""
    first, *others = (part.at(slice(None)) for part in parts)
    return Cells.of(pa.array(first.str.cat(others, sep=" "), pa.string()))


class Layout:
    """The cells behind each column of a table, in one file, for one entry of a wide mapping."""

    def __init__(self, raw: RawTable, table: Table, source: Source, wide: WideColumns, request: Request) -> None:
        self.raw, self.table, self.source, self.request = raw, table, source, request
        self.constants = source.constants | wide.constants
        self.renamed = source.columns | {name: flag.column for name, flag in source.flags.items()} | wide.columns
        self.from_date = (source.from_date or {}) | (wide.from_date or {})
        self.where = f"{raw.source}, in the result of tables.{table.name}.sql" if source.sql else raw.source
        self.complete = True
        self.headings: dict[str, str] = {}  # Of the columns that the file has, as it spells them.
        self.cells = {column.name: cells for column in table.columns if (cells := self._find(column)) is not None}

    def under(self, heading: str, setting: str = "columns") -> Cells | None:
        """The column with a heading. The file is refused if it has none, or several."""
        found = self._positions(heading)
        if len(found) == 1:
            return self.raw.columns[found[0]]
        if found:
            self._refuse(f"{len(found)} columns are named {heading}", "Rename or remove all but one.")
        else:
            hint = suggestion(heading.lower(), [text.lower() for text in self._unread()])
            remedy = f"Add it, or give its name in tables.{self.table.name}.{setting}.{hint}"
            self._refuse(f"it has no column {heading}", remedy)
        return None

    def _refuse(self, problem: str, remedy: str) -> None:
        self.complete = False
        self.request.findings.problems.append(Problem(self.where, problem, remedy))

    def _positions(self, heading: str) -> list[int]:
        """Headings that differ only in punctuation, as `Score` and `Score %` do, are told apart if one is exact."""
        found = [at for at in self.raw.columns if fold(self.raw.header[at]) == fold(heading)]
        return [at for at in found if heading_key(self.raw.header[at]) == heading_key(heading)] or found

    def _unread(self) -> list[str]:
        return [text.strip() for at, text in enumerate(self.raw.header) if at not in self.raw.columns and text.strip()]

    def _find(self, column: Column) -> Cells | None:
        name, n_rows = column.name, len(self.raw.rows)
        if name in self.constants:
            return Cells.constant(str(self.constants[name]), n_rows)
        if name in self.source.from_file_name:
            return Cells.constant(self._from_file_name(column), n_rows)
        if name in self.from_date:
            return self._from_date(column)
        if name in self.renamed:
            headings = _listed(self.renamed[name])
        else:
            headings = [heading for heading in (name, *column.headings) if self._positions(heading)]
            if len(headings) > 1 and name not in headings:
                remedy = f"Name the right one in tables.{self.table.name}.columns."
                self._refuse(f"{' and '.join(headings)} could each be {name}", remedy)
                return None
            if not headings and column.optional:
                self._notice_absence(column)
                return Cells.constant(column.when_absent, n_rows)
            headings = headings[:1] or [name]
        parts = [cells for heading in headings if (cells := self.under(heading)) is not None]
        if len(parts) < len(headings):
            return None
        self.headings[name] = " and ".join(self.raw.header[self._positions(each)[0]].strip() for each in headings)
        if self.source.id_prefix and column == self.table.columns[0]:
            parts = [Cells.constant(self.source.id_prefix, n_rows), *parts]
        if len(parts) == 1:
            return parts[0]
        return self._joined(parts, name) if column.kind == "id" else _with_spaces_between(parts)

    def _from_date(self, column: Column) -> Cells | None:
        """The school year or the season of each date. Any other text is left to be refused."""
        if (cells := self.under(heading := self.from_date[column.name], "from_date")) is None:
            return None
        self.headings[column.name] = heading

        def of_date(text: str) -> str:
            try:
                day = parse_date(text, self.request.settings.dates == "month-first", self.raw.epoch)
            except (ValueError, OverflowError):
                return text or "no date"
            return str(school_year_of(day)) if column.kind == "year" else season_of(day)

        return replace(cells, texts=cells.texts.map(of_date).astype("str"))

    def _from_file_name(self, column: Column) -> str:
        stem = PurePosixPath(split_sheet(self.raw.source)[0]).stem
        if column.kind != "year":
            return stem
        years = SCHOOL_YEAR.findall(stem) or re.findall(r"(?<!\d)(?:19|20)\d\d(?:\d\d)?(?!\d)", stem)
        if len(years) != 1:
            self._refuse("its name does not give one year", "Name it after its year, as in 2025 or 2024-25.")
        return str(years[0]) if years else ""

    def _joined(self, parts: list[Cells], name: str) -> Cells:
        """An id made of several columns. It is blank where the last is, whatever the others hold."""
        combinations, codes = np.unique(np.column_stack([part.codes for part in parts]), axis=0, return_inverse=True)
        pieces = pd.DataFrame(
            {at: part.texts.map(whole).to_numpy()[combinations[:, at]] for at, part in enumerate(parts)}
        )
        pieces = pieces.astype("str")
        blank = np.column_stack([blank_or(pieces[at], self.request.settings.missing_ids) for at in pieces])
        texts = pieces[0].str.cat(pieces.iloc[:, 1:], sep=ID_JOINER).mask(blank[:, -1], "")
        for at in pieces:  # A damaged part stands alone, so that it is refused as any damaged id is.
            texts = texts.mask(spreadsheet_errors(pieces[at]) & ~blank[:, at], pieces[at])
            texts = texts.mask(pieces[at].str.fullmatch(r"[0-9][.,][0-9]+[eE]\+[0-9]+"), pieces[at])
        whose = f"the columns that make {name}"
        if len(partial := np.flatnonzero((blank.any(axis=1) & ~blank[:, -1])[codes])):
            self._refuse(f"one of {whose} is blank in row {self.raw.rows[partial[0]]}", "Fill it in.")
        elif texts[pieces[~blank[:, -1]].drop_duplicates().index].duplicated().any():
            remedy = f"Join them with another mark than {ID_JOINER!r}, in tables.{self.table.name}.sql."
            self._refuse(f"different values of {whose} give the same id", remedy)
        return replace(parts[0], codes=codes, texts=texts, labels={}, declared_missing=frozenset())

    def _notice_absence(self, column: Column) -> None:
        """An optional column that is there under another name would change results with no other sign."""
        if self.source.unused is not None:
            return
        name, unread = column.name, self._unread()
        setting = f"tables.{self.table.name}"
        hint = suggestion(name, [text.lower() for text in unread], cutoff=0.7 if len(name) > 4 else 0.85)
        # A column that is read for one purpose, as `Fall 2023-2024` is for its year, may hold another too.
        others = [text.strip() for text in self.raw.header if fold(text) not in map(fold, self.table.names)]
        if likely := [
            text for text in others if suggests(text, column.hints) and (text in unread or column.kind == "code")
        ]:
            hint = (
                f" Its column {likely[0]!r} may be that. If so, name it in {setting}.columns; "
                f'if not, set {setting}.constants.{name} = "{column.when_absent}".'
            )
        if column.decisive and unread and not hint:
            hint = f" If it is one of {', '.join(map(repr, unread[:10]))}, name it in {setting}.columns."
        if hint:
            self.request.findings.notice(f"{self.where} has no column {name}, so none was read.{hint}")
