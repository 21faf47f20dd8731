"""Which files in a data folder hold which table."""

from collections.abc import Iterable
from pathlib import Path

from valueadded.common.errors import ValueAddedError
from valueadded.common.text import fold, suggestion
from valueadded.reading.problems import Findings, Problem
from valueadded.settings import Settings
from valueadded.steps.catalog import Catalog

SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".dta", ".sav")
UNREAD_DATA_SUFFIXES = (".xls", ".xlsm", ".xlsb", ".ods", ".zip", ".gz", ".json", ".sas7bdat")
FORMATS = f"{', '.join(SUFFIXES[:-1])} or {SUFFIXES[-1]}"


def wanted_inputs(catalog: Catalog, settings: Settings) -> list[str]:
    return [each.name for method in catalog.switched_on(settings) for each in method.inputs]


def find_sources(folder: Path, catalog: Catalog, settings: Settings, findings: Findings) -> dict[str, list[Path]]:
    if not folder.is_dir():
        raise ValueAddedError(f"The data folder {folder} does not exist, or is not a folder.")
    entries = _visible(folder.iterdir())
    sources, reported = {}, set()
    wanted = wanted_inputs(catalog, settings)
    for name in wanted:
        before = len(findings.problems)
        if files := _files_of(name, folder, entries, settings, findings):
            sources[name] = files
        elif len(findings.problems) > before:
            reported.add(name)

    claimed = {file.relative_to(folder).parts[0] for files in sources.values() for file in files}
    spare = [entry for entry in entries if entry.name not in claimed and entry.suffix != ".toml"]
    missing = missing_tables(set(sources) | reported, catalog, settings)
    for name in (name for name in wanted if name not in sources and name not in reported):
        near = [entry.name for entry in spare if suggestion(name, [entry.stem.lower()], cutoff=0.7)]
        hint = suggestion(name, near, cutoff=0)
        if name in missing:
            remedy = f"Add {name} as {FORMATS}, or a folder {name}/, or give its name in tables.{name}.file.{hint}"
            findings.problems.append(Problem(name, "this table is missing", remedy))
        elif hint:
            findings.notice(f"There is no table {name}, so none was read.{hint}")
    return sources


def missing_tables(present: set[str], catalog: Catalog, settings: Settings) -> list[str]:
    """The tables that those present cannot do without. With none present, those of the first method."""
    wanted = wanted_inputs(catalog, settings)
    signs = present.intersection(wanted) or set(wanted[:1])
    needed = [*signs, *(name for method in catalog.switched_on(settings) for name in method.requires(signs))]
    return [name for name in wanted if name in needed and name not in present]


def _visible(paths: Iterable[Path]) -> list[Path]:
    """Without hidden files, and the lock files that Excel leaves beside an open workbook."""
    return sorted(path for path in paths if not path.name.startswith((".", "~$")))


def _files_of(name: str, folder: Path, entries: list[Path], settings: Settings, findings: Findings) -> list[Path]:
    if name in settings.tables and (pattern := settings.tables[name].file):
        places = [folder / pattern] if (folder / pattern).exists() else _visible(folder.glob(pattern))
        if not places:
            hint = suggestion(pattern, [entry.name for entry in entries])
            findings.problems.append(Problem(pattern, "no such file", f"Correct tables.{name}.file.{hint}"))
    else:
        named = [entry for entry in entries if fold(entry.stem) == fold(name)]
        places = [entry for entry in named if entry.is_dir() or entry.suffix.lower() in SUFFIXES]
        if len(places) > 1:
            problem = f"it could be any of {', '.join(place.name for place in places)}"
            findings.problems.append(Problem(name, problem, f"Keep one, or move the files into a folder {name}/."))
            return []
        if not places:
            findings.problems += [
                _unread(entry.name) for entry in named if entry.suffix.lower() in UNREAD_DATA_SUFFIXES
            ]
    return [file for place in places for file in (_inside(place, folder, findings) if place.is_dir() else [place])]


def _inside(place: Path, folder: Path, findings: Findings) -> list[Path]:
    files = []
    for path in _visible(place.iterdir()):
        shown = path.relative_to(folder).as_posix()
        if path.is_file() and path.suffix.lower() in SUFFIXES:
            files.append(path)
        elif path.suffix.lower() in UNREAD_DATA_SUFFIXES:
            findings.problems.append(_unread(shown))
        else:
            findings.notice(f"{shown} is not a {FORMATS} file, and was not read.")
    if not files:
        findings.problems.append(Problem(f"{place.name}/", "the folder holds no data file", "Fill it, or remove it."))
    return files


def _unread(name: str) -> Problem:
    return Problem(name, "this format is not read", f"Save it as {FORMATS}.")
