"""One file, or one query, as typed rows. The result depends on nothing else, so it can be kept for the next run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from valueadded.core.method import Input
from valueadded.core.schema import Table
from valueadded.core.settings.reading import InputSettings, Source
from valueadded.reading.dataset import SourceFile
from valueadded.reading.files import DataFile, OpenFile
from valueadded.reading.headings import wanted_headings
from valueadded.reading.problems import Findings, Problem, UnreadableFile
from valueadded.reading.raw import RawTable, Request
from valueadded.reading.rows import Part, kept_rows, typed_rows
from valueadded.reading.sources import Supply


@dataclass(frozen=True)
class Parsing:
    parts: list[Part]
    files: list[SourceFile]
    findings: Findings


class Memory(Protocol):
    """Somewhere to keep what was parsed. `inputs` is all that the result depends on, apart from the code."""

    def recall(self, inputs: Any) -> Parsing | None: ...

    def keep(self, inputs: Any, parsing: Parsing) -> None: ...


@dataclass(frozen=True)
class Parser:
    """Reads the files of one table."""

    input: Input
    table: Table  # As users know it.
    settings: InputSettings
    folder: Path = Path()
    memory: Memory | None = None

    def supply(self, supply: Supply) -> list[Parsing]:
        if not (query := supply.query):
            return [self._files(file.name, [file], supply.source, self._one_file) for file in supply.every_file]
        from valueadded.reading.query import read_query  # Few configurations need its parser.

        def run(opened: dict[DataFile, OpenFile], request: Request) -> list[RawTable]:
            views = {name: [opened[file] for file in files] for name, files in supply.files.items()}
            return read_query(query, views, lambda raw: kept_rows(raw, self.table, supply.source, request), request)

        return [self._files(f"tables.{self.table.name}.sql", supply.every_file, supply.source, run)]

    def cells(self, where: str, source: Source, read: Callable[[Request], list[RawTable]]) -> Parsing:
        request, parts = self._request(where, source), []
        try:
            for raw in read(request):
                parts += typed_rows(raw, self.table, source, request)
        except UnreadableFile as fault:
            request.findings.problems.append(Problem(where, fault.problem, fault.remedy))
        return Parsing(parts, [], request.findings)

    def _request(self, where: str, source: Source) -> Request:
        wanted = wanted_headings(self.table, source)
        return Request(where, self.table.name, wanted, self.settings, Findings(), source.sheet, source.positions)

    def _one_file(self, opened: dict[DataFile, OpenFile], request: Request) -> list[RawTable]:
        (file,) = opened.values()
        file.request = request
        converted = self.input.convert(file) if self.input.convert else None
        return file.tables() if converted is None else file.tables_of(converted)

    def _files(
        self,
        where: str,
        files: list[DataFile],
        source: Source,
        read: Callable[[dict[DataFile, OpenFile], Request], list[RawTable]],
    ) -> Parsing:
        opened = {}
        for file in dict.fromkeys(files):
            try:
                opened[file] = OpenFile(file, self._request(file.name, source))
            except UnreadableFile as fault:
                return Parsing([], [], Findings([Problem(file.name, fault.problem, fault.remedy)]))
        checksums = [(file.name, opened[file].sha256) for file in files]
        inputs = [self.table.name, self.table.names, source.model_dump(), self.settings.model_dump(), checksums]
        if self.memory and (recalled := self.memory.recall(inputs)):
            return recalled

        parsing = self.cells(where, source, lambda request: read(opened, request))
        made = [part.source for part in parsing.parts]  # Any of a query's files may have shaped any of its rows.
        parsing = replace(parsing, files=[self._record(file, made) for file in opened.values()])
        if self.memory and not parsing.findings.problems:
            self.memory.keep(inputs, parsing)
        return parsing

    def _record(self, opened: OpenFile, made: list[str]) -> SourceFile:
        path = DataFile.at(self.folder, opened.file.path).name
        return SourceFile(self.table.name, path, opened.sha256, opened.size, tuple(dict.fromkeys(opened.parts + made)))
