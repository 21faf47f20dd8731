"""The one reader: files or data frames in, checked tables out, or a refusal that lists every problem."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path

import numpy as np
import pandas as pd

from valueadded.core.catalog import RESULTS, Catalog
from valueadded.core.method import Method
from valueadded.core.schema import PUPIL_NAME
from valueadded.core.settings import Settings
from valueadded.core.settings.reading import Source, TableMapping
from valueadded.reading.account import FileAccount, accounts_of_files, fruitless_notices, unread_notice
from valueadded.reading.dataset import Dataset, SourceFile
from valueadded.reading.extra_columns import as_rows_of_their_own, refuse_reserved_names
from valueadded.reading.leading_zeros import check_leading_zeros
from valueadded.reading.located import Located
from valueadded.reading.omissions import warn_of_patchy_flags, warn_of_unused_columns
from valueadded.reading.parsing import Cache, Parser, Parsing
from valueadded.reading.problems import DataRefused, Findings, Problem
from valueadded.reading.repeats import settle_emails, settle_repeats
from valueadded.reading.row_audit import RowAudit, RowStatus
from valueadded.reading.rows import Part
from valueadded.reading.sources import MISSING_TABLE, files_not_in, missing_tables, resolve_sources, wanted_inputs
from valueadded.reading.typed_files import read_frame

UNCONFIRMED = (
    "Nobody has confirmed this proposal of `valueadded init`. {} Run init in a terminal or with --yes, or once you "
    "have checked it, delete it from init.unconfirmed in the configuration."
)
UNANSWERED = "If you have settled it in the configuration yourself, delete it from init.unanswered there."


def read_folder(folder: Path, catalog: Catalog, settings: Settings, cache: Cache | None = None) -> Dataset:
    """Read, type and check every input table in a data folder.

    Takes the folder, the methods and the settings, and a cache of files that were parsed before. Returns the dataset,
    or raises `DataRefused` with every problem.
    """
    reading = _Reading(catalog, settings)
    reading.add_folder(folder, cache)
    was_recalled = any(not part.written for each in reading.readings.values() for parts in each for part in parts)
    try:
        return reading.finish()
    except DataRefused:
        if not was_recalled:
            raise
    return read_folder(folder, catalog, settings)  # A refusal quotes rows as they were written, which is not kept.


def read_what_can_be(folder: Path, catalog: Catalog, settings: Settings) -> tuple[Dataset, list[Problem]]:
    """The tables of a folder whether or not it would be refused, and why it would be."""
    reading = _Reading(catalog, settings)
    reading.add_folder(folder, None)
    with suppress(DataRefused):
        reading.finish()
    audit = reading.findings.column_audit
    accounts, suspects = list(accounts_of_files(reading.row_audits, audit)), list(audit.unsettled())
    dataset = Dataset(catalog, settings, reading.tables, [], [], accounts, suspects=suspects)
    return dataset, DataRefused(reading.findings.problems).problems


def read_frames(frames: Mapping[str, pd.DataFrame], catalog: Catalog, settings: Settings) -> Dataset:
    """Type and check input tables that are given as frames, by name. Returns the dataset, or raises `DataRefused`."""
    reading = _Reading(catalog, settings)
    for name in missing_tables(set(frames), catalog, settings):
        reading.findings.problems.append(Problem(name, MISSING_TABLE, f"Add {name} to the tables."))
    for name in reading.in_order(name for name in wanted_inputs(catalog, settings) if name in frames):
        # A frame stands in for the files. It has been through any query already, and has one layout.
        mapping = settings.tables.get(name, TableMapping())
        source = Source() if mapping.sources else mapping.model_copy(update={"sql": None})
        parser = Parser(catalog.inputs[name], reading.declared[name], settings.input)
        reading.add(name, [parser.cells(name, reading.settled(name, source), partial(read_frame, frames[name]))])
    return reading.finish()


class _Reading:
    def __init__(self, catalog: Catalog, settings: Settings) -> None:
        self.catalog, self.settings, self.findings = catalog, settings, Findings()
        self.declared = catalog.supplied_tables(settings)
        refuse_reserved_names(self.declared)
        self.readings: dict[str, list[list[Part]]] = {}  # For each table, the parts from each file or query.
        self.row_audits: dict[str, RowAudit] = {}
        self.unread: list[FileAccount] = []
        self.files: dict[tuple[str, str], SourceFile] = {}
        self.tables: dict[str, Located] = {}
        self.with_expected_repeats: set[str] = set()

    def add_folder(self, folder: Path, cache: Cache | None) -> None:
        found = resolve_sources(folder, self.catalog, self.settings, self.findings)
        self.unread = files_not_in(found, folder, self.settings)
        self._raise_doubts_of_init()
        for name in self.in_order(found):
            parser = Parser(self.catalog.inputs[name], self.declared[name], self.settings.input, folder, cache)
            for resolved in found[name]:
                self.add(name, parser.parse(replace(resolved, source=self.settled(name, resolved.source))))
                if resolved.source.repeats_expected:
                    self.with_expected_repeats.add(name)

    def _raise_doubts_of_init(self) -> None:
        for proposal in self.settings.init.unconfirmed:
            self.findings.notice(UNCONFIRMED.format(proposal))
        if unanswered := self.settings.init.unanswered:
            # A table is missing only because its files wait for the answer.
            others = [each for each in self.findings.problems if each.problem != MISSING_TABLE]
            questions = [Problem("A question has no answer", each.rstrip("."), UNANSWERED) for each in unanswered]
            self.findings.problems = questions + others

    def in_order(self, names: Iterable[str]) -> list[str]:
        """Some tables, with those first that settle how another is read."""
        settling = {each.settled_by.table for each in self.catalog.inputs.values() if each.settled_by}
        return sorted(names, key=lambda name: name not in settling)

    def settled(self, name: str, source: Source) -> Source:
        """A source's mapping, with what another table says of it, and without pupils' names."""
        if self.catalog.inputs[name].pupil_names:
            source = source.with_column_renamed(PUPIL_NAME.name, None)
        by = self.catalog.inputs[name].settled_by
        if not by or not (parts := [part for reading in self.readings.get(by.table, ()) for part in reading]):
            return source
        return by.mapping(Located.joining(self.declared[by.table], parts).rows, source)

    def add(self, name: str, parsings: list[Parsing]) -> None:
        for parsing in parsings:
            self.readings.setdefault(name, []).append(parsing.parts)
            self.row_audits.setdefault(name, RowAudit()).include(parsing.findings.row_audit)
            self.findings.problems += parsing.findings.problems
            self.findings.column_audit.include(parsing.findings.column_audit)
            self.findings.cautions += parsing.findings.cautions
            for notice in parsing.findings.notices:
                self.findings.notice(notice)
            for file in parsing.files:  # Several sources may read one file, or one zip file.
                earlier = self.files.get((name, file.path), file).parts
                self.files[name, file.path] = replace(file, parts=tuple(dict.fromkeys(earlier + file.parts)))

    def finish(self) -> Dataset:
        self.tables = self._whole_tables()
        findings, tables = self.findings, self.tables
        methods = self.catalog.switched_on(self.settings)
        uncorrected = {name: located.rows for name, located in tables.items()}
        for method in methods:
            for each in method.inputs:
                if each.extra_columns and (derived := as_rows_of_their_own(each, tables, self.settings, findings)):
                    tables[each.name] = derived
            if self.settings.input.leading_zeros == "refuse":
                supplied = (each for each in method.inputs if each.name in tables and each.is_supplied)
                check_leading_zeros([tables[each.name] for each in supplied], findings)
            method.prepare(tables, self.settings, findings)
        dataset = Dataset(self.catalog, self.settings, tables, list(self.files.values()), findings.notices)
        dataset.cautions, dataset.affected = findings.cautions, findings.affected
        for method in methods:
            self._ask(method, dataset)
        if not findings.problems and not dataset.years[RESULTS.name]:
            remedy = " ".join(
                filter(None, (each.results_need for each in self.catalog.fed_by(tables) if each in methods))
            )
            findings.problems.append(Problem(next(iter(tables)), "no year can be computed", remedy))
        if findings.problems:
            raise DataRefused(findings.problems, unread_notice(self.unread))
        warn_of_unused_columns(findings.column_audit, tables, self.catalog, findings)
        warn_of_patchy_flags(tables, findings)
        self._account_for(dataset, uncorrected)
        return dataset

    def _account_for(self, dataset: Dataset, uncorrected: Mapping[str, pd.DataFrame]) -> None:
        for name, before in uncorrected.items():
            row_audit, rows = self.row_audits[name], dataset.tables[name].rows
            row_audit.reach_in_files(RowStatus.NOT_NEEDED, before)
            if rows is not before:
                gone = before[["file", "row"]].merge(rows[["file", "row"]], how="left_anti")
                row_audit.reach_in_files(RowStatus.CORRECTED, gone)
            years = (year for table, year in dataset.slices() if table == name)
            in_some_year = reduce(np.logical_or, (dataset.belong_to(name, year) for year in years), np.zeros(len(rows)))
            row_audit.reach_in_files(RowStatus.USED, rows.loc[in_some_year.astype(bool), ["file", "row"]])
        accounts = accounts_of_files(self.row_audits, self.findings.column_audit)
        dataset.accounts = sorted([*accounts, *self.unread], key=lambda each: each.file)
        to_fill_in = [name for name, each in self.catalog.inputs.items() if each.draft]
        dataset.notices += [
            *unread_notice(self.unread),
            *fruitless_notices(self.row_audits, self.with_expected_repeats, to_fill_in),
        ]

    def _whole_tables(self) -> dict[str, Located]:
        """Each table's parts put together, with one row for each key."""
        tables = {}
        for name in list(self.readings):
            readings = self.readings.pop(name)
            if parts := [part for reading in readings for part in reading]:
                tables[name] = Located.joining(self.declared[name], parts)
                settle_emails(tables[name], self.findings)
                rules, row_audit = self.catalog.inputs[name].repeats, self.row_audits[name]
                rules = replace(rules, counted=False) if name in self.with_expected_repeats else rules
                self.findings.problems += settle_repeats(tables[name], readings, rules, self.settings.input, row_audit)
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
