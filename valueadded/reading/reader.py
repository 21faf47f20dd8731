"""The one reader: files or data frames in, checked tables out, or a refusal that lists every problem."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from valueadded.common.parallel import in_threads
from valueadded.reading.dataset import Dataset, SourceFile
from valueadded.reading.delimited import read_delimited
from valueadded.reading.leading_zeros import check_leading_zeros
from valueadded.reading.located import Located
from valueadded.reading.problems import DataRefused, Findings, Problem, UnreadableFile
from valueadded.reading.raw import RawTable, Request, over_limit
from valueadded.reading.repeats import settle_repeats
from valueadded.reading.rows import typed_rows, wanted_names
from valueadded.reading.sources import find_sources, missing_tables, wanted_inputs
from valueadded.reading.typed_files import read_frame, read_parquet, read_spss, read_stata
from valueadded.reading.workbook import read_workbook
from valueadded.settings import Settings
from valueadded.settings.reading import TableMapping
from valueadded.steps.catalog import RESULTS, Catalog
from valueadded.steps.method import Method
from valueadded.tables.schema import Table

BINARY_READERS: dict[str, Callable[[bytes, Request], list[RawTable]]] = {
    ".xlsx": read_workbook,
    ".parquet": read_parquet,
    ".dta": read_stata,
    ".sav": read_spss,
}


def read_folder(folder: Path, catalog: Catalog, settings: Settings) -> Dataset:
    reading = _Reading(catalog, settings)
    for name, paths in find_sources(folder, catalog, settings, reading.findings).items():
        for path in paths:
            reading.add(name, path.relative_to(folder).as_posix(), path)
    return reading.finish()


def read_frames(frames: Mapping[str, pd.DataFrame], catalog: Catalog, settings: Settings) -> Dataset:
    reading = _Reading(catalog, settings)
    for name in missing_tables(set(frames), catalog, settings):
        reading.findings.problems.append(Problem(name, "this table is missing", f"Add {name} to the tables."))
    for name in wanted_inputs(catalog, settings):
        if name in frames:
            reading.add(name, name, frames[name])
    return reading.finish()


class _Reading:
    def __init__(self, catalog: Catalog, settings: Settings) -> None:
        self.catalog, self.settings, self.findings = catalog, settings, Findings()
        self.parts: dict[str, list[tuple[str, pd.DataFrame]]] = {}
        self.files: list[SourceFile] = []

    def add(self, name: str, source: str, content: Path | pd.DataFrame) -> None:
        table, mapping = self._table(name), self.settings.tables.get(name, TableMapping())
        request = Request(source, name, wanted_names(table, mapping), mapping.sheet, self.settings.input, self.findings)
        try:
            for raw in self._read_file(content, request) if isinstance(content, Path) else read_frame(content, request):
                for frame in typed_rows(raw, table, mapping, request):
                    self.parts.setdefault(name, []).append((raw.source, frame))
        except UnreadableFile as fault:
            self.findings.problems.append(Problem(source, fault.problem, fault.remedy))

    def _table(self, name: str) -> Table:
        """The declaration, under the name by which users know it."""
        return replace(self.catalog.inputs[name].table, name=name)

    def _read_file(self, path: Path, request: Request) -> list[RawTable]:
        limit = request.settings.limits.file_megabytes
        try:
            if path.stat().st_size > limit * 1e6:
                raise over_limit(f"it is larger than {limit:,g} MB", "file_megabytes")
            data = path.read_bytes()  # Read once, so that the checksum is of the very bytes that are parsed.
        except OSError as error:
            raise UnreadableFile(f"it cannot be opened ({error.strerror})", "Check that you may read it.") from None
        suffix = path.suffix.lower()
        if suffix not in BINARY_READERS:
            tables = read_delimited(data, request)
        else:
            try:
                tables = BINARY_READERS[suffix](data, request)
            except (UnreadableFile, MemoryError):
                raise
            except Exception as error:  # Each library fails in its own ways on a damaged file.
                problem = f"it cannot be read as {suffix} ({str(error)[:120] or type(error).__name__})"
                raise UnreadableFile(
                    problem, "It is damaged, cut short or in another format. Export it again."
                ) from None
        parts = tuple(table.source for table in tables)
        self.files.append(SourceFile(request.table, request.source, hashlib.sha256(data).hexdigest(), len(data), parts))
        return tables

    def finish(self) -> Dataset:
        findings = self.findings
        tables = {name: Located.joining(self._table(name), self.parts.pop(name)) for name in list(self.parts)}
        conflicts = in_threads(lambda located: settle_repeats(located, self.settings.input), tables.values())
        findings.problems += filter(None, conflicts)
        dataset = Dataset(self.catalog, self.settings, tables, self.files, findings.notices)
        methods = self.catalog.switched_on(self.settings)
        for method in methods:
            supplied = [each for each in method.inputs if each.name in tables]
            if self.settings.input.leading_zeros == "refuse":
                check_leading_zeros([tables[each.name] for each in supplied], findings)
            for each in supplied:
                for faulty, *fault in each.faults(dataset.rows, self.settings) if each.faults else ():
                    if np.any(faulty):
                        findings.problems.append(tables[each.name].problem(np.flatnonzero(faulty), *fault))
            for notice in method.notices(dataset.rows, self.settings):
                findings.notice(notice)
        if not findings.problems and not dataset.years[RESULTS.name]:
            remedy = " ".join(method.results_need for method in methods if method.results_need and _fed(method, tables))
            findings.problems.append(Problem(next(iter(tables)), "no year can be computed", remedy))
        if findings.problems:
            raise DataRefused(findings.problems)
        return dataset


def _fed(method: Method, tables: Mapping[str, Located]) -> bool:
    return any(each.name in tables for each in method.inputs) or any(_fed(base, tables) for base in method.builds_on)
