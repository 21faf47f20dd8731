"""What the text of a user's query says: the files that it reads, and the words that may be their headings."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import duckdb
import sqlglot
from sqlglot import exp

from valueadded.core.text import fold
from valueadded.reading.problems import UnreadableFile

DIALECT = "duckdb"
FILE_FUNCTIONS = ("read_csv", "read_csv_auto", "read_parquet", "read_xlsx")
ROW_FUNCTIONS = (exp.GenerateSeries, exp.Unnest)
# Options that people give to read_csv. The reader works these things out for itself.
IGNORED_OPTIONS = ("header", "all_varchar", "union_by_name", "filename", "auto_detect", "delim", "sep")
HOW_TO_NAME = "Name each file in quotation marks, as in FROM 'tests_*.csv'."


@dataclass(frozen=True)
class QueryText:
    """A user's query, with the files that it reads and how it uses their columns."""

    sql: str
    files: tuple[str, ...]  # Names or patterns, as the query writes them.
    words: frozenset[str]  # The names of columns in the query, folded.
    takes_every_column: bool
    uses_unnamed_columns: bool  # It does more with columns that it does not name than pass them on.
    orders_rows: bool

    @classmethod
    @lru_cache(maxsize=64)
    def parse(cls, sql: str) -> "QueryText":
        """Analyse some SQL. It raises `UnreadableFile` if that reads no file."""
        tree = _parse(sql)
        files = {name.lower(): name for table in tree.find_all(exp.Table, bfs=False) if (name := file_name(table))}
        if not files:
            raise UnreadableFile("the query reads no file", HOW_TO_NAME)
        words = _possible_headings(tree)
        stars = [star for star in tree.find_all(exp.Star) if not isinstance(star.parent, exp.Count)]
        natural = any(join.method == "NATURAL" for join in tree.find_all(exp.Join))
        by_position = any(alias.columns for alias in tree.find_all(exp.TableAlias)) or tree.find(exp.PositionalColumn)
        unnamed = bool(natural or by_position or tree.find(exp.Columns, exp.Pivot))
        ordered = any(isinstance(order.parent, exp.Query) for order in tree.find_all(exp.Order))
        return cls(sql, tuple(files.values()), words, bool(stars) or unnamed, unnamed, ordered)

    @property
    def tree(self) -> Any:
        """A fresh copy, which may be changed."""
        return _parse(self.sql)


def _parse(sql: str) -> Any:
    try:
        statements = duckdb.extract_statements(sql)
    except duckdb.Error as error:
        raise UnreadableFile(f"the query is not valid SQL: {format_error(error)}", "Correct the query.") from None
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise UnreadableFile("the query must be a single SELECT", "It may begin with WITH. It can change nothing.")
    try:
        return next(filter(None, sqlglot.parse(sql, read=DIALECT, error_level=sqlglot.ErrorLevel.IMMEDIATE)))
    except (sqlglot.errors.SqlglotError, RecursionError):
        remedy = "Write it more plainly, with SELECT, FROM, JOIN, WHERE, UNION and UNPIVOT."
        raise UnreadableFile("the files that the query reads cannot be worked out from it", remedy) from None


def format_error(error: duckdb.Error) -> str:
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


def file_name(table: exp.Table) -> str | None:
    """The file that a table in FROM stands for, if it is not made by the query itself."""
    source = table.this
    if isinstance(source, exp.Identifier):
        return None if definition_of(table) else ".".join(part.name for part in table.parts)
    if isinstance(source, ROW_FUNCTIONS):
        return None
    function = (source.name if isinstance(source, exp.Anonymous) else source.sql(DIALECT).partition("(")[0]).lower()
    path = source.this if isinstance(source.this, exp.Literal) else next(iter(source.expressions), None)
    if function not in FILE_FUNCTIONS or not isinstance(path, exp.Literal):
        raise UnreadableFile(f"the query calls {function}, but may read only files of the data folder", HOW_TO_NAME)
    for option in (each for each in source.expressions if each is not path):
        if (
            name := option.this.name.lower() if isinstance(option, exp.Binary) else option.sql(DIALECT)
        ) not in IGNORED_OPTIONS:
            raise UnreadableFile(
                f"the query gives {function} the option {name}", "Use the settings in [input] instead."
            )
    return path.name


def definition_of(table: exp.Table) -> exp.CTE | None:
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


def sources_of(select: exp.Select) -> list[Any]:
    """What follows FROM and each JOIN."""
    clauses = [select.args.get("from_"), *(select.args.get("joins") or ())]
    return [clause.this for clause in clauses if clause]
