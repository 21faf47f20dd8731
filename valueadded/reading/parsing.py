"""One file, or one query, as typed rows. The result depends on nothing else, so it can be kept for the next run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from valueadded.core.method import Input
from valueadded.core.schema import Table
from valueadded.core.settings.reading import InputSettings, Source
from valueadded.core.text import fold
from valueadded.reading.column_audit import LISTED, NOT_NEEDED, Suspect
from valueadded.reading.dataset import SourceFile
from valueadded.reading.exports.engine import read_export
from valueadded.reading.exports.export_files import ExportFiles
from valueadded.reading.files import DataFile, OpenFile
from valueadded.reading.headings import heading_key, wanted_headings
from valueadded.reading.problems import Findings, UnreadableFile
from valueadded.reading.raw import RawTable, Request
from valueadded.reading.row_audit import RowStatus
from valueadded.reading.rows import Part, kept_rows, typed_rows
from valueadded.reading.sources import ResolvedSource

Opened = dict[DataFile, OpenFile]


@dataclass(frozen=True)
class Parsing:
    """The typed rows of one file or query, the files that it read, and what was found."""

    parts: list[Part]
    files: list[SourceFile]
    findings: Findings


class Cache(Protocol):
    """Somewhere to keep what was parsed. `inputs` is all that the result depends on, apart from the code."""

    def get(self, inputs: Any) -> Parsing | None:
        """The parsing that was kept for these inputs, if any."""

    def put(self, inputs: Any, parsing: Parsing) -> None:
        """Keep a parsing under the inputs that it depends on."""


@dataclass(frozen=True)
class Parser:
    """Reads the files of one table."""

    input: Input
    table: Table  # As users know it.
    settings: InputSettings
    folder: Path = Path()
    cache: Cache | None = None

    def parse(self, resolved: ResolvedSource) -> list[Parsing]:
        """Parse each file of a source, or its one query or export."""
        if resolved.export:
            return [self._export(resolved, resolved.export)]
        if not (query := resolved.query):
            return [
                self._files(file.name, [file], resolved.source, partial(self._one_file, resolved.source))
                for file in resolved.every_file
            ]
        from valueadded.reading.query import read_query  # Few configurations need its parser.

        def run(opened: Opened, request: Request) -> list[Part]:
            views = {name: [opened[file] for file in files] for name, files in resolved.files.items()}
            raws = read_query(query, views, lambda raw: kept_rows(raw, self.table, resolved.source, request), request)
            return self._typed(raws, resolved.source, request)

        return [self._files(f"tables.{self.table.name}.sql", resolved.every_file, resolved.source, run)]

    def cells(self, where: str, source: Source, read: Callable[[Request], list[RawTable]]) -> Parsing:
        """Parse the cells that a function reads, under the name `where`."""
        return self._parsed(where, source, lambda request: self._typed(read(request), source, request))

    def _export(self, resolved: ResolvedSource, export: ExportFiles) -> Parsing:
        def run(opened: Opened, request: Request) -> list[Part]:
            files = {role: [(opened[file], sheet) for file, sheet in own] for role, own in export.files.items()}
            return read_export(export.layout, export.settings, files, self.table, resolved.source, request)

        return self._files(export.main_file, resolved.every_file, resolved.source, run, export.settings.model_dump())

    def _typed(self, raws: list[RawTable], source: Source, request: Request) -> list[Part]:
        return [self._inside(part, request) for raw in raws for part in typed_rows(raw, self.table, source, request)]

    def _inside(self, part: Part, request: Request) -> Part:
        """A part without the rows that its own columns put outside the table."""
        self.input.refuses_file(part.rows, request)
        unwanted = np.zeros(len(part.rows), dtype=bool)
        for reason, rows in self.input.outside(part.rows, request) if self.input.outside and len(part.rows) else ():
            if count := int((rows.to_numpy() & ~unwanted).sum()):
                request.findings.notice(f"In {part.source}, rows that {reason} were left out: {count:,}.")
                unwanted |= rows.to_numpy()
        request.findings.row_audit.reach(RowStatus.OUTSIDE, part.source, part.rows["row"].to_numpy()[unwanted])
        return part.without(unwanted) if unwanted.any() else part

    def _parsed(self, where: str, source: Source, read: Callable[[Request], list[Part]]) -> Parsing:
        request = self._request(where, source)
        try:
            return Parsing(read(request), [], request.findings)
        except UnreadableFile as fault:
            request.findings.problems.append(fault.as_problem(where))
            return Parsing([], [], request.findings)

    def _request(self, where: str, source: Source) -> Request:
        wanted = wanted_headings(self.table, source)
        settings = self.settings.model_copy(update={"dates": source.dates or self.settings.dates})
        return Request(
            where, self.table.name, wanted, settings, Findings(), source.sheet, source.positions, mapping=source
        )

    def _one_file(self, source: Source, opened: Opened, request: Request) -> list[Part]:
        (file,) = opened.values()
        file.request = request
        if source.layout and source.layout not in self.input.layouts:
            raise UnreadableFile(f"{self.table.name} has no layout {source.layout!r}", "Correct the configuration.")
        convert = self.input.layouts[source.layout] if source.layout else self.input.convert
        converted = convert(file) if convert else None
        raws = file.tables() if converted is None else file.tables_of(converted)
        parts = self._typed(raws, source, request)
        for raw in raws:
            listed = {heading_key(heading) for heading in source.unused or ()}
            own = request.findings.column_audit.statuses.get(raw.source, {})
            request.findings.column_audit.mark(
                raw.source, [each for each in own if heading_key(each) in listed], LISTED
            )
            if converted is None:
                self._note_suspects(file, raw, {name for part in parts for name in part.headings})
        return parts

    def _note_suspects(self, file: OpenFile, raw: RawTable, columns_read: set[str]) -> None:
        """Note the unread columns that look as if the table should use them, unless they are empty."""
        if not (lookalike := self.input.lookalike):
            return
        audit = file.request.findings.column_audit
        unread = audit.by_status(raw.source).get(NOT_NEEDED, [])
        if not (suspects := {heading: what for heading in unread if (what := lookalike(heading, columns_read))}):
            return
        again = replace(file.request, wanted=file.request.wanted | set(map(fold, suspects)), findings=Findings())
        for table in (table for table in file.tables(again) if table.source == raw.source):
            for at, cells in table.columns.items():
                if (heading := table.header[at].strip()) in suspects and (cells.texts != "").any():
                    audit.suspects.append(Suspect(raw.source, heading, suspects[heading], self.table.name))

    def _files(
        self,
        where: str,
        files: list[DataFile],
        source: Source,
        read: Callable[[Opened, Request], list[Part]],
        export: Any = None,
    ) -> Parsing:
        opened = {}
        for file in dict.fromkeys(files):
            try:
                opened[file] = OpenFile(file, self._request(file.name, source))
            except UnreadableFile as fault:
                return Parsing([], [], Findings([fault.as_problem(file.name)]))
        checksums = [(file.name, opened[file].sha256) for file in files]
        inputs = [self.table.name, self.table.names, source.model_dump(), self.settings.model_dump(), export, checksums]
        if self.cache and (cached := self.cache.get(inputs)):
            return cached

        parsing = self._parsed(where, source, lambda request: read(opened, request))
        made = [part.source for part in parsing.parts]  # Any of a query's files may have shaped any of its rows.
        parsing = replace(parsing, files=[self._record(file, made) for file in opened.values()])
        if self.cache and not parsing.findings.problems:
            self.cache.put(inputs, parsing)
        return parsing

    def _record(self, opened: OpenFile, made: list[str]) -> SourceFile:
        path = DataFile.at(self.folder, opened.file.path).name
        return SourceFile(self.table.name, path, opened.sha256, opened.size, tuple(dict.fromkeys(opened.parts + made)))
