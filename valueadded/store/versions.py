"""What code made a result. Versions come from content, so nobody has to remember to raise one."""

import ast
import hashlib
import platform
import sys
from collections.abc import Callable, Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import valueadded
from valueadded.store.files import digest

PACKAGES = ("valueadded", "assets", "checks", "pipelines")
SOURCE_SUFFIXES = (".py", ".toml", ".html", ".css", ".js")
NUMERICAL_LIBRARIES = ("great-expectations", "linearmodels", "numpy", "pandas", "pyarrow", "scipy")
OTHER_LIBRARIES = ("dagster", "duckdb", "jinja2", "matplotlib", "openpyxl", "pyreadstat", "sqlglot", "xlsxturbo")


@cache
def code_versions() -> dict[str, Any]:
    """All that is installed, as a manifest records it."""
    added = {entry.module.partition(".")[0] for entry in metadata.entry_points(group="valueadded.methods")}
    root = _location("valueadded").parent
    places = [*(root / package for package in PACKAGES), *(_location(name) for name in added if name in sys.modules)]
    source = {
        path.relative_to(place.parent).as_posix(): _checksum(path)
        for place in places
        for path in (place, *place.rglob("*"))
        if path.suffix in SOURCE_SUFFIXES
    }
    return {
        "valueadded": valueadded.__version__,
        "source_sha256": digest(source),
        "python": platform.python_version(),
        "libraries": _libraries(sorted(NUMERICAL_LIBRARIES + OTHER_LIBRARIES)),
    }


@cache
def code_version() -> str:
    return digest(code_versions())


def own_code_version(function: Callable[..., Any]) -> str:
    """The version of a function's module, of the project's modules that it imports, and of the numerical libraries."""
    return _module_version(getattr(function, "func", function).__module__)


@cache
def _module_version(module: str) -> str:
    ours = {*PACKAGES, module.partition(".")[0]}
    found: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in found and name.partition(".")[0] in ours and (path := _file_of(name)):
            found[name] = _source_version(path)
            waiting += _imports(path)
    return digest([found, _numerical_libraries()])


@cache
def _numerical_libraries() -> dict[str, str]:
    return _libraries(NUMERICAL_LIBRARIES)


def _libraries(names: Iterable[str]) -> dict[str, str]:
    return {name: metadata.version(name) for name in names}


def _location(package: str) -> Path:
    """The folder of an imported package, or the file of a lone module."""
    file = Path(str(sys.modules[package].__file__))
    return file.parent if file.name == "__init__.py" else file


@cache
def _file_of(module: str) -> Path | None:
    package, *inner = module.split(".")
    place = _location(package).with_suffix("").joinpath(*inner)
    return next((path for path in (place / "__init__.py", place.with_suffix(".py")) if path.is_file()), None)


@cache
def _imports(path: Path) -> list[str]:
    """What a file may import when it runs. A name imported from a package may itself be a module."""
    names = []
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level:
            raise ValueError(f"{path} has a relative import, which its steps' versions could not follow.")
        elif isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    return names


@cache
def _source_version(path: Path) -> str:
    """A package's `data` folder holds published constants, which count as part of its code."""
    return digest([_checksum(file) for file in (path, *sorted(path.parent.glob("data/*.toml")))])


@cache
def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
