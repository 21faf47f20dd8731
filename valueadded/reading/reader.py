"""The one reader: files or data frames in, checked tables out, or a refusal that lists every problem."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from valueadded.reading.dataset import Dataset, SourceFile
from valueadded.reading.extra_columns import as_rows_of_their_own, refuse_reserved_names
from valueadded.reading.files import DataFile, OpenFile
from valueadded.reading.headings import wanted_headings
from valueadded.reading.leading_zeros import check_leading_zeros
from valueadded.reading.located import Located
from valueadded.reading.problems import DataRefused, Findings, Problem, UnreadableFile
from valueadded.reading.raw import RawTable, Request
from valueadded.reading.repeats import settle_repeats
from valueadded.reading.rows import Part, typed_rows
from valueadded.reading.sources import Supply, find_supplies, missing_tables, wanted_inputs
from valueadded.reading.typed_files import read_frame
from valueadded.settings import Settings
from valueadded.settings.reading import Source, TableMapping
from valueadded.steps.catalog import RESULTS, Catalog
from valueadded.steps.method import Method


def read_folder(folder: Path, catalog: Catalog, settings: Settings) -> Dataset:
    reading = _Reading(catalog, settings)
    for name, supplies in find_supplies(folder, catalog, settings, reading.findings).items():
        for supply in supplies:
            reading.add_supply(name, supply, folder)
    return reading.finish()


def read_frames(frames: Mapping[str, pd.DataFrame], catalog: Catalog, settings: Settings) -> Dataset:
    reading = _Reading(catalog, settings)
    for name in missing_tables(set(frames), catalog, settings):
        reading.findings.problems.append(Problem(name, "this table is missing", f"Add {name} to the tables."))
    for name in wanted_inputs(catalog, settings):
        if name in frames:
            reading.add_frame(name, frames[name])
    return reading.finish()


class _Reading:
    def __init__(self, catalog: Catalog, settings: Settings) -> None:
        self.catalog, self.settings, self.findings = catalog, settings, Findings()
        self.declared = catalog.supplied_tables(settings)
        refuse_reserved_names(self.declared)
        self.parts: dict[str, list[Part]] = {}
        self.files: dict[tuple[str, Path], SourceFile] = {}

    def add_frame(self, name: str, frame: pd.DataFrame) -> None:
        """A frame stands in for the files. It has been through any query already, and has one layout."""
        mapping = self.settings.tables.get(name, TableMapping())
        source = Source() if mapping.sources else mapping.model_copy(update={"sql": None})
        request = self._request(name, name, source)
        with self._reporting(name, name):
            self._add(read_frame(frame, request), source, request)

    def add_supply(self, name: str, supply: Supply, folder: Path) -> None:
        if supply.query:
            self._add_query(name, supply, folder)
            return
        convert = self.catalog.inputs[name].convert
        for file in supply.every_file:
            request = self._request(name, file.name, supply.source)
            with self._reporting(name, file.name):
                opened = OpenFile(file, request)
                converted = convert(opened) if convert else None
                tables = opened.tables() if converted is None else opened.tables_of(converted)
                self._record(name, opened, opened.parts, folder)
                self._add(tables, supply.source, request)

    def _add_query(self, name: str, supply: Supply, folder: Path) -> None:
        from valueadded.reading.query import read_query  # Few configurations need its parser.

        assert supply.query
        request = self._request(name, f"tables.{name}.sql", supply.source)
        opened: list[OpenFile] = []

        def open_file(file: DataFile, asked: Request) -> OpenFile:
            opened.append(OpenFile(file, asked))
            return opened[-1]

        with self._reporting(name, request.source):
            tables = read_query(supply.query, supply.files, request, open_file)
            for each in opened:  # Any of a query's files may have shaped any of its rows.
                self._record(name, each, [*each.parts, *(table.source for table in tables)], folder)
            self._add(tables, supply.source, request)

    def _request(self, name: str, where: str, source: Source) -> Request:
        wanted = wanted_headings(self.declared[name], source)
        return Request(where, name, wanted, self.settings.input, self.findings, source.sheet, source.positions)

    @contextmanager
    def _reporting(self, name: str, where: str) -> Iterator[None]:
        self.parts.setdefault(name, [])
        try:
            yield
        except UnreadableFile as fault:
            self.findings.problems.append(Problem(where, fault.problem, fault.remedy))

    def _add(self, tables: list[RawTable], source: Source, request: Request) -> None:
        for raw in tables:
            self.parts[request.table] += typed_rows(raw, self.declared[request.table], source, request)

    def _record(self, name: str, opened: OpenFile, parts: list[str], folder: Path) -> None:
        path = opened.file.path
        earlier = self.files[name, path].parts if (name, path) in self.files else ()
        every_part = tuple(dict.fromkeys((*earlier, *parts)))
        self.files[name, path] = SourceFile(
            name, DataFile.at(folder, path).name, opened.sha256, opened.size, every_part
        )

    def finish(self) -> Dataset:
        findings, tables = self.findings, self._whole_tables()
        methods = self.catalog.switched_on(self.settings)
        for method in methods:
            for each in method.inputs:
                if each.extra_columns and (derived := as_rows_of_their_own(each, tables, self.settings, findings)):
                    tables[each.name] = derived
            if self.settings.input.leading_zeros == "refuse":
                supplied = (each for each in method.inputs if each.name in tables and not each.extra_columns)
                check_leading_zeros([tables[each.name] for each in supplied], findings)
            method.prepare(tables, self.settings, findings)
        dataset = Dataset(self.catalog, self.settings, tables, list(self.files.values()), findings.notices)
        for method in methods:
            self._ask(method, dataset)
        if not findings.problems and not dataset.years[RESULTS.name]:
            remedy = " ".join(method.results_need for method in methods if method.results_need and _fed(method, tables))
            findings.problems.append(Problem(next(iter(tables)), "no year can be computed", remedy))
        if findings.problems:
            raise DataRefused(findings.problems)
        return dataset

    def _whole_tables(self) -> dict[str, Located]:
        """Each table's parts put together, with one row for each key."""
        tables = {}
        for name in list(self.parts):
            parts = self.parts.pop(name)
            if parts:
                tables[name] = Located.joining(self.declared[name], parts)
                rules = self.catalog.inputs[name].repeats
                self.findings.problems += settle_repeats(tables[name], parts, rules, self.settings.input)
            # Whatever went wrong, a table that was supplied must never pass for one that was not.
            if not self.findings.problems and not any(len(part.rows) for part in parts):
                remedy = f"Check its files, and any skip or keep in tables.{name}. Remove it if it is optional."
                self.findings.problems.append(Problem(name, "it was supplied, but no row of it was read", remedy))
        return tables

    def _ask(self, method: Method, dataset: Dataset) -> None:
        """What a method has to say of its own input."""
        for each in method.inputs:
            if each.faults and each.name in dataset.tables:
                for faulty, *fault in each.faults(dataset.rows, self.settings):
                    if np.any(faulty):
                        self.findings.problems.append(dataset.tables[each.name].problem(np.flatnonzero(faulty), *fault))
        for notice in method.notices(dataset.rows, self.settings):
            self.findings.notice(notice)


def _fed(method: Method, tables: Mapping[str, Located]) -> bool:
    return any(each.name in tables for each in method.inputs) or any(_fed(base, tables) for base in method.builds_on)
