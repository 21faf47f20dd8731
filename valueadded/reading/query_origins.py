"""Copies of a query with one more column, which says from which rows of the files each row of its result comes."""

from typing import Any

import sqlglot
from sqlglot import exp

from valueadded.reading.query_text import DIALECT, QueryText, definition_of, file_name, sources_of

ORIGIN = "_origin"  # The start of the name of each column that carries a row's file and number.


def origin_column(query: QueryText, file: str) -> str:
    """The name of the added column that holds the rows of one of a query's files."""
    return f"{ORIGIN}_of_file_{[name.lower() for name in query.files].index(file.lower())}"


def with_first_origin(query: QueryText) -> tuple[str, str] | None:
    """The copy, and the name of its column that holds the origin of each row's first file."""
    column = _FirstOrigin(query).carry(tree := query.tree, ORIGIN)
    return (_as_sql(tree), column) if column else None


def every_origin(query: QueryText) -> tuple[str, set[str]] | None:
    """The copy, whose column ORIGIN lists every row behind each of its own, and the files whose rows it follows."""
    tracer = _EveryOrigin(query)
    column = tracer.carry(tree := query.tree, ORIGIN)
    return (_as_sql(tree), tracer.followed) if column == ORIGIN else None


def _as_sql(tree: Any) -> str:
    return str(tree.sql(DIALECT, unsupported_level=sqlglot.ErrorLevel.IGNORE, comments=False))


class _FirstOrigin:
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
        if definition := definition_of(table):
            if id(definition) not in self.defined:
                self.defined[id(definition)] = None  # A recursive definition meets itself.
                self.defined[id(definition)] = self.carry(definition.this)
            return self.defined[id(definition)]
        file = file_name(table)
        return origin_column(self.query, file) if file else None

    def _through_select(self, select: exp.Select, name: str) -> str | None:
        if (origin := self._origin_in(select)) is None:
            return None
        distinct = select.args.get("distinct")
        if distinct and not (distinct.args.get("on") or select.is_star or select.find(exp.Window, exp.Group)):
            select.set("distinct", None)
            select.set("group", exp.Group(all=True))
        select.append("expressions", exp.alias_(self._of_group(origin) if select.args.get("group") else origin, name))
        return name

    def _origin_in(self, select: exp.Select) -> Any:
        return next(map(self._carried_by, sources_of(select)), None)

    def _of_group(self, origin: Any) -> Any:
        return exp.Min(this=origin)

    def _carried_by(self, source: Any) -> exp.Column | None:
        if not (column := self.carry(source)):
            return None
        alias = None if source.args.get("pivots") else source.args.get("alias")
        return exp.column(column, table=alias.this if alias else None)


class _EveryOrigin(_FirstOrigin):
    """Passes up a list instead, of all the rows that are joined or grouped to make each row."""

    def __init__(self, query: QueryText) -> None:
        super().__init__(query)
        self.followed: set[str] = set()

    def _of_table(self, table: exp.Table) -> str | None:
        if file := file_name(table):
            self.followed.add(file.lower())
        return super()._of_table(table)

    def _origin_in(self, select: exp.Select) -> Any:
        # The rows on the other side of a SEMI or ANTI join are only looked up.
        joined = (each for each in sources_of(select) if each.parent.args.get("kind") not in ("SEMI", "ANTI"))
        columns = [column for column in map(self._carried_by, joined) if column]
        lists = [exp.Array(expressions=[each]) if "_of_file_" in each.name else each for each in columns]
        return exp.Anonymous(this="flatten", expressions=[exp.Array(expressions=lists)]) if lists else None

    def _of_group(self, origin: Any) -> Any:
        return exp.Anonymous(this="flatten", expressions=[exp.Anonymous(this="list", expressions=[origin])])
