"""The configuration that `valueadded init` writes for a folder, and what it took each file for."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from valueadded.core.catalog import Catalog
from valueadded.core.errors import UsageError
from valueadded.core.text import fold, suggestion
from valueadded.reading.drafting import SURE, Fit, best_fit, draft_mapping, fit_of, likely_tables
from valueadded.reading.exports.choosing_ids import choose_ids
from valueadded.reading.exports.configuring import Configured, configure
from valueadded.reading.exports.layouts import layouts_of
from valueadded.reading.exports.recognising import Recognised, has_marks, recognise
from valueadded.reading.problems import Findings
from valueadded.reading.sources import missing_tables, resolve_sources
from valueadded.reading.survey import NotThisExport, Survey, SurveyedFile

SHOWN_HEADINGS = 8


@dataclass
class Starter:
    """A drafted configuration, the tables that it reads, and what to tell the user of each file."""

    mapping: str = ""  # TOML text. It is empty if the folder needs none.
    tables: set[str] = field(default_factory=set)  # Those that the folder then gives.
    files: list[str] = field(default_factory=list)  # A sentence for each file that may hold data.
    remarks: list[str] = field(default_factory=list)


def starter_for(folder: Path, catalog: Catalog, chosen: Sequence[str]) -> Starter:
    """The chosen exports, then any other that the folder holds, then a draft for the files that are left."""
    offered = [layout.offered_as for layout in layouts_of(catalog).values()]
    offered = list(dict.fromkeys([*offered, *(name for method in catalog.methods.values() for name in method.presets)]))
    for name in chosen:
        if name not in offered:
            raise UsageError(f"--from {name}: not one of {', '.join(offered)}.{suggestion(name, offered)}")
    if not folder.is_dir():
        if chosen:
            raise NotThisExport(f"The folder {folder} does not exist. Put the export in it first.")
        return Starter()
    return _Sorting(folder, catalog, chosen).starter()


class _Sorting:
    """Each file is taken for an export's, for a table by its name, or for a table by its headings, in that order."""

    def __init__(self, folder: Path, catalog: Catalog, chosen: Sequence[str]) -> None:
        self.folder, self.catalog, self.chosen = folder, catalog, chosen
        defaults = catalog.configuration.load()
        self.tables = catalog.supplied_tables(defaults)
        known = [
            *(table.names for table in self.tables.values()),
            *(each.headings for each in layouts_of(catalog).values()),
        ]
        self.survey = Survey(folder, defaults.input, chain(*known))
        self.said = self.survey.said

    def starter(self) -> Starter:
        exports = self._exports()
        mapping = self._configured(exports)
        mapping += self._presets()
        mapping += draft_mapping(self._drafts(mapping))
        tables = set(self._files_read(mapping))
        files = [f"{file.label}: {self.said[file]}" for file in self.survey.files]
        files += [f"{why}." for why in self.survey.unreadable]
        missing = missing_tables(tables, self.catalog, self.catalog.configuration.load()) if tables else []
        remarks = [
            f"{name}: not read, as it is not a kind of file that holds a table." for name in self.survey.not_data
        ]
        remarks += [f"Nothing here looks like the table {name}. Add it before you go on." for name in missing]
        return Starter(mapping, tables, sorted(files), remarks)

    def _files_read(self, mapping: str) -> dict[str, set[str]]:
        settings = self.catalog.configuration.load(tomllib.loads(mapping))
        supplies = resolve_sources(self.folder, self.catalog, settings, Findings())
        return {name: {file.name for each in own for file in each.every_file} for name, own in supplies.items()}

    def _own_table(self, file: SurveyedFile) -> str | None:
        """The table whose name a file or its folder has, if it also has that table's columns."""
        name = fold(re.split(r"[./]", file.name)[0])
        table = next((table for table in self.tables.values() if fold(table.name) == name), None)
        if table is None or any(has_marks(file, layout) for layout in layouts_of(self.catalog).values()):
            return None
        headings = fit_of(file, table).headings
        needed = (column.name for column in table.columns if not column.optional)
        return table.name if all(name in headings and headings[name][1] == SURE for name in needed) else None

    def _exports(self) -> list[Recognised]:
        layouts = sorted(layouts_of(self.catalog).values(), key=lambda layout: layout.offered_as not in self.chosen)
        candidates = [file for file in self.survey.files if not self._own_table(file)]
        whole: list[Recognised] = []
        partial: list[Recognised] = []
        for layout in layouts:
            others = (each for each in whole if each.layout.offered_as != layout.offered_as)
            taken = {file for each in others for file in each.every_file}
            for found in recognise(layout, [file for file in candidates if file not in taken]):
                (partial if found.lacking else whole).append(found)

        taken = {file for each in whole for file in each.every_file}
        for found in sorted(partial, key=lambda each: (-len(each.every_file), -each.layout.order)):
            for file in (file for file in found.every_file if file not in taken):
                self.said.setdefault(
                    file, f"not read, though it seems to be from {found.layout.title}. {found.lacking}"
                )
        for name in {layout.offered_as for layout in layouts}.intersection(self.chosen):
            if all(each.layout.offered_as != name for each in whole):
                raise NotThisExport(" ".join(self._why_not(name, partial)))
        return whole

    def _why_not(self, name: str, partial: list[Recognised]) -> Iterator[str]:
        own = [each for each in partial if each.layout.offered_as == name]
        yield from (f"{each.every_file[0].label} cannot be read. {each.lacking}" for each in own)
        for layout in (each for each in layouts_of(self.catalog).values() if each.offered_as == name and not own):
            role = next(role for role in layout.files.values() if role.is_main)
            headings = (role.fields[fields.split("|")[0]][1][0].replace("{}", "2025") for fields in role.known_by)
            yield f"No file here has the headings of {role.called}, in {layout.title}: {', '.join(headings)}."
        yield from (f"({why}.)" for why in self.survey.unreadable)

    def _share_out_tables(self, exports: list[Recognised]) -> list[tuple[Recognised, list[str]]]:
        """An export gives the tables that nothing before it gives. One that was asked for gives its main ones too."""
        giver = {table: file.label for file in self.survey.files if (table := self._own_table(file))}
        used: list[tuple[Recognised, list[str]]] = []
        for found in exports:
            layout, title = found.layout, found.layout.title
            # Of two layouts under one name, such as SGP's long and wide, the second holds the same data again.
            is_second = any(each.layout.offered_as == layout.offered_as and each.layout != layout for each, _ in used)
            main = [name for name, made in layout.tables.items() if made.is_main]
            insisted_on = main if layout.offered_as in self.chosen and not is_second else []
            tables = [name for name in found.tables if giver.get(name, title) == title or name in insisted_on]
            if given := next((name for name in main if name not in tables), None):
                how = "" if is_second else f" To read both, add --from {layout.offered_as}."
                why = f"not read. It is from {title}, but {given} is already given by {giver[given]}.{how}"
                self.said |= dict.fromkeys(found.every_file, why)
            else:
                used.append((found, tables))
                giver = dict.fromkeys(tables, title) | giver
        self.survey.supplied = set(giver)
        return used

    def _configured(self, exports: list[Recognised]) -> str:
        used = self._share_out_tables(exports)
        own_files = [file for file in self.survey.files if all(file not in each.every_file for each in exports)]
        names = dict.fromkeys(name for found, _ in used for name in found.layout.ids)
        columns = {column.name: column for table in self.tables.values() for column in table.columns}
        choices = {name: choose_ids([found for found, _ in used], own_files, columns[name]) for name in names}
        configured, spare = Configured(), []
        for at, (found, tables) in enumerate(used):
            ids = {name: choice for name in names if (choice := choices[name][at])}
            configure(found, tables, ids, self.survey, configured)
            spare += self._describe(found, tables)
        if spare:
            configured.add(["input", "expected_unread"], sorted({file.name for file in spare}))
        return configured.text

    def _describe(self, found: Recognised, tables: list[str]) -> list[SurveyedFile]:
        """Say what each of an export's files is for. Returns those that nothing needs."""
        layout = found.layout
        for name, files in found.files.items():
            gives = [table for table in tables if name in (*layout.roles_for(table), layout.tables[table].file)]
            for file in files if gives else ():
                called = layout.files[name].called
                usual_name = f" ({called})" * (fold(called) != fold(file.name.rpartition("/")[2]))
                self.said.setdefault(file, f"taken for {layout.title}{usual_name}, and read for {', '.join(gives)}.")
        spare = [file for file in found.with_unused(self.survey.files) if file not in self.said]
        self.said |= dict.fromkeys(spare, f"not read. It is from {layout.title}, and nothing in it is needed.")
        return spare

    def _presets(self) -> str:
        """The exports that other packages read with code of their own."""
        presets = {name: preset for method in self.catalog.methods.values() for name, preset in method.presets.items()}
        mapping = ""
        for name in sorted(presets, key=lambda name: name not in self.chosen):
            said_before = dict(self.said)
            try:
                text = presets[name](self.survey)
            except NotThisExport:
                if name in self.chosen:
                    raise
                continue
            tables = set(tomllib.loads(text).get("tables", {}))
            if name in self.chosen or (tables and not tables & self.survey.supplied):
                mapping += text.rstrip("\n") + "\n\n"
                self.survey.supplied |= tables
            else:
                self.said = self.survey.said = said_before
        return mapping

    def _drafts(self, mapping: str) -> list[Fit]:
        read = self._files_read(mapping)
        for file in (file for file in self.survey.files if file not in self.said):
            if name := next((name for name, files in read.items() if file.name in files), None):
                has_own_layout = self.catalog.inputs[name].convert is not None
                shortfall = "" if has_own_layout else fit_of(file, self.tables[name]).shortfall
                self.said[file] = f"taken for the table {name}{shortfall}."
        spare = [file for file in self.survey.files if file not in self.said]
        tables, drafts = likely_tables(spare, set(read), self.catalog), []
        for file in spare:
            fit = best_fit(file, tables)
            name = fit.table.name
            if not fit.is_plausible:
                headings = ", ".join(file.headings[:SHOWN_HEADINGS]) + ", ..." * (len(file.headings) > SHOWN_HEADINGS)
                nearest = f" It is nearest to {name}{fit.shortfall}." * (len(fit.headings) > 1)
                self.said[file] = f"not read, as no table or export has its headings ({headings}).{nearest}"
            elif name in read:
                self.said[file] = f"not read. It looks like {name}, which {min(read[name])} already gives."
            else:
                self.said[file] = f"taken for the table {name}, by a guess from its headings{fit.shortfall}."
                drafts.append(fit)
        return drafts
