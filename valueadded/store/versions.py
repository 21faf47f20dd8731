"""What code made a result. Versions come from content, so nobody has to remember to raise one."""

import ast
import hashlib
import platform
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from valueadded.aliases import present_name
from valueadded.core import __version__
from valueadded.store.files import digest, files_under

PACKAGES = ("valueadded", "assets", "checks", "pipelines")
NUMERICAL_LIBRARIES = ("duckdb", "great-expectations", "linearmodels", "numpy", "pandas", "pyarrow", "scipy")
OTHER_LIBRARIES = ("dagster", "jinja2", "matplotlib", "openpyxl", "pyreadstat", "sqlglot", "xlsxwriter")


@cache
def code_versions() -> dict[str, Any]:
    """All that is installed, as a manifest records it."""
    added = {entry.module.partition(".")[0] for entry in metadata.entry_points(group="valueadded.methods")}
    root = _location("valueadded").parent
    places = [*(root / package for package in PACKAGES), *(_location(name) for name in added if name in sys.modules)]
    source = {
        path.relative_to(place.parent).as_posix(): _checksum(path) for place in places for path in _files_in(place)
    }
    return {
        "valueadded": __version__,
        "source_sha256": digest(source),
        "python": platform.python_version(),
        "libraries": _libraries(sorted(NUMERICAL_LIBRARIES + OTHER_LIBRARIES)),
    }


@cache
def code_version() -> str:
    """One digest of all the code and the libraries that can change a result."""
    return digest(code_versions())


def own_code_version(function: Callable[..., Any]) -> str:
    """The version of all that a function can read besides its arguments: its files, and the numerical libraries."""
    return _module_version(getattr(function, "func", function).__module__)


@cache
def _module_version(module: str) -> str:
    return digest([{name: _checksum(path) for name, path in files_behind(module).items()}, _numerical_libraries()])


def files_behind(module: str) -> dict[str, Path]:
    """A module, the project's modules that it imports at any remove, and every data file in their packages."""
    ours = {*PACKAGES, module.partition(".")[0]}
    modules: dict[str, Path] = {}
    waiting = [module]
    while waiting:
        name = present_name(waiting.pop())
        if name not in modules and name.partition(".")[0] in ours and (path := _file_of(name)):
            modules[name] = path
            # A package's settings reach its steps as an argument, and bring code of their own.
            waiting += [name.rpartition(".")[0], f"{name}.settings", *_imports(path)]
    packages = {name: path.parent for name, path in modules.items() if path.name == "__init__.py"}
    return modules | {
        f"{name}/{path.relative_to(folder).as_posix()}": path
        for name, folder in packages.items()
        for path in _data_files(folder)
    }


def _files_in(place: Path) -> list[Path]:
    """A lone module, or all of a package's files but those that Python and editors leave beside them."""
    inside = (place / name for name in files_under(place) if not re.search(r"(^|/)(\.|__pycache__/)|~$", name))
    return [place] if place.is_file() else list(inside)


@cache
def _data_files(package: Path) -> list[Path]:
    """Those of a package within this one belong to that."""
    inner = [path.parent for path in package.glob("*/__init__.py")]
    return [path for path in _files_in(package) if path.suffix != ".py" and not any(map(path.is_relative_to, inner))]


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
    for node in _run_statements(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level:
            raise ValueError(f"{path} has a relative import, which its steps' versions could not follow.")
        elif isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    return names


def _run_statements(node: ast.AST) -> Iterator[ast.AST]:
    """All statements, in functions too, but for those that only a type checker reads."""
    for child in ast.iter_child_nodes(node):
        is_for_types = isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"
        if not isinstance(child, ast.expr) and not is_for_types:
            yield child
            yield from _run_statements(child)


@cache
def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
