"""An expectation's `row_condition`. Great Expectations would have pandas run it as code, so it is worked out here."""

import ast
import io
import operator
import re
import tokenize
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import pandas as pd

from valueadded.core.text import suggestion

HOW_TO_WRITE = "Compare columns with values, as in subject == 'math' and grade >= 4"


def _is_in(values: Any, listed: Any) -> Any:
    return values.isin(listed if isinstance(listed, list) else [listed])


OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Eq: lambda left, right: _is_in(left, right) if isinstance(right, list) else left == right,
    ast.NotEq: lambda left, right: ~_is_in(left, right) if isinstance(right, list) else left != right,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: _is_in,
    ast.NotIn: lambda values, listed: ~_is_in(values, listed),
    ast.And: operator.and_,
    ast.Or: operator.or_,
    ast.Not: operator.invert,
    ast.Invert: operator.invert,
    ast.USub: operator.neg,
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
}
METHODS: dict[str, Callable[..., Any]] = {
    "isna": pd.Series.isna,
    "isnull": pd.Series.isna,
    "notna": pd.Series.notna,
    "notnull": pd.Series.notna,
    "isin": _is_in,
    "between": pd.Series.between,
    "abs": pd.Series.abs,
    "str.startswith": lambda texts, start: texts.str.startswith(start),
    "str.endswith": lambda texts, end: texts.str.endswith(end),
    "str.contains": lambda texts, pattern: texts.str.contains(pattern),
    "str.len": lambda texts: texts.str.len(),
}


def rows_meeting(condition: Any, frame: pd.DataFrame) -> pd.DataFrame:
    """Raises ValueError, in words, for a condition that is not a plain test of the frame's columns."""
    try:
        met = _value(_parsed(_as_text(condition)), frame)
    except (SyntaxError, tokenize.TokenError, KeyError, RecursionError):
        raise ValueError(f"it cannot be read. {HOW_TO_WRITE}") from None
    except (TypeError, AttributeError, ArithmeticError, re.error):
        raise ValueError(f"it mixes text, numbers and tests that do not go together. {HOW_TO_WRITE}") from None
    if not isinstance(met, pd.Series) or not pd.api.types.is_bool_dtype(met):
        raise ValueError(f"it is not true or false of each row. {HOW_TO_WRITE}")
    return frame[met.fillna(False)]


def _as_text(condition: Any) -> str:
    """Great Expectations also takes a condition as a table of its parts."""
    if not isinstance(condition, Mapping):
        return str(condition)
    kind = condition["type"]
    if kind in ("and", "or"):
        return f" {kind} ".join(f"({_as_text(each)})" for each in condition["conditions"])
    if kind == "pass_through":
        return str(condition["pass_through_filter"])
    column = f"col({condition['column']['name']!r})"
    if kind == "nullity":
        return f"{column}.isna()" if condition["is_null"] else f"{column}.notna()"
    return f"{column} {condition['operator'].lower().replace('_', ' ')} {condition['parameter']!r}"


def _parsed(text: str) -> ast.expr:
    """As in pandas, a name may stand in backticks, and & and | bind as loosely as `and` and `or`."""
    text = re.sub(r"`([^`]*)`", lambda found: f"col({found[1]!r})", text)
    tokens = tokenize.generate_tokens(io.StringIO(f"({text}\n)").readline)
    return ast.parse(
        " ".join({"&": "and", "|": "or"}.get(each.string, each.string) for each in tokens), mode="eval"
    ).body


def _value(node: ast.expr, frame: pd.DataFrame) -> Any:
    match node:
        case ast.Constant(value):
            return value
        case ast.List(items) | ast.Tuple(items):
            return [_value(item, frame) for item in items]
        case ast.Name(name) | ast.Call(ast.Name("col"), [ast.Constant(str(name))], []):
            if name not in frame:
                raise ValueError(f"the table has no column {name!r}.{suggestion(name, list(frame))}".rstrip("."))
            return frame[name]
        case ast.Call(ast.Name("date"), [ast.Constant(str(day))], []):
            return pd.Timestamp(day)
        case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
            return OPERATORS[type(op)](_value(operand, frame))
        case ast.BinOp(left, op, right) if type(op) in OPERATORS:
            return OPERATORS[type(op)](_value(left, frame), _value(right, frame))
        case ast.BoolOp(op, parts):
            return reduce(OPERATORS[type(op)], (_value(part, frame) for part in parts))
        case ast.Compare(first, ops, others) if all(type(op) in OPERATORS for op in ops):
            sides = [_value(side, frame) for side in (first, *others)]
            return reduce(operator.and_, (OPERATORS[type(op)](*sides[at : at + 2]) for at, op in enumerate(ops)))
        case ast.Call(ast.Attribute(ast.Attribute(of, "str"), name), given, []) if f"str.{name}" in METHODS:
            return METHODS[f"str.{name}"](*(_value(each, frame) for each in (of, *given)))
        case ast.Call(ast.Attribute(of, name), given, []) if name.lower() in METHODS:
            return METHODS[name.lower()](*(_value(each, frame) for each in (of, *given)))
    raise ValueError(f"{ast.unparse(node)} is not allowed in a condition. {HOW_TO_WRITE}")
