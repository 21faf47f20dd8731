"""A query's files as the tables of text that DuckDB is handed. What `file =` would refuse is refused here too."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from valueadded.core.text import fold
from valueadded.reading.columns import encodes_text, plain
from valueadded.reading.files import TEXT_SUFFIXES, DataFile, OpenFile, split_sheet
from valueadded.reading.headings import heading_key
from valueadded.reading.problems import Problem, UnreadableFile
from valueadded.reading.query_columns import Renamings, needed_columns
from valueadded.reading.query_origins import origin_column
from valueadded.reading.query_text import QueryText
from valueadded.reading.raw import Array, Cells, RawTable, Request, second_header
from valueadded.reading.row_audit import ROWS_PER_FILE, RowStatus
from valueadded.reading.rows import NO_ROWS
from valueadded.reading.values import blank_or, spreadsheet_errors

FILE_NAME = "filename"


@dataclass(frozen=True)
class QueriedFile:
    """One file or sheet."""

    view: str  # The name or pattern by which the query reads it.
    raw: RawTable
    filled: Array  # The rows that are not blank.

    @cached_property
    def headings(self) -> dict[str, str]:
        """Each heading as written, by the key under which a query finds it."""
        return {heading_key(text): text.strip() for text in self.raw.header if fold(text)}

    @cached_property
    def labelled(self) -> dict[str, Cells]:
        """The columns whose values have labels, by their headings' keys."""
        return {heading_key(self.raw.header[at]): cells for at, cells in self.raw.columns.items() if cells.labels}


def read_files(query: QueryText, files: Mapping[str, list[OpenFile]], request: Request) -> list[QueriedFile]:
    """Any fault is added to the request's findings."""
    read = []
    for view, found in files.items():
        for file in found:
            try:
                for raw in file.tables(_request_for(file.file, view, query, request)):
                    read.append(QueriedFile(view, raw, _filled_rows(raw, query, request)))
                    if len(found) > 1 and not read[-1].filled.any():  # Alone, it may be a list with nobody on it.
                        raise UnreadableFile(*NO_ROWS)
                    request.findings.row_audit.reach(RowStatus.QUERY, raw.source, raw.rows[read[-1].filled])
            except UnreadableFile as fault:
                request.findings.problems.append(fault.as_problem(file.name))
    request.findings.problems += [*_lacking_columns(query, read, request), *_hidden_comparisons(query, read)]
    return read


def _request_for(file: DataFile, view: str, query: QueryText, request: Request) -> Request:
    return replace(
        request,
        source=file.name,
        wanted=query.words | request.wanted if query.takes_every_column else query.words,
        every_column=query.takes_every_column,
        sheet=split_sheet(view)[1] or request.sheet,
        positions=request.positions if file.suffix in (*TEXT_SUFFIXES, "") else {},
    )


def _filled_rows(raw: RawTable, query: QueryText, request: Request) -> Array:
    """A join or a condition could drop a faulty row without a word, so the file is looked over first."""
    filled, like_header = np.full(len(raw.rows), not raw.columns), np.zeros(len(raw.rows), dtype=np.int16)
    keys = [heading_key(raw.header[at]) for at in raw.columns]
    for at, cells in raw.columns.items():
        heading = raw.header[at].strip()
        is_named = fold(heading) in query.words
        is_used = is_named or fold(heading) in request.wanted or query.uses_unnamed_columns
        if is_used and (count := keys.count(heading_key(heading))) > 1:
            raise UnreadableFile(f"{count} columns are named {heading}", "Rename or remove all but one.")
        errors = spreadsheet_errors(cells.texts) & ~blank_or(cells.texts, request.settings.missing)
        if is_named and errors.any():
            problem = f"column {heading} holds a spreadsheet's error in row {raw.rows[cells.where(errors)][0]}"
            raise UnreadableFile(problem, "Mend the formula, clear the cell, or list the error in input.missing.")
        request.check_cell_length(cells.texts.str.len().max() if len(cells.texts) else 0)
        filled |= cells.where(cells.texts != "")
        like_header += cells.where(cells.texts.str.lower().isin([text.strip().lower() for text in raw.header if text]))
    if (headers := like_header > max(1, len(raw.columns) / 2)).any():
        raise second_header(raw.rows[headers][0])
    return filled


def _lacking_columns(query: QueryText, read: list[QueriedFile], request: Request) -> Iterator[Problem]:
    """In files that are stacked, DuckDB would take a column that one lacks to be blank."""
    for key, stack in sorted(needed_columns(query)):
        files = [file for file in read if file.view.lower() in stack]
        if having := next((file for file in files if key in file.headings), None):
            heading = having.headings[key]
            for file in (file for file in files if key not in file.headings):
                yield Problem(
                    file.raw.source,
                    f"it has no column {heading}, which tables.{request.table}.sql reads and {having.raw.source} has",
                    f"Add or rename the column. If it may be absent, write coalesce({heading}, ...) in the query, "
                    "with another heading or the value that it should have.",
                )


def _hidden_comparisons(query: QueryText, read: list[QueriedFile]) -> Iterator[Problem]:
    """A query sees either a labelled column's numbers or its labels. A comparison with the other could never hold."""
    labelled = [file for file in read if file.labelled]
    for key, written in Renamings(query).comparisons() if labelled else ():
        for file in (file for file in labelled if key in file.labelled):
            cells = file.labelled[key]
            seen = dict(cells.labels) if encodes_text(cells) else {text: code for code, text in cells.labels.items()}
            meant = {plain(hidden): shown for hidden, shown in seen.items()}
            if plain(written) in meant and plain(written) not in map(plain, seen.values()):
                shown = meant[plain(written)]
                problem = f"the query compares {file.headings[key]} with {written!r}, but sees that value as {shown!r}"
                yield Problem(file.raw.source, problem, f"The column has value labels. Write {shown!r} in the query.")


def views_of(read: list[QueriedFile], query: QueryText) -> dict[str, pa.Table]:
    """The files of each name or pattern as one table, with each heading spelt as it is in the first that has it."""
    views = {}
    for view in query.files:
        files = {number: file for number, file in enumerate(read) if file.view == view}
        spellings = {key: text for file in reversed(files.values()) for key, text in file.headings.items()}
        parts = [_as_text(file, number, spellings, query) for number, file in files.items()]
        views[view] = pa.concat_tables(parts, promote_options="default")
    return views


def _as_text(file: QueriedFile, number: int, spellings: Mapping[str, str], query: QueryText) -> pa.Table:
    raw, columns = file.raw, {}
    for at, cells in raw.columns.items():
        if (heading := spellings[heading_key(raw.header[at])]) not in columns:
            columns[heading] = pa.array(_texts(cells), pa.string(), from_pandas=True).take(cells.codes)
    if FILE_NAME in query.words and FILE_NAME not in file.headings:
        columns[FILE_NAME] = pa.repeat(raw.source, len(raw.rows))
    # The columns that the query does not name are not read, but DuckDB can suggest them for a misspelt one.
    for key in file.headings:
        columns.setdefault(spellings[key], pa.nulls(len(raw.rows), pa.string()))
    origins = number * ROWS_PER_FILE + raw.rows.astype(np.int64)
    return pa.table(columns | {origin_column(query, file.view): origins}).filter(file.filled)


def _texts(cells: Cells) -> list[str | None]:
    labels = cells.labels if encodes_text(cells) else {}
    no_value = {"", *(text for text in cells.declared_missing if re.fullmatch(r"-?[0-9.]+", text))}
    return [None if text in no_value else labels.get(text, text) for text in cells.among_text().texts.tolist()]


def with_labels_of(original: Cells, cells: Cells) -> Cells:
    """A labelled column that a query has passed on, with its numbers and labels as the file has them."""
    codes = {label: code for code, label in original.labels.items()} if encodes_text(original) else {}
    texts = cells.texts.map(lambda text: codes.get(text, text)).astype("str")
    return replace(cells, texts=texts, labels=original.labels, declared_missing=original.declared_missing)
