"""The files that each export of a configuration stands for in a data folder."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from valueadded.core.errors import UsageError
from valueadded.core.settings.reading import Export
from valueadded.core.text import fold, suggestion
from valueadded.reading.exports.layouts import Layout
from valueadded.reading.files import DataFile, matching, split_sheet

Found = dict[str, list[tuple[DataFile, str | None]]]  # By kind of file: each file, and the sheet that is meant.


@dataclass(frozen=True)
class ExportFiles:
    """An export's layout and settings, and its files by role."""

    layout: Layout
    settings: Export
    files: Found

    @property
    def main_file(self) -> str:
        """The name of the file by which messages call the export."""
        main_first = sorted(self.files, key=lambda role: not self.layout.files[role].is_main)
        return next(file.name for role in main_first for file, _ in self.files[role])

    def only_for(self, table: str) -> "ExportFiles":
        """The same export, with only the files that one table needs."""
        roles = self.layout.roles_for(table)
        return replace(
            self,
            layout=self.layout.only_for(table),
            files={role: own for role, own in self.files.items() if role in roles},
        )


def layout_for(export: Export, layouts: Mapping[str, Layout]) -> Layout:
    """The layout that an export names. It raises `UsageError` if the export's settings do not fit it."""
    if export.layout not in layouts:
        mistakes = [_unknown("layout", export.layout, layouts)]
    else:
        mistakes = list(_mistakes(export, layouts[export.layout]))
    if mistakes:
        raise UsageError("\n  ".join(["The configuration is wrong:", *mistakes]))
    return layouts[export.layout]


def _mistakes(export: Export, layout: Layout) -> Iterator[str]:
    for setting in ("tables", "files", "ids", "options"):
        known = getattr(layout, setting)
        yield from (_unknown(setting, name, known) for name in getattr(export, setting) if name not in known)
    for name in (name for name in export.tables if name in layout.tables and not layout.tables[name].sql):
        yield f"exports.tables: name the file of {name} in tables.{name}.file."
    for name, value in export.options.items():
        if name in layout.options and type(value) is not type(layout.options[name]):
            yield f"exports.options.{name} = {value!r}: give a value like {layout.options[name]!r}."
    for name, heading in export.ids.items():
        if not heading and not layout.ids.get(name, True):
            yield f"exports.ids.{name}: give the heading of the id that your other tables use."
    for name, role in layout.files.items():
        if role.needed_for and name not in export.files:
            yield f"exports.files.{name}: {layout.title} needs {role.called}, for {role.needed_for}."
    if not any(role.is_main for name, role in layout.files.items() if name in export.files):
        yield f"exports.files: give {' or '.join(name for name, role in layout.files.items() if role.is_main)}."


def _unknown(setting: str, name: str, known: Mapping[str, object]) -> str:
    return f"exports.{setting}: {name!r} is not one of {', '.join(known) or 'its own'}.{suggestion(name, list(known))}"


def files_of(export: Export, layout: Layout, folder: Path, find: Callable[[str, str], list[DataFile]]) -> Found:
    """`find` gives the files that a pattern in a setting stands for."""
    found: Found = {}
    for name, patterns in export.files.items():
        for pattern, sheet in map(split_sheet, [patterns] if isinstance(patterns, str) else patterns):
            found.setdefault(name, []).extend((file, sheet) for file in find(pattern, f"exports.files.{name}"))
    places = {
        file.name.rpartition("/")[0] for name, files in found.items() if layout.files[name].is_main for file, _ in files
    }
    for name, role in layout.files.items():
        if role.found_beside and name not in found:
            beside = (
                file for place in sorted(places) for file in matching(folder, f"{place}/{role.called}".lstrip("/"))
            )
            found[name] = [(file, None) for file in beside if fold(file.stem) == fold(Path(role.called).stem)]
    return found
