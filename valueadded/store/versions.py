"""What code made a result. Versions come from content, so nobody has to remember to raise one."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import valueadded
from valueadded.store.files import digest

PACKAGES = ("valueadded", "assets", "checks", "pipelines")
SOURCE_SUFFIXES = (".py", ".toml", ".html", ".css", ".js")
LIBRARIES = (
    *("dagster", "duckdb", "great-expectations", "jinja2", "linearmodels", "matplotlib", "numpy", "openpyxl"),
    *("pandas", "pyarrow", "pyreadstat", "scipy", "xlsxwriter"),
)


@cache
def code_versions() -> dict[str, Any]:
    root = Path(valueadded.__file__).parent.parent
    source = {
        path.relative_to(root).as_posix(): hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
        for package in PACKAGES
        for path in (root / package).rglob("*")
        if path.suffix in SOURCE_SUFFIXES
    }
    return {
        "valueadded": valueadded.__version__,
        "source_sha256": digest(source),
        "python": platform.python_version(),
        "libraries": {name: metadata.version(name) for name in LIBRARIES},
    }


@cache
def code_version() -> str:
    return digest(code_versions())
