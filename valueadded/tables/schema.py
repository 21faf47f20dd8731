"""What a declaration of a table holds."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

Kind = Literal["id", "text", "code", "year", "grade", "int", "float", "flag", "date"]
TEXT_KINDS = ("id", "text", "code")
WHOLE_KINDS = ("year", "grade", "int")


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    low: float | None = None
    high: float | None = None
    allowed: tuple[str, ...] = ()
    blank: bool = False  # A value may be missing.
    optional: bool = False  # An input file may lack the whole column.

    @property
    def dtype(self) -> str:
        if self.kind in WHOLE_KINDS:
            return "Int64" if self.blank else "int64"
        if self.kind == "flag":
            return "boolean" if self.blank else "bool"
        return {"float": "float64", "date": "datetime64[us]"}.get(self.kind, "str")


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    published: bool = False
    pupil_level: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def held(self, names: Iterable[str]) -> list[str]:
        """Some columns that a step asks for. `year` is always among them, but a few input tables have none."""
        return [name for name in names if name != "year" or name in self.names]

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]


class Glossary:
    """Columns by name, so that a column means the same in every table that has it."""

    def __init__(self, *columns: Column) -> None:
        self.columns = {column.name: column for column in columns}

    def extended(self, *columns: Column) -> "Glossary":
        return Glossary(*self.columns.values(), *columns)

    def table(
        self, name: str, meaning: str, key: str, others: str, published: bool = False, pupil_level: bool = False
    ) -> Table:
        """Declare a table from column names. `name?` may be blank; `[name]` may be blank or absent."""
        keys = [self._column(word) for word in key.split()]
        columns = (*keys, *(self._column(word) for word in others.split()))
        return Table(name, meaning, tuple(column.name for column in keys), columns, published, pupil_level)

    def _column(self, word: str) -> Column:
        optional = word.startswith("[")
        return replace(self.columns[word.strip("[]?")], optional=optional, blank=optional or word.endswith("?"))


FIRST_YEAR, LAST_YEAR = 1950, 2100
SHARED = Glossary(
    Column("year", "year", "The year in which the school year ends.", FIRST_YEAR, LAST_YEAR),
    Column("school_id", "id", "The school."),
    Column("name", "text", "A name to show on reports."),
)


def by_name(*tables: Table) -> dict[str, Table]:
    return {table.name: table for table in tables}
