"""How users' files are read: the sections `input` and `tables`."""

import codecs
from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath, PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from valueadded.core.schema import Table
from valueadded.core.settings.section import Count, Positive, Section
from valueadded.core.text import suggestion

Code = str | int
Option = bool | int | str | list[str]
Headings = str | Annotated[list[str], Field(min_length=1)]  # Several make one id, or one name, between them.
Span = Annotated[list[Annotated[int, Field(ge=1, le=10**6)]], Field(min_length=2, max_length=2)]


class Limits(Section):
    """The section `[input.limits]`."""

    file_megabytes: Positive
    unpacked_workbook_megabytes: Positive
    columns: Count
    cell_characters: Count
    query_seconds: Annotated[float, Field(gt=0, le=10**6)]


class InputSettings(Section):
    """The section `[input]`."""

    encoding: str
    decimal: Literal["auto", "point", "comma"]
    dates: Literal["day-first", "month-first"]
    positions_in: Literal["auto", "characters", "bytes"]
    repeated_scores: Literal["refuse", "first", "last", "highest"]
    repeated_rows: Literal["refuse", "first", "last"]
    repeated_awards: Literal["count", "once"]
    pad_ids: dict[str, Annotated[int, Field(ge=1, le=64)]]
    leading_zeros: Literal["refuse", "distinct"]
    missing: list[str]
    missing_ids: list[str]
    expected_unread: list[str]
    limits: Limits

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        if name == "auto":
            return name
        try:
            "text".encode(name)  # Some of Python's codecs, such as hex, are not for text.
            return codecs.lookup(name).name
        except (LookupError, ValueError):
            raise ValueError("no such text encoding") from None


class InitSettings(Section):
    """The section `[init]`: what `valueadded init` has asked about a folder."""

    unconfirmed: list[str]
    unanswered: list[str]
    answers: dict[str, str]
    proposed: dict[str, str]


class DerivedFlag(Section):
    """A flag that is yes or no by the values of another column."""

    column: str
    yes: list[Code]
    no: list[Code] | None = None


class WideColumns(Section):
    """One set of a wide file's columns, which gives a row of its own."""

    columns: dict[str, Headings]
    constants: dict[str, Code] = {}
    from_date: dict[str, str] | None = None
    skip: dict[str, list[Code]] = {}
    keep: dict[str, list[Code]] = {}


def is_inside_folder(pattern: str) -> bool:
    """The same answer on every system, so that a configuration can be shared."""
    paths = (PurePosixPath(pattern), PureWindowsPath(pattern))
    return all(path.parts and not path.anchor and ".." not in path.parts for path in paths)


class Source(Section):
    """Where some of a table's rows are, and how they differ from its declaration."""

    file: str | None = None
    sql: str | None = None
    sheet: str | None = None
    layout: str | None = None
    separator: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    positions: dict[str, Span] = {}
    columns: dict[str, Headings] = {}
    constants: dict[str, Code] = {}
    id_prefix: str | None = None  # Put before each pupil's id, where schools number their own.
    from_file_name: list[str] = []
    from_date: dict[str, str] | None = None  # The heading of the dates that give the year or the season.
    codes: dict[str, dict[str, Code]] = {}
    skip: dict[str, list[Code]] = {}
    keep: dict[str, list[Code]] = {}
    flags: dict[str, DerivedFlag] = {}
    wide: list[WideColumns] = []
    shift_years: Annotated[int, Field(ge=-20, le=20)] | None = None
    # Headings that are left out on purpose. With it, even empty, the file's columns have been looked over.
    unused: list[str] | None = None
    repeats_expected: bool | None = None  # The file has a row for something else, such as each of a student's tests.

    @field_validator("file")
    @classmethod
    def _inside_data_folder(cls, pattern: str | None) -> str | None:
        if pattern is not None and not is_inside_folder(pattern):
            raise ValueError("must name files inside the data folder")
        return pattern

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.file is not None and self.sql is not None:
            raise ValueError("give file or sql, but not both; a query names its own files")
        for name, (first, last) in self.positions.items():
            if first > last:
                raise ValueError(f"the positions of {name} must be its first and its last, in that order")
        return self

    def with_column_renamed(self, old: str, new: str | None) -> Self:
        """The same source, with what it says of one column said of another, or with None of no column."""

        def renamed(entry: Source | WideColumns) -> dict[str, Any]:
            columns = {new if name == old else name: headings for name, headings in entry.columns.items()}
            return {"columns": {name: headings for name, headings in columns.items() if name}}

        wide = [entry.model_copy(update=renamed(entry)) for entry in self.wide]
        return self.model_copy(update=renamed(self) | {"wide": wide})


class TableMapping(Source):
    """A table's one source, or what its several sources have in common."""

    sources: list[Source] = []

    @property
    def names_files(self) -> bool:
        """Whether it says where the table's rows are."""
        return bool(self.file or self.sql or self.sources)

    def for_exports(self) -> Source:
        """What it says of the table's values. Where it names files of its own, its headings are theirs."""
        names = [
            "codes",
            "skip",
            "keep",
            "constants",
            "shift_years",
            *([] if self.names_files else ["columns", "flags"]),
        ]
        return Source(**{name: getattr(self, name) for name in names})

    def each_source(self) -> list[Source]:
        """Each of the table's sources, with the table's own settings as its defaults."""
        common = {name: getattr(self, name) for name in Source.model_fields}
        return [Source.model_construct(**_over(common, source)) for source in self.sources or [Source()]]


class Export(Section):
    """Some files of another system, and the tables that they are read for."""

    layout: str
    tables: Annotated[list[str], Field(min_length=1)]
    files: dict[str, Headings]  # By their kind: a name or pattern, or several.
    ids: dict[str, str] = {}  # The heading to read, where the export has several ids for one thing.
    options: dict[str, Option] = {}
    dates: Literal["day-first", "month-first"] | None = None


def _over(common: dict[str, Any], source: Source) -> dict[str, Any]:
    """A source's own keys, over the common ones. What it says of a column replaces all that they say of it."""
    merged = dict(common)
    if source.file or source.sql:
        merged |= {"file": None, "sql": None}
    own = {*source.columns, *source.constants, *source.flags, *source.from_file_name, *(source.from_date or ())}
    for name in ("columns", "constants", "flags", "from_date"):
        merged[name] = {column: value for column, value in (common[name] or {}).items() if column not in own}
    merged["from_file_name"] = [column for column in common["from_file_name"] if column not in own]
    for name, value in source:
        if isinstance(value, dict):
            merged[name] = merged[name] | value
        elif name in ("from_file_name", "unused") and value is not None:
            merged[name] = (merged[name] or []) + value
        elif value not in (None, []):
            merged[name] = value
    return merged


def mapping_mistakes(
    mappings: Mapping[str, TableMapping], reading: InputSettings, inputs: Mapping[str, Table]
) -> Iterator[str]:
    """What is wrong with the sections `tables` and `input`, in sentences, given the input tables' declarations."""
    ids = sorted({column.name for table in inputs.values() for column in table.columns if column.kind == "id"})
    for name in reading.pad_ids:
        if name not in ids:
            yield f"input.pad_ids.{name}: not one of {', '.join(ids)}.{suggestion(name, ids)}"
    for name, mapping in mappings.items():
        if name not in inputs:
            yield f"tables.{name}: no such input table.{suggestion(name, list(inputs))}"
            continue
        yield from _source_mistakes(f"tables.{name}", mapping, inputs[name])
        for at, source in enumerate(mapping.sources):
            yield from _source_mistakes(f"tables.{name}.sources.{at}", source, inputs[name])


def _source_mistakes(where: str, source: Source, table: Table) -> Iterator[str]:
    used = {part: list(getattr(source, part)) for part in ("columns", "constants", "from_file_name", "codes", "flags")}
    used["wide"] = [column for wide in source.wide for column in (*wide.columns, *wide.constants)]
    for part, columns in used.items():
        known = [each.name for each in table.columns if part != "flags" or each.kind == "flag" or each.yes_or_no]
        for column in columns:
            if column not in known:
                hint = suggestion(column, known)
                yield f"{where}.{part}.{column}: not one of {', '.join(known) or 'its flags'}.{hint}"
    entries: list[Source | WideColumns] = [source, *source.wide]
    for entry in entries:
        for column, headings in entry.columns.items():
            is_joined = isinstance(headings, list) and column in table.names
            if is_joined and table.column(column).kind != "id" and column != "name":
                yield f"{where}.columns.{column}: only an id or a name can be made of several columns."
        for column in entry.from_date or ():
            if column not in {"year", "season"}.intersection(table.names):
                yield f"{where}.from_date.{column}: only a table's year or season can be taken from a date."
    if source.shift_years and not any(column.kind == "year" for column in table.columns):
        yield f"{where}.shift_years: this table has no year."
