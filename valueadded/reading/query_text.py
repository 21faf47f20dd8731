"""What the text of a user's query says: the files that it reads, and how to follow a row back to one of them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import duckdb
import sqlglot
from sqlglot import exp

from valueadded.common.text import fold
from valueadded.reading.problems import UnreadableFile

DIALECT = "duckdb"
FILE_FUNCTIONS = ("read_csv", "read_csv_auto", "read_parquet", "read_xlsx")
ROW_FUNCTIONS = (exp.GenerateSeries, exp.Unnest)
ORIGIN = "_origin"  # The start of the name of each column that carries a row's file and number.
HOW_TO_NAME = "Name each file in quotation marks, as in FROM 'tests_*.csv'."


@dataclass(frozen=True)
class QueryText:
    sql: str
    files: tuple[str, ...]  # Names or patterns, as the query writes them.
    words: frozenset[str]  # The names of columns in the query, folded.
    takes_every_column: bool

    @classmethod
    @lru_cache(maxsize=64)
    def parse(cls, sql: str) -> "QueryText":
        tree = _parse(sql)
        files = {name.lower(): name for table in tree.find_all(exp.Table, bfs=False) if (name := _file_name(table))}
        if not files:
            raise UnreadableFile("the query reads no file", HOW_TO_NAME)
        words = _possible_headings(tree)
        stars = [star for star in tree.find_all(exp.Star) if not isinstance(star.parent, exp.Count)]
        natural = any(join.method == "NATURAL" for join in tree.find_all(exp.Join))
        by_position = any(alias.columns for alias in tree.find_all(exp.TableAlias)) or tree.find(exp.PositionalColumn)
        unnamed = stars or natural or by_position or tree.find(exp.Columns, exp.Pivot)
        return cls(sql, tuple(files.values()), words, bool(unnamed))

    def origin_column(self, file: str) -> str:
        return f"{ORIGIN}_of_file_{[name.lower() for name in self.files].index(file.lower())}"

    def traced(self) -> tuple[str, str] | None:
        """The query with one more column, and that column's name. It holds the origin of each row's first file."""
        tree = _parse(self.sql)
        column = _Tracer(self).carry(tree, ORIGIN)
        return (tree.sql(DIALECT, unsupported_level=sqlglot.ErrorLevel.IGNORE), column) if column else None


def _parse(sql: str) -> Any:
    try:
        statements = duckdb.extract_statements(sql)
    except duckdb.Error as error:
        raise UnreadableFile(f"the query is not valid SQL: {in_words(error)}", "Correct the query.") from None
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise UnreadableFile("the query must be a single SELECT", "It may begin with WITH. It can change nothing.")
    try:
        return next(filter(None, sqlglot.parse(sql, read=DIALECT, error_level=sqlglot.ErrorLevel.IMMEDIATE)))
    except (sqlglot.errors.SqlglotError, RecursionError):
        remedy = "Write it more plainly, with SELECT, FROM, JOIN, WHERE, UNION and UNPIVOT."
        raise UnreadableFile("the files that the query reads cannot be worked out from it", remedy) from None


def in_words(error: duckdb.Error) -> str:
    """DuckDB's message, without the name of the part of DuckDB that raised it, or its picture of the line."""
    message, _, place = str(error).partition("\nLINE ")
    message = " ".join(message.split(" Error: ", 1)[-1].split()).rstrip(".!")
    message = message.replace("Candidate bindings:", "The nearest columns are").replace(" in FROM clause!", ".")
    return f"{message} (line {place.partition(':')[0]} of the query)" if place else message


def _possible_headings(tree: Any) -> frozenset[str]:
    """Every name but those of tables and results. A short one such as `a` could pass for a heading in a row of data."""
    tables = {alias.name for alias in tree.find_all(exp.TableAlias)}
    return frozenset(
        fold(each.name)
        for each in tree.find_all(exp.Identifier)
        if not isinstance(each.parent, exp.Table | exp.TableAlias)
        and each.arg_key != "alias"
        and not (each.arg_key == "table" and each.name in tables)
    )


def _file_name(table: exp.Table) -> str | None:
    """The file that a table in FROM stands for, if it is not made by the query itself."""
    source = table.this
    if isinstance(source, exp.Identifier):
        return None if _definition(table) else ".".join(part.name for part in table.parts)
    if isinstance(source, ROW_FUNCTIONS):
        return None
    function = (source.name if isinstance(source, exp.Anonymous) else source.sql(DIALECT).partition("(")[0]).lower()
    path = source.this if isinstance(source.this, exp.Literal) else next(iter(source.expressions), None)
    if function not in FILE_FUNCTIONS or not isinstance(path, exp.Literal):
        raise UnreadableFile(f"the query calls {function}, but may read only files of the data folder", HOW_TO_NAME)
    return path.name


def _definition(table: exp.Table) -> exp.CTE | None:
    """The WITH clause that defines a name. Within its own clause, a name still means the file."""
    node: Any = table
    passed = []
    while (node := node.parent) is not None and not table.db:
        passed.append(node)
        clause = node.args.get("with_")
        for definition in clause.expressions if clause else ():
            if any(definition is each for each in passed) and not clause.recursive:
                break
            if definition.alias.lower() == table.name.lower():
                return definition  # type: ignore[no-any-return]
    return None


class _Tracer:
    """Passes a column up from the first file after FROM, through each SELECT that stands between it and the result."""

    def __init__(self, query: QueryText) -> None:
        self.query = query
        self.defined: dict[int, str | None] = {}
        self.n_columns = 0

    def carry(self, node: Any, name: str | None = None) -> str | None:
        """Make a part of the query give the origin. Returns its column, which is `name` if there is any choice."""
        self.n_columns += 1
        name = name or f"{ORIGIN}_{self.n_columns}"
        if isinstance(node, exp.Subquery):
            return self.carry(node.this, name)
        if isinstance(node, exp.SetOperation):
            first, second = self.carry(node.left, name), self.carry(node.right, name)
            return name if first == second == name and isinstance(node, exp.Union) else None
        if isinstance(node, exp.Select):
            return self._through_select(node, name)
        if isinstance(node, exp.Pivot):
            column = self.carry(node.this)
            for star in (star for columns in node.expressions for star in columns.find_all(exp.Star) if column):
                star.append("except_", exp.column(str(column)))
            return column
        return self._of_table(node) if isinstance(node, exp.Table) else None

    def _of_table(self, table: exp.Table) -> str | None:
        if definition := _definition(table):
            if id(definition) not in self.defined:
                self.defined[id(definition)] = None  # A recursive definition meets itself.
                self.defined[id(definition)] = self.carry(definition.this)
            return self.defined[id(definition)]
        file = _file_name(table)
        return self.query.origin_column(file) if file else None

    def _through_select(self, select: exp.Select, name: str) -> str | None:
        first = select.args["from_"].this if select.args.get("from_") else None
        if not (column := self.carry(first)):
            return None
        alias = first.args.get("alias") if first is not None and not first.args.get("pivots") else None
        origin: Any = exp.column(column, table=alias.this if alias else None)
        distinct = select.args.get("distinct")
        if distinct and not (distinct.args.get("on") or select.is_star or select.find(exp.Window, exp.Group)):
            select.set("distinct", None)
            select.set("group", exp.Group(all=True))
        select.append("expressions", exp.alias_(exp.Min(this=origin) if select.args.get("group") else origin, name))
        return name
