"""Reading an export: its files are typed and joined, and then its own queries make each table of them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valueadded.core.duck import SHUT_IN
from valueadded.core.schema import Table
from valueadded.core.settings.reading import Export, Source
from valueadded.core.text import counted
from valueadded.reading.exports.fields import (
    UNDECIDED,
    Fields,
    find_heading,
    headings_of,
    own_headings,
    typed_fields,
    wanted_headings,
)
from valueadded.reading.exports.joins import ORIGIN, Fault, loose_ends, one_row_for_each_key, rows_referred_to
from valueadded.reading.exports.layouts import Layout, Role
from valueadded.reading.files import OpenFile
from valueadded.reading.problems import Problem, UnreadableFile
from valueadded.reading.raw import Array, RawTable, Request
from valueadded.reading.row_audit import ROWS_PER_FILE, RowStatus
from valueadded.reading.rows import Part, typed_rows
from valueadded.reading.typed_files import arrow_cells

Sheets = list[tuple[OpenFile, str | None]]  # Files, each with the sheet that is meant.
DTYPES = {"id": "str", "text": "str", "float": "float64", "flag": "boolean", "date": "datetime64[us]"}


class OpenExport:
    """An export's files as tables in DuckDB, each under the name of its kind. Faults go to the request's findings."""

    def __init__(
        self, layout: Layout, export: Export, files: Mapping[str, Sheets], mapping: Source, request: Request
    ) -> None:
        self.layout, self.export, self.files, self.mapping, self.request = layout, export, files, mapping, request
        self.read: list[Fields] = []  # An origin's file is a position in this list.
        self.headers: list[list[str]] = []
        self._frames: dict[str, pd.DataFrame] = {}
        self._made: set[str] = set()
        self._connection = duckdb.connect(config=SHUT_IN)
        self._connection.execute("SET enable_progress_bar = false")
        for name, value in (layout.options | export.options).items():
            self._connection.execute(f"SET VARIABLE {name} = ?", [value])
        for signature, body in layout.macros.items():
            self._connection.execute(f"CREATE MACRO {signature} AS {body}")

    @property
    def fields(self) -> set[str]:
        """The fields of the files that have been read."""
        return {field for name in self._frames for field in self.layout.files[name].fields}

    @property
    def chosen_ids(self) -> list[str]:
        """The headings that the user has chosen, of the files that have been read."""
        wanted = [headings_of(name, self.layout, self.export, self.mapping) for name in self._frames]
        return [
            heading
            for field, heading in self.export.ids.items()
            if any(heading in own.get(field, ()) for own in wanted)
        ]

    def close(self) -> None:
        """Close its DuckDB connection."""
        self._connection.close()

    def query(self, sql: str) -> pa.Table | None:
        """None if the files that it needs have been refused."""
        needed = self.layout.behind(sql)
        for name in (name for name in needed if name in self.layout.files and name not in self._frames):
            self._load(name)
        if self.request.findings.problems:
            return None
        for name in (name for name in needed if name in self.layout.views and name not in self._made):
            self._connection.execute(f"CREATE TABLE {name} AS {self.layout.views[name]}")
            self._made.add(name)
        return self._connection.sql(sql).to_arrow_table()

    def report(self, fault: Fault) -> None:
        """Record a fault as a problem or a caution, in each file that its rows came from."""
        origins = np.unique(fault.origins.to_numpy(dtype=np.int64))
        for number in np.unique(origins // ROWS_PER_FILE):
            rows = origins[origins // ROWS_PER_FILE == number] % ROWS_PER_FILE
            problem = self.read[number].problem(rows, fault.field, fault.problem, fault.remedy)
            (self.request.findings.problems.append if fault.refuses else self.request.findings.caution)(problem)

    def _load(self, name: str) -> None:
        role, first = self.layout.files[name], len(self.read)
        self._read_files(name, role)
        parts = [
            each.rows.assign(origin=number * ROWS_PER_FILE + each.rows["row"].astype("int64"), file=each.source)
            for number, each in enumerate(self.read[first:], start=first)
        ]
        types = {field: DTYPES[kind] for field, (kind, _) in role.fields.items()} | {ORIGIN: "int64", "file": "str"}
        types |= {role.for_each: "str"} if role.for_each else {}
        rows = pd.concat([part.reindex(columns=list(types)).astype(types) for part in parts or [pd.DataFrame()]])
        rows, faults = one_row_for_each_key(rows.reset_index(drop=True), role)
        for other, field in role.refers.items():
            others, their_role = self._frames[other], self.layout.files[other]
            rows[f"{other}_row"] = found = rows_referred_to(rows, field, others, their_role)
            if len(others) and not self.request.findings.problems:
                named = their_role.model_copy(update={"called": others["file"].iloc[0]})
                faults += loose_ends(rows, field, found, others, named)
        for fault in faults:
            self.report(fault)
        self._frames[name] = rows
        table = pa.Table.from_pandas(rows, preserve_index=False)
        for field in role.date:
            table = table.set_column(table.column_names.index(field), field, table[field].cast(pa.date32()))
        self._connection.register(name, table)

    def _read_files(self, name: str, role: Role) -> None:
        wanted = wanted_headings(name, self.layout, self.export, self.mapping)
        findings, raws = self.request.findings, []
        for file, sheet in self.files.get(name, ()):
            request = replace(
                self.request, source=file.name, wanted=wanted, sheet=sheet, every_column=bool(role.for_each)
            )
            try:
                for raw in file.tables(request):
                    raws.append(raw)
                    filled = np.any([cells.where(cells.texts != "") for cells in raw.columns.values()], axis=0)
                    findings.row_audit.reach(RowStatus.QUERY, raw.source, raw.rows[filled] if raw.columns else raw.rows)
                    if len(raw.rows) or role.is_main:  # Any other may be a list with nobody on it.
                        self.read += typed_fields(raw, name, self.layout, self.export, self.mapping, request)
            except UnreadableFile as fault:
                findings.problems.append(fault.as_problem(file.name))
        self.headers += [raw.header for raw in raws]
        # A column that decides which rows count, or who a person is, must not be missing from some files only.
        chosen = [heading for field, heading in self.export.ids.items() if heading and field in role.id]
        for heading in (*role.keep, *chosen):
            if having := [raw.source for raw in raws if find_heading(raw.header, [heading])]:
                problem = f"it has no column {heading}, which {having[0]} has", "Export it again, with that column."
                findings.problems += [Problem(raw.source, *problem) for raw in raws if raw.source not in having]


def read_export(
    layout: Layout, export: Export, files: Mapping[str, Sheets], table: Table, mapping: Source, request: Request
) -> list[Part]:
    """One table of an export, through the user's mapping for that table."""
    for name in (name for name, heading in export.ids.items() if heading == UNDECIDED):
        remedy = f"In the configuration, give the export's ids.{name} the heading of the id that your other tables use."
        raise UnreadableFile(f"nobody has said which of the export's ids is the {name}", remedy)
    in_files, in_result = _split(mapping, table, layout)
    opened, made, findings = (
        OpenExport(layout, export, files, in_files, request),
        layout.tables[table.name],
        request.findings,
    )
    try:
        for check in made.checks.values():
            if (found := opened.query(check.sql)) is not None:
                problem = (
                    check.problem.format(*found["figure"][:1])
                    if "{}" in check.problem and len(found)
                    else check.problem
                )
                opened.report(Fault(found[ORIGIN].to_pandas(), check.field, problem, check.remedy, check.refuses))
        result = opened.query(made.sql)
    finally:
        opened.close()
    if result is None:
        return []
    for heading in (*in_files.skip, *in_files.keep, *own_headings(in_files).values(), *opened.chosen_ids):
        if not any(find_heading(header, [heading]) for header in opened.headers):
            raise UnreadableFile(f"none of the export's files has a column {heading}", "Correct the configuration.")
    for name in own_headings(in_files).keys() - set(result.column_names).intersection(opened.fields):
        remedy = f"Take {table.name} out of the export's tables, and read it from a file with tables.{table.name}.file."
        raise UnreadableFile(f"the export cannot give {name} from a column of your choice", remedy)

    _audit_rows(result, opened.read, request)
    parts = []
    for fields, raw in _by_file(result, opened.read, table):
        before = len(findings.problems)
        parts += typed_rows(raw, table, in_result, request)
        findings.problems[before:] = [
            cited for problem in findings.problems[before:] for cited in _in_users_terms(problem, fields, opened.read)
        ]
    if not len(result) and made.is_main:
        n_rows = counted(sum(len(each.rows) for each in opened.read if layout.files[each.role].is_main), "row")
        raise UnreadableFile(f"none of its {n_rows} gives a row of {table.name}", layout.about)
    return parts


def _split(mapping: Source, table: Table, layout: Layout) -> tuple[Source, Source]:
    """What of a mapping applies to the export's files, and what to the table that is made of them."""
    typed = {field for role in layout.files.values() for field in (*role.flag, *role.float)}
    for_files: dict[str, Mapping[str, Any]] = {
        "codes": {name: codes for name, codes in mapping.codes.items() if name in typed},
        "skip": {name: codes for name, codes in mapping.skip.items() if name not in table.names},
        "keep": {name: codes for name, codes in mapping.keep.items() if name not in table.names},
        "columns": mapping.columns,
        "flags": mapping.flags,
    }
    rest = {
        setting: {name: value for name, value in getattr(mapping, setting).items() if name not in taken}
        for setting, taken in for_files.items()
    }
    return Source.model_validate(for_files), mapping.model_copy(update=rest)


def _audit_rows(result: pa.Table, read: list[Fields], request: Request) -> None:
    """The rows behind those that are cited are used. Kinds of file that nothing cites were only looked up."""
    cited = result[ORIGIN].to_numpy()
    behind = pc.list_flatten(result["behind"]).drop_null().to_numpy() if "behind" in result.column_names else cited[:0]
    behind = np.setdiff1d(behind, cited)
    roles = {read[number].role for number in np.unique(np.r_[cited, behind] // ROWS_PER_FILE)}
    followed = {fields.source for fields in read if fields.role in roles}
    for number, fields in enumerate(read):
        if fields.source in followed:
            request.findings.row_audit.reach(RowStatus.USED, fields.source, _rows_in(behind, number))
        elif followed:
            request.findings.row_audit.reach(RowStatus.UNTRACED, fields.source, fields.rows["row"].to_numpy())


def _rows_in(origins: Array, number: int) -> Array:
    return np.asarray(origins[origins // ROWS_PER_FILE == number] % ROWS_PER_FILE)


def _by_file(result: pa.Table, read: list[Fields], table: Table) -> Iterator[tuple[Fields, RawTable]]:
    """An optional column that is wholly blank is one that the file does not have."""
    result = result.sort_by(ORIGIN)
    origins, columns = result[ORIGIN].to_numpy(), [each for each in table.columns if each.name in result.column_names]
    for number in np.unique(origins // ROWS_PER_FILE):
        rows = result.filter(origins // ROWS_PER_FILE == number)
        header = [each.name for each in columns if not each.optional or rows[each.name].null_count < len(rows)]
        cells = {at: arrow_cells(rows[name]) for at, name in enumerate(header)}
        yield read[number], RawTable(read[number].source, header, cells, _rows_in(origins, number).astype(np.int32))


def _in_users_terms(problem: Problem, own: Fields, read: list[Fields]) -> list[Problem]:
    """A fault in a table's column, cited where the value stands. A field has the name of the column that it gives."""
    if problem.rows is None:
        return [problem]
    field, values, fault = problem.column, set(problem.rows["value"]), (problem.problem, problem.remedy)
    if field in own.written:
        cited = own.problem(problem.rows["row"], field, *fault)
        if cited.rows is not None and ("" in values or values <= set(cited.rows["value"])):
            return [cited]
    found = []
    for fields in (fields for fields in read if field in fields.written):
        cells = fields.written[field]
        if (is_faulty := cells.where(cells.texts.isin(values - {""}))).any():
            found.append(fields.problem(fields.rows["row"][is_faulty], field, *fault))
    return found or [problem]
