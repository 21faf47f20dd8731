"""Which files in a data folder hold which table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from valueadded.core.catalog import Catalog
from valueadded.core.errors import ValueAddedError
from valueadded.core.method import Input
from valueadded.core.settings import Settings
from valueadded.core.settings.reading import Export, Source, TableMapping, is_inside_folder
from valueadded.core.text import fold, suggestion
from valueadded.reading.account import FileAccount, unread_files
from valueadded.reading.exports.export_files import ExportFiles, files_of, layout_for
from valueadded.reading.exports.layouts import Layout, layouts_of
from valueadded.reading.files import (
    FORMATS,
    SUFFIXES,
    TEXT_SUFFIXES,
    UNREAD_DATA_SUFFIXES,
    DataFile,
    matching,
    split_sheet,
    visible,
)
from valueadded.reading.problems import Findings, Problem, UnreadableFile

if TYPE_CHECKING:
    from valueadded.reading.query_text import QueryText

MISSING_TABLE = "this table is missing"


@dataclass(frozen=True)
class ResolvedSource:
    """One of a table's sources, with the files that it stands for in this folder."""

    source: Source
    files: dict[str, list[DataFile]]  # By the name or pattern that found them.
    query: "QueryText | None" = None
    export: ExportFiles | None = None

    @property
    def every_file(self) -> list[DataFile]:
        """All the files that it reads."""
        return [file for files in self.files.values() for file in files]


def wanted_inputs(catalog: Catalog, settings: Settings) -> list[str]:
    """The tables that users may supply."""
    return [each.name for method in catalog.switched_on(settings) for each in method.inputs if each.is_supplied]


def find_sources(folder: Path, catalog: Catalog, settings: Settings, findings: Findings) -> dict[str, list[Path]]:
    """Every file on disk that each table depends on, in the order in which they are read."""
    return {
        name: list(dict.fromkeys(file.path for resolved in of_table for file in resolved.every_file))
        for name, of_table in resolve_sources(folder, catalog, settings, findings).items()
    }


def files_not_in(by_table: Mapping[str, list[ResolvedSource]], folder: Path, settings: Settings) -> list[FileAccount]:
    """The account of each file in the folder that none of these sources reads."""
    read = (file for each in by_table.values() for resolved in each for file in resolved.every_file)
    return unread_files(folder, read, settings.input)


def find_unread(folder: Path, catalog: Catalog, settings: Settings) -> list[FileAccount]:
    """The account of each file in the folder that would not be read under some settings."""
    return files_not_in(resolve_sources(folder, catalog, settings, Findings()), folder, settings)


def resolve_sources(
    folder: Path, catalog: Catalog, settings: Settings, findings: Findings
) -> dict[str, list[ResolvedSource]]:
    """The sources of each table, with their files. A missing table or file is added to `findings`."""
    if not folder.is_dir():
        raise ValueAddedError(f"The data folder {folder} does not exist, or is not a folder.")
    finder = _Finder(folder, findings)
    found, reported = {}, set()
    wanted = wanted_inputs(catalog, settings)
    layouts = layouts_of(catalog) if settings.exports else {}
    exports = [each for export in settings.exports if (each := finder.export(export, layout_for(export, layouts)))]
    for name in wanted:
        before, mapping = len(findings.problems), settings.tables.get(name, TableMapping())
        is_exported = any(name in export.tables for export in settings.exports)
        of_table = [_of_export(each.only_for(name), mapping) for each in exports if name in each.settings.tables]
        sources = mapping.each_source() if mapping.names_files or not is_exported else []
        of_table += [resolved for source in sources if (resolved := finder.resolve(catalog.inputs[name], source))]
        if of_table := [resolved for resolved in of_table if resolved.every_file]:
            found[name] = of_table
        elif len(findings.problems) > before or (is_exported and findings.problems):
            reported.add(name)

    found = _without_namesakes(found, catalog, settings)
    claimed = {file.name.split("/")[0] for each in found.values() for resolved in each for file in resolved.every_file}
    spare = [entry for entry in finder.entries if entry.name not in claimed and entry.suffix != ".toml"]
    missing = missing_tables(set(found) | reported, catalog, settings)
    for name in (name for name in wanted if name not in found and name not in reported):
        near = [entry.name for entry in spare if _is_near(name, entry.stem)]
        hint = suggestion(name, near, cutoff=0)
        if name in missing:
            remedy = f"Add {name} as {FORMATS}, or a folder {name}/, or give its name in tables.{name}.file.{hint}"
            remedy = f"{remedy} {catalog.inputs[name].obtained or _if_alone(name, found, catalog)}".rstrip()
            findings.problems.append(Problem(name, MISSING_TABLE, remedy))
        elif hint:
            findings.notice(f"There is no table {name}, so none was read.{hint}")
    return found


def _if_alone(missing: str, found: Collection[str], catalog: Catalog) -> str:
    """What is said of a lone table, which is why its method needs a `missing` one."""
    method = next(each for each in catalog.methods.values() if missing in (table.name for table in each.inputs))
    present = [each for each in method.inputs if each.name in found]
    return present[0].if_alone if len(present) == 1 else ""


def _of_export(export: ExportFiles, mapping: TableMapping) -> ResolvedSource:
    files = {role: [file for file, _ in own] for role, own in export.files.items()}
    return ResolvedSource(mapping.for_exports(), files, export=export)


def _without_namesakes(
    found: dict[str, list[ResolvedSource]], catalog: Catalog, settings: Settings
) -> dict[str, list[ResolvedSource]]:
    """A file that is mapped to one method's table does not start another method just by having a table's name."""
    kept: dict[str, list[ResolvedSource]] = {}
    mapped = {*settings.tables, *(name for export in settings.exports for name in export.tables)}
    for method in catalog.switched_on(settings):
        own = {each.name: found[each.name] for each in method.inputs if each.name in found}
        others = [resolved for name in mapped - own.keys() for resolved in found.get(name, ())]
        taken = {file for resolved in others for file in resolved.every_file}
        files = {file for of_table in own.values() for resolved in of_table for file in resolved.every_file}
        if own.keys() & mapped or not files <= taken:
            kept |= own
    return kept


def _is_near(name: str, stem: str) -> bool:
    """A misspelling, or the name with something after it, as in `NAME (1)` and `NAME_2024`."""
    numbered = fold(stem).startswith(fold(name)) and fold(stem).removeprefix(fold(name)).isdecimal()
    return numbered or bool(suggestion(name, [stem.lower()], cutoff=0.7))


def missing_tables(present: set[str], catalog: Catalog, settings: Settings) -> list[str]:
    """The tables that those present cannot do without. With none present, those of the first method."""
    wanted = wanted_inputs(catalog, settings)
    signs = present.intersection(wanted) or set(wanted[:1])
    needed = [*signs, *(name for method in catalog.switched_on(settings) for name in method.requires(signs))]
    return [name for name in wanted if name in needed and name not in present]


class _Finder:
    def __init__(self, folder: Path, findings: Findings) -> None:
        self.folder, self.findings = folder, findings
        self.entries = [DataFile.at(folder, path) for path in visible(folder.iterdir())]

    def export(self, export: Export, layout: Layout) -> ExportFiles | None:
        """Its files are its own from then on, and none of them is taken for the table whose name it has."""

        def find(pattern: str, setting: str) -> list[DataFile]:
            files = self._files_in(self._matching(pattern, setting), Source()) if is_inside_folder(pattern) else None
            if files is None or not self._are_inside(files):
                raise UnreadableFile(f"{pattern} is outside the data folder", "Copy the file into the folder.")
            return files

        try:
            files = files_of(export, layout, self.folder, find)
        except UnreadableFile as fault:
            self.findings.problems.append(fault.as_problem(f"The export {export.layout}"))
            return None
        own = {file for each in files.values() for file, _ in each}
        self.entries = [entry for entry in self.entries if entry not in own]
        return ExportFiles(layout, export, files)

    def resolve(self, table: Input, source: Source) -> ResolvedSource | None:
        setting = f"tables.{table.name}.{'file' if source.sql is None else 'sql'}"
        try:
            if source.sql is not None:
                return self._queried(source, source.sql, setting)
            places = self._matching(source.file, setting) if source.file else self._named(table, source)
            files = self._files_in(places, source)
            if source.file and not self._are_inside(files):
                raise UnreadableFile("it is a link to a file outside the data folder", "Copy the file into the folder.")
        except UnreadableFile as fault:
            self.findings.problems.append(fault.as_problem(source.file or setting))
            return None
        return ResolvedSource(source, {source.file or table.name: files}) if files else None

    def _queried(self, source: Source, sql: str, setting: str) -> ResolvedSource | None:
        from valueadded.reading.query_text import QueryText  # Few configurations need its parser.

        query, files = QueryText.parse(sql), {}
        outside = UnreadableFile("the query names a file outside the data folder", "Copy the file into the folder.")
        for name in query.files:
            pattern = split_sheet(name)[0]
            if not is_inside_folder(pattern) or "://" in pattern:
                raise outside
            places = matching(self.folder, pattern) or self._with_stem({pattern}, source)
            if len(places) > 1 and not set(pattern) & set("*?["):
                raise UnreadableFile(f"{name} could be any of {_names(places)}", "Give the whole of its name.")
            if not places:
                raise UnreadableFile(f"there is no file {pattern!r}", f"Correct the query.{self._hint(pattern)}")
            files[name] = self._files_in(places, source)
            if not self._are_inside(files[name]):
                raise outside
        return ResolvedSource(source, files, query) if all(files.values()) else None

    def _are_inside(self, files: list[DataFile]) -> bool:
        return all(file.path.resolve().is_relative_to(self.folder.resolve()) for file in files)

    def _matching(self, pattern: str, setting: str) -> list[DataFile]:
        if not (places := matching(self.folder, pattern)):
            raise UnreadableFile(
                "no such file" + f" as {pattern}" * setting.startswith("exports"),
                f"Correct {setting}.{self._hint(pattern)}",
            )
        return places

    def _hint(self, pattern: str) -> str:
        return suggestion(pattern, [entry.name for entry in self.entries])

    def _with_stem(self, stems: set[str], source: Source) -> list[DataFile]:
        named = [entry for entry in self.entries if fold(entry.stem) in map(fold, stems)]
        return [entry for entry in named if entry.path.is_dir() or entry.suffix in _readable(source)]

    def _named(self, table: Input, source: Source) -> list[DataFile]:
        name = table.name
        places = self._with_stem({name}, source) or self._with_stem(set(table.other_files), source)
        if len(places) > 1:
            remedy = f"Keep one, or move the files into a folder {name}/."
            self.findings.problems.append(Problem(name, f"it could be any of {_names(places)}", remedy))
            return []
        for entry in () if places else self.entries:
            if fold(entry.name.partition(".")[0]) != fold(name):
                continue
            if entry.suffix in UNREAD_DATA_SUFFIXES:
                self._unread(entry)
            elif entry.suffix in (*SUFFIXES, *TEXT_SUFFIXES, ""):
                remedy = f'Rename it, or set tables.{name}.file = "{entry.name}".'
                self.findings.problems.append(Problem(entry.name, f"it looks like {name}, but was not read", remedy))
        return places

    def _files_in(self, places: list[DataFile], source: Source) -> list[DataFile]:
        return [file for place in places for file in (self._inside(place, source) if place.path.is_dir() else [place])]

    def _inside(self, place: DataFile, source: Source) -> list[DataFile]:
        files = []
        for entry in (DataFile.at(self.folder, path) for path in visible(place.path.iterdir())):
            if not entry.path.is_dir() and entry.suffix in _readable(source):
                files.append(entry)
            elif entry.suffix in UNREAD_DATA_SUFFIXES:
                self._unread(entry)
        if not files:
            problem = Problem(f"{place.name}/", "the folder holds no data file", "Fill it, or remove it.")
            self.findings.problems.append(problem)
        return files

    def _unread(self, file: DataFile) -> None:
        self.findings.problems.append(Problem(file.name, "this format is not read", f"Save it as {FORMATS}."))


def _readable(source: Source) -> tuple[str, ...]:
    return (*SUFFIXES, *TEXT_SUFFIXES) if source.positions else SUFFIXES


def _names(files: list[DataFile]) -> str:
    return ", ".join(file.name for file in files)
