"""The examples, and comparing results with their expected tables."""

import io
import lzma
from pathlib import Path

import numpy as np
import pandas as pd

from valueadded.catalog import CATALOG

FOLDER = Path(__file__).parent.parent / "examples"
NAMES = ("district", "rough-district", "england")
# The expected tables have ten significant digits.
TOLERANCE = 1e-7


def read_text(source):
    return pd.read_csv(source, dtype="str", keep_default_na=False)


def table(text):
    """A frame of text from indented CSV."""
    return read_text(io.StringIO("\n".join(line.strip() for line in text.strip().splitlines())))


def example(name, part="data"):
    return {path.name.split(".")[0]: read_text(path) for path in sorted((FOLDER / name / part).iterdir())}


def unpack(name, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for path in (FOLDER / name / "data").iterdir():
        (folder / path.stem).write_bytes(lzma.decompress(path.read_bytes()))
    return folder


def save(tables, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder


def published(out, name):
    """A table's CSV files for all years, as text."""
    return pd.concat(map(read_text, sorted(out.glob(f"[0-9][0-9][0-9][0-9]/{name}.csv"))), ignore_index=True)


def assert_same_rows(name, found, expected, tolerance):
    key = list(CATALOG.tables[name].key)
    found, expected = (
        frame[list(expected)].astype("str").fillna("").sort_values(key, ignore_index=True)
        for frame in (found, expected)
    )
    for column in expected:
        where = f"{name}.{column}"
        if CATALOG.tables[name].column(column).kind == "float":
            numbers = (frame[column].replace("", "nan").astype(float) for frame in (found, expected))
            np.testing.assert_allclose(*numbers, rtol=tolerance, atol=tolerance, err_msg=where)
        else:
            # Not a plain assert: where CI is set, pytest diffs unequal lists whole, which is very slow for a long one.
            texts = (frame[column].str.lower().to_numpy(object) for frame in (found, expected))
            np.testing.assert_array_equal(*texts, err_msg=where)


def assert_as_expected(name, results):
    for table_name, expected in example(name, "expected").items():
        assert_same_rows(table_name, results(table_name), expected, TOLERANCE)
