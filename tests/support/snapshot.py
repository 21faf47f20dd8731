"""The snapshot: every published table of one year, from inputs that give every figure a value."""

import lzma
import os
from functools import cache
from pathlib import Path

import pandas as pd

from tests.support.examples import assert_same_rows, read_text
from tests.support.pages import Published
from valueadded.catalog import CATALOG

FOLDER = Path(__file__).parent.parent / "snapshot"
YEAR = 2024
TABLES = [name for name in CATALOG.published if name != "check_results"]
RENEWING = bool(os.environ.get("UPDATE_SNAPSHOT"))
# Eight digits are stored. Processors differ in the last few of sixteen, and iterative fits in more.
TOLERANCE = 1e-6


@cache
def computed():
    tables = {path.name.split(".")[0]: read_text(path) for path in sorted((FOLDER / "input").iterdir())}
    return Published(tables, YEAR, FOLDER / "valueadded.toml")


def path_of(name):
    return FOLDER / "expected" / f"{name}.csv.xz"


@cache
def expected(name):
    return read_text(path_of(name))


def assert_as_pinned(name, rows, columns=None):
    """Compares every column, or the key and some columns."""
    assert list(rows) == list(expected(name)), f"The columns of {name} have changed."
    assert len(rows) == len(expected(name)), f"The number of rows in {name} has changed."
    pinned = expected(name)[[*CATALOG.tables[name].key, *columns]] if columns else expected(name)
    assert_same_rows(name, rows, pinned, TOLERANCE)


def is_as_pinned(name, rows, columns=None):
    try:
        assert_as_pinned(name, rows, columns)
    except AssertionError:
        return False
    return True


def renew(name, rows):
    """A table that has not moved keeps its file, so that a commit shows which did."""
    if not (path_of(name).exists() and is_as_pinned(name, rows)):
        path_of(name).write_bytes(lzma.compress(rows.to_csv(index=False, float_format="%.8g").encode()))
        expected.cache_clear()


def figures_of(name):
    table = CATALOG.tables[name]
    return [each.name for each in table.columns if each.kind in ("float", "int", "flag") and each.name not in table.key]


def halved(values):
    if pd.api.types.is_bool_dtype(values):
        return ~values
    return values // 2 if pd.api.types.is_integer_dtype(values) else values / 2
