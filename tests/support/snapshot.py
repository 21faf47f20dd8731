"""The snapshot: every published table of one year, from inputs that give every figure a value."""

import lzma
import os
from functools import cache
from pathlib import Path

import numpy as np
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


def assert_as_pinned(name, rows):
    assert list(rows) == list(expected(name)), f"The columns of {name} have changed."
    _assert_same_values(name, rows)


def _assert_same_values(name, rows):
    assert len(rows) == len(expected(name)), f"The number of rows in {name} has changed."
    assert_same_rows(name, _with_log_p_values(rows), _with_log_p_values(expected(name)[list(rows)]), TOLERANCE)


def _with_log_p_values(rows):
    """A p-value can be far smaller than the tolerance."""
    names = [name for name in rows if name == "p_value" or name.endswith("_p")]
    return rows.assign(**{name: np.log(pd.to_numeric(rows[name]).clip(lower=1e-300)) for name in names})


def is_as_pinned(name, rows):
    """Whether the key and any other columns that are given have their pinned values."""
    try:
        _assert_same_values(name, rows)
    except AssertionError:
        return False
    return True


def renew(name, rows):
    """A table that has not moved keeps its file, so that a commit shows which did."""
    if not (path_of(name).exists() and list(rows) == list(expected(name)) and is_as_pinned(name, rows)):
        path_of(name).write_bytes(lzma.compress(rows.to_csv(index=False, float_format="%.8g").encode()))
        expected.cache_clear()


def figures_of(name):
    table = CATALOG.tables[name]
    return [each.name for each in table.columns if each.kind in ("float", "int", "flag") and each.name not in table.key]


def halved(values):
    if pd.api.types.is_bool_dtype(values):
        return ~values
    return values // 2 if pd.api.types.is_integer_dtype(values) else values / 2
