"""Running `tables.NAME.sql`. DuckDB is handed the files' cells as text, and can open nothing itself."""

import re
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valueadded.core.duck import SHUT_IN
from valueadded.core.text import counted, fold
from valueadded.reading.files import OpenFile
from valueadded.reading.headings import heading_key
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.query_columns import Renamings
from valueadded.reading.query_files import QueriedFile, read_files, views_of, with_labels_of
from valueadded.reading.query_origins import ORIGIN, every_origin, origin_column, with_first_origin
from valueadded.reading.query_text import FILE_FUNCTIONS, IGNORED_OPTIONS, QueryText, format_error
from valueadded.reading.raw import Array, Cells, RawTable, Request, over_limit
from valueadded.reading.row_audit import ROWS_PER_FILE, RowStatus
from valueadded.reading.typed_files import arrow_cells

UNKNOWN = -1

Kept = Callable[[RawTable], Array]  # Which rows the mapping keeps.


def read_query(query: QueryText, files: Mapping[str, list[OpenFile]], kept: Kept, request: Request) -> list[RawTable]:
    """The query's result, as one table for each file from which its rows come."""
    read = read_files(query, files, request)
    if request.findings.problems:
        return []
    views = views_of(read, query)
    untraced = {name: view.drop_columns(origin_column(query, name)) for name, view in views.items()}
    try:
        result = _run(query.sql, untraced, request)
    except duckdb.Error as error:
        remedy = "Correct the query. Every column is text until it is cast, and a blank is NULL."
        quoted = f": {format_error(error)}"  # DuckDB may quote a cell.
        raise UnreadableFile(f"the query failed{quoted}", remedy, quoted) from None
    if not len(result):
        raise UnreadableFile("the query gives no rows", "Check its conditions, and the columns on which it joins.")
    origins = _origins(result, query, views, request)
    _audit_other_rows(origins, query, views, read, kept, request)
    return _by_file(result, origins, query, read, request)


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
        if not (traced := with_first_origin(query)):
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


def _audit_other_rows(
    origins: Array,
    query: QueryText,
    views: Mapping[str, pa.Table],
    read: list[QueriedFile],
    kept: Kept,
    request: Request,
) -> None:
    """Rows that are joined or grouped with the one that a result's row cites. The cited one is followed further."""
    reaching, followed = dict.fromkeys((RowStatus.MAPPING, RowStatus.USED), origins[:0]), set[str]()
    if UNKNOWN not in origins and (traced := every_origin(query)):
        with suppress(duckdb.Error, pa.ArrowException):
            rows = _run(traced[0], views, request)
            header, lists = rows.column_names, rows[ORIGIN]
            columns = {at: arrow_cells(rows[at]) for at in request.wanted_positions(header)}
            chosen = lists.filter(kept(RawTable(request.source, header, columns, np.arange(len(rows)))))
            for status, behind in ((RowStatus.MAPPING, lists), (RowStatus.USED, chosen)):
                reaching[status] = pc.unique(pc.list_flatten(behind)).drop_null().to_numpy()
            followed = traced[1]
    for number, file in enumerate(read):
        same_file = [at for at, other in enumerate(read) if other.raw.source == file.raw.source]
        cited = origins[np.isin(origins // ROWS_PER_FILE, same_file)] % ROWS_PER_FILE
        reached = {status: each[each // ROWS_PER_FILE == number] % ROWS_PER_FILE for status, each in reaching.items()}
        if file.view.lower() not in followed:
            reached = {RowStatus.UNTRACED: file.raw.rows[file.filled]}
        for status, own in reached.items():
            request.findings.row_audit.reach(status, file.raw.source, own[~np.isin(own, cited)])


def _by_file(
    result: pa.Table, origins: Array, query: QueryText, read: list[QueriedFile], request: Request
) -> list[RawTable]:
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
    delimiter = next((mark for mark in ";\t|," if any(file.raw.delimiter == mark for file in read)), "")
    epoch = read[0].raw.epoch if len({file.raw.epoch for file in read}) == 1 else None
    tables, renamings, numbers = [], Renamings(query), np.unique(origins // ROWS_PER_FILE)
    in_some_file = {key for number in numbers[numbers >= 0] for key in read[number].headings}
    for number in numbers:
        at = np.flatnonzero(origins // ROWS_PER_FILE == number)
        at = at[np.argsort(origins[at], kind="stable")]
        own = read[number] if number >= 0 else None
        source, rows = (own.raw.source, origins[at] % ROWS_PER_FILE) if own else (request.source, at + 1)
        columns, lacking = {}, in_some_file - own.headings.keys() if own else set()
        for position in request.wanted_positions(header):
            cells, key = arrow_cells(result[position].take(at)), heading_key(header[position])
            behind = renamings.headings_behind(header[position])
            if key in lacking & behind and result[position].take(at).null_count == len(at):
                continue  # The mapping is to find that this file lacks it.
            labelled = _labelled_column(behind, own, read)
            columns[position] = with_labels_of(labelled, cells) if labelled else cells
        ranks = at.astype(np.int32) if query.orders_rows else None
        named = [name if at in columns or fold(name) not in request.wanted else "" for at, name in enumerate(header)]
        tables.append(RawTable(source, named, columns, rows.astype(np.int32), delimiter, epoch, ranks=ranks))
    return tables


def _labelled_column(keys: set[str], own: QueriedFile | None, read: list[QueriedFile]) -> Cells | None:
    """The column with one of some headings, if it has value labels. The rows' own file is looked in first."""
    for file in [own, *(file for file in read if file.view != own.view)] if own else read:
        if found := sorted(keys & file.headings.keys()):
            return file.labelled.get(found[0])
    return None
