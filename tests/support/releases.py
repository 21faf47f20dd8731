"""What earlier releases wrote and offered."""

import json
import tarfile
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

FOLDER = Path(__file__).parent.parent / "releases"
RELEASES = sorted(path.stem for path in FOLDER.glob("*.json"))


def offered_by(release):
    return json.loads((FOLDER / f"{release}.json").read_text())


def unpack_release(release, root):
    with tarfile.open(FOLDER / f"{release}.tar.xz") as archive:
        archive.extractall(root, filter="data")
    data, out = root / "data", root / "out"
    return SimpleNamespace(root=root, data=data, out=out, run=("run", "--data", data, "--out", out))


def first_difference(now, then, added=()):
    """The first difference beyond rounding between two versions of a table, or nothing. `added` are new columns."""
    then = then.drop(columns=[name for name in added if name in then])
    try:
        pd.testing.assert_frame_equal(now[list(then)].reset_index(drop=True), then, rtol=1e-6, atol=1e-7)
    except AssertionError as difference:
        return str(difference)
    return ""


def key_paths(value, prefix=""):
    """Every key in some JSON, with dots between it and those that it lies under."""
    if isinstance(value, dict):
        inner = (key_paths(each, f"{prefix}{key}.") for key, each in value.items())
        return {f"{prefix}{key}" for key in value}.union(*inner)
    return set().union(*(key_paths(each, prefix) for each in value)) if isinstance(value, list) else set()
