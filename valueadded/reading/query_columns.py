"""What a query does with its files' columns: which it needs, which it passes on, and what it compares them with."""

from collections.abc import Iterator
from typing import Any

from sqlglot import exp

from valueadded.reading.headings import heading_key
from valueadded.reading.query_text import QueryText, definition_of, file_name, sources_of

Stack = tuple[str, ...]  # Names or patterns, in lower case, whose files the query reads as one.
KEEP_THE_VALUE = (exp.Cast, exp.Trim, exp.Lower, exp.Upper, exp.Paren, exp.Coalesce)


def needed_columns(query: QueryText) -> set[tuple[str, Stack]]:
    """Each heading's key, with files that it may be read from. A column inside `coalesce` or EXCLUDE may be absent."""
    tree, needed = query.tree, set()
    named = [
        (column, column.table)
        for column in tree.find_all(exp.Column)
        if not column.find_ancestor(exp.Coalesce, exp.Star)
    ]
    named += [(name, "") for join in tree.find_all(exp.Join) for name in join.args.get("using") or ()]
    for name, table in named:
        for source in _sources_seen_from(name, table):
            needed |= {(heading_key(name.name), stack) for stack in _stacks(source)}
    return needed


def _sources_seen_from(node: Any, table: str) -> list[Any]:
    """The tables to which a column may belong. One with a table's name before it may be in an outer SELECT."""
    while (node := node.find_ancestor(exp.Select, exp.Pivot)) is not None:
        sources = sources_of(node) if isinstance(node, exp.Select) else [node.this] if node.this else []
        if found := [each for each in sources if not table or _name_of(each) == table.lower()]:
            return found
    return []


def _name_of(source: Any) -> str:
    return str(source.alias or source.name.rpartition("/")[2].partition(".")[0]).lower()


def _stacks(source: Any, within: tuple[int, ...] = ()) -> list[Stack]:
    """The files whose columns a table shows under their own headings."""
    if id(source) in within:  # A recursive definition meets itself.
        return []
    within = (*within, id(source))
    if isinstance(source, exp.Table):
        if definition := definition_of(source):
            return _stacks(definition.this, within)
        return [(name.lower(),)] if (name := file_name(source)) else []
    if isinstance(source, exp.Subquery | exp.Pivot):
        return _stacks(source.this, within)
    if isinstance(source, exp.SetOperation):
        left, right = _stacks(source.left, within), _stacks(source.right, within)
        return [left[0] + right[0]] if source.args.get("by_name") and len(left) == len(right) == 1 else left + right
    if isinstance(source, exp.Select) and source.is_star:
        return [stack for inner in sources_of(source) for stack in _stacks(inner, within)]
    return []


class Renamings:
    """Follows a name in the query back to the headings whose values it holds."""

    def __init__(self, query: QueryText) -> None:
        self._tree = query.tree
        self._defined: dict[str, list[Any]] = {}
        for alias in self._tree.find_all(exp.Alias):
            self._defined.setdefault(heading_key(alias.alias), []).append(alias.this)

    def headings_behind(self, name: str, seen: frozenset[str] = frozenset()) -> set[str]:
        """Their keys. There are none if the query works the value out."""
        key = heading_key(name)
        if key in seen or key not in self._defined:
            return {key}
        columns = (column for expression in self._defined[key] for column in _columns_kept_by(expression))
        return {heading for column in columns for heading in self.headings_behind(column.name, seen | {key})}

    def comparisons(self) -> Iterator[tuple[str, str]]:
        """A heading's key, and a text or number that the query compares its values with."""
        pairs = [(case.this, each.this) for case in self._tree.find_all(exp.Case) for each in case.args["ifs"]]
        for test in self._tree.find_all(exp.Predicate, exp.Nullif, exp.RegexpLike):
            sides = list(test.iter_expressions())
            pairs += [(one, other) for one in sides for other in sides]
        for one, other in pairs:
            for column in _columns_kept_by(one) if isinstance(other, exp.Literal) else ():
                keys = {heading_key(column.name), *self.headings_behind(column.name)}
                yield from ((key, other.name) for key in sorted(keys))


def _columns_kept_by(expression: Any) -> list[exp.Column]:
    if isinstance(expression, KEEP_THE_VALUE):
        return [column for inner in expression.iter_expressions() for column in _columns_kept_by(inner)]
    return [expression] if isinstance(expression, exp.Column) else []
