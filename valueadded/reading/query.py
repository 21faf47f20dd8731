"""Running `tables.NAME.sql`. DuckDB is handed the files' cells as text, and can open nothing itself."""

import re
import threading
from collections.abc import Mapping
from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from valueadded.common.text import counted, fold
from valueadded.reading.files import TEXT_SUFFIXES, DataFile, OpenFile, split_sheet
from valueadded.reading.labels import encodes_text
from valueadded.reading.problems import Problem, UnreadableFile
from valueadded.reading.query_text import FILE_FUNCTIONS, QueryText, in_words
from valueadded.reading.raw import Array, Cells, RawTable, Request, over_limit
from valueadded.reading.typed_files import arrow_cells
from valueadded.reading.values import blank_or, spreadsheet_errors

SHUT_IN: dict[str, str | bool | int | float | list[str]] = {
    "enable_external_access": False,
    "python_enable_replacements": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "temp_directory": "",
    "threads": 1,  # So that the same files give the same rows in the same order.
}
# Options that people give to read_csv. The reader works these things out for itself.
IGNORED_OPTIONS = ("header", "all_varchar", "union_by_name", "filename", "auto_detect", "delim", "sep")
FILE_NAME = "filename"
ROWS_PER_FILE = 2**32  # An origin is a file's number times this, plus a row's.
UNKNOWN = -1


def read_query(query: QueryText, files: Mapping[str, list[OpenFile]], request: Request) -> list[RawTable]:
    """The query's result, as one table for each file from which its rows come."""
    read: list[RawTable] = []
    views = {}
    for name, found in files.items():
        parts = []
        for file in found:
            try:
                for table in file.tables(_request_for(file.file, name, query, request)):
                    origins = len(read) * ROWS_PER_FILE + table.rows.astype(np.int64)
                    parts.append(_as_text(table, origins, query.origin_column(name), query, request))
                    read.append(replace(table, columns={}))
            except UnreadableFile as fault:
                request.findings.problems.append(Problem(file.name, fault.problem, fault.remedy))
                return []
        views[name] = _stacked(parts)

    untraced = {name: view.drop_columns(query.origin_column(name)) for name, view in views.items()}
    try:
        result = _run(query.sql, untraced, request)
    except duckdb.Error as error:
        remedy = "Correct the query. Every column is text until it is cast, and a blank is NULL."
        raise UnreadableFile(f"the query failed: {in_words(error)}", remedy) from None
    if not len(result):
        raise UnreadableFile("the query gives no rows", "Check its conditions, and the columns on which it joins.")
    return _by_file(result, _origins(result, query, views, request), read, request)


def _request_for(file: DataFile, name: str, query: QueryText, request: Request) -> Request:
    return replace(
        request,
        source=file.name,
        wanted=query.words | request.wanted if query.takes_every_column else query.words,
        every_column=query.takes_every_column,
        sheet=split_sheet(name)[1] or request.sheet,
        positions=request.positions if file.suffix in (*TEXT_SUFFIXES, "") else {},
    )


def _as_text(table: RawTable, origins: Array, origin_column: str, query: QueryText, request: Request) -> pa.Table:
    columns: dict[str, pa.Array] = {}
    filled = np.full(len(origins), not table.columns)
    for at, cells in table.columns.items():
        heading = table.header[at].strip()
        is_named = fold(heading) in query.words
        if fold(heading) in map(fold, columns):
            if is_named:
                raise UnreadableFile(f"several columns are named {heading}", "Rename or remove all but one.")
            continue
        errors = spreadsheet_errors(cells.texts) & ~blank_or(cells.texts, request.settings.missing)
        if is_named and errors.any():  # A join or a condition would drop such a row without a word.
            problem = f"column {heading} holds a spreadsheet's error in row {table.rows[cells.where(errors)][0]}"
            raise UnreadableFile(problem, "Mend the formula, or clear the cell.")
        columns[heading] = pa.array(_texts(cells), pa.string(), from_pandas=True).take(cells.codes)
        filled |= cells.where(cells.texts != "")
    if FILE_NAME in query.words and FILE_NAME not in map(fold, columns):
        columns[FILE_NAME] = pa.repeat(table.source, len(origins))
    # The columns that the query does not name are not read, but DuckDB can suggest them for a misspelt one.
    for folded, heading in {fold(text): text.strip() for text in table.header}.items():
        if folded and folded not in map(fold, columns):
            columns[heading] = pa.nulls(len(origins), pa.string())
    return pa.table(columns | {origin_column: origins}).filter(filled)


def _texts(cells: Cells) -> list[str | None]:
    labels = cells.labels if encodes_text(cells) else {}
    no_value = {"", *(text for text in cells.declared_missing if re.fullmatch(r"-?[0-9.]+", text))}
    return [None if text in no_value else labels.get(text, text) for text in cells.among_text().texts.tolist()]


def _stacked(parts: list[pa.Table]) -> pa.Table:
    """Several files as one, with each heading spelt as it is in the first that has it."""
    spelt: dict[str, str] = {}
    renamed = [
        part.rename_columns([spelt.setdefault(fold(name), name) for name in part.column_names]) for part in parts
    ]
    return pa.concat_tables(renamed, promote_options="default")


def _run(sql: str, views: Mapping[str, pa.Table], request: Request) -> pa.Table:
    seconds = request.settings.limits.query_seconds
    with duckdb.connect(config=SHUT_IN) as connection:
        for name, view in views.items():
            connection.register(name, view)
            if found := re.fullmatch(r"([A-Za-z_]\w*)\.(\w+)", name):  # Without quotation marks, a.csv is in schema a.
                connection.execute(f'CREATE SCHEMA IF NOT EXISTS "{found[1]}"')
                connection.execute(f'CREATE VIEW "{found[1]}"."{found[2]}" AS FROM "{name}"')
        options = ", ".join(f"{option} := NULL" for option in IGNORED_OPTIONS)
        for function in FILE_FUNCTIONS:
            connection.execute(
                f"""CREATE TEMP MACRO {function}(path, {options}) AS TABLE FROM query_table('"' || path || '"')"""
            )
        connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false; SET lock_configuration = true")
        alarm = threading.Timer(seconds, connection.interrupt)
        alarm.start()
        try:
            return connection.sql(sql).to_arrow_table()
        except (duckdb.Error, OSError) as error:
            if alarm.finished.is_set() or isinstance(error, duckdb.InterruptException):
                raise over_limit(f"the query was stopped after {seconds:g} seconds", "query_seconds") from None
            raise duckdb.Error(str(error)) from None
        finally:
            alarm.cancel()


def _origins(result: pa.Table, query: QueryText, views: Mapping[str, pa.Table], request: Request) -> Array:
    """Each row's origin. The values always come from the query as written: a traced copy only says where from."""
    unknown = np.full(len(result), UNKNOWN)
    names = result.column_names
    try:
        if not (traced := query.traced()):
            return unknown
        rows = _run(traced[0], views, request)
        values, origins = rows.select(names), rows[traced[1]].fill_null(UNKNOWN).to_numpy()
        if values.equals(result):
            return np.asarray(origins)
        ours, theirs = _numbered(result), _numbered(values.take(np.argsort(origins, kind="stable")))
    except (duckdb.Error, pa.ArrowException, KeyError):
        return unknown
    matched = ours.merge(theirs.assign(origin=np.sort(origins)), how="left", on=list(ours))
    return np.asarray(matched["origin"].fillna(UNKNOWN), dtype=np.int64)


def _numbered(rows: pa.Table) -> pd.DataFrame:
    """Rows as text, with identical ones counted off so that each has one match."""
    texts = pd.DataFrame({at: column.cast(pa.string()).to_pandas() for at, column in enumerate(rows.columns)})
    return texts.assign(copy=texts.groupby(list(texts), dropna=False).cumcount())


def _by_file(result: pa.Table, origins: Array, read: list[RawTable], request: Request) -> list[RawTable]:
    header = result.column_names
    for column in request.wanted_positions(header):
        if any(
            is_kind(result[column].type) for is_kind in (pa.types.is_nested, pa.types.is_interval, pa.types.is_binary)
        ):
            raise UnreadableFile(
                f"the query's column {header[column]} is not plain text or a number", "Cast it to text."
            )
    untraced = origins == UNKNOWN
    if untraced.any():
        request.findings.notice(
            f"{counted(int(untraced.sum()), 'row')} from {request.source} cannot be traced to a row of a file. "
            "Messages and explanations give their place in the query's result instead."
        )
    # Any of the files may have supplied a number or a date, so the most doubtful of them decides how it is read.
    delimiter = next((mark for mark in ";\t|," if any(table.delimiter == mark for table in read)), "")
    epoch = read[0].epoch if len({table.epoch for table in read}) == 1 else None
    tables = []
    for number in np.unique(origins // ROWS_PER_FILE):
        at = np.flatnonzero(origins // ROWS_PER_FILE == number)
        at = at[np.argsort(origins[at], kind="stable")]
        source, rows = (request.source, at + 1) if number < 0 else (read[number].source, origins[at] % ROWS_PER_FILE)
        columns = {column: arrow_cells(result[column].take(at)) for column in request.wanted_positions(header)}
        tables.append(RawTable(source, header, columns, rows.astype(np.int32), delimiter, epoch))
    return tables
