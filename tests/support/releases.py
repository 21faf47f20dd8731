"""What earlier releases wrote and offered."""

import json
import tarfile
from pathlib import Path
from types import SimpleNamespace

FOLDER = Path(__file__).parent.parent / "releases"
RELEASES = sorted(path.stem for path in FOLDER.glob("*.json"))


def offered_by(release):
    return json.loads((FOLDER / f"{release}.json").read_text(encoding="utf-8"))


def unpack_release(release, root):
    with tarfile.open(FOLDER / f"{release}.tar.xz") as archive:
        archive.extractall(root, filter="data")
    data, out = root / "data", root / "out"
    return SimpleNamespace(root=root, data=data, out=out, run=("run", "--data", data, "--out", out))


def key_paths(value, prefix=""):
    """Every key in some JSON, with dots between it and those that it lies under."""
    if isinstance(value, dict):
        inner = (key_paths(each, f"{prefix}{key}.") for key, each in value.items())
        return {f"{prefix}{key}" for key in value}.union(*inner)
    return set().union(*(key_paths(each, prefix) for each in value)) if isinstance(value, list) else set()
