"""The configuration that `valueadded init` writes for a folder, with a guess for files that nothing explains."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from valueadded.core.catalog import Catalog
from valueadded.core.errors import UsageError
from valueadded.core.schema import Column, Table
from valueadded.core.text import fold, suggestion
from valueadded.reading.config_text import GUESS, comment, section, setting
from valueadded.reading.headings import heading_words, suggests
from valueadded.reading.problems import Findings
from valueadded.reading.sources import find_supplies, missing_tables
from valueadded.reading.survey import NotThisExport, Survey, SurveyedFile

SURE, LIKELY = 1.0, 0.6
MISSPELT = 0.85  # The least ratio, by difflib, of a heading to the name that it misspells.


@dataclass
class Starter:
    mapping: str = ""  # TOML text. It is empty if the folder needs none.
    exports: list[str] = field(default_factory=list)  # The presets that went into it.
    remarks: list[str] = field(default_factory=list)


def starter_for(folder: Path, catalog: Catalog, chosen: Sequence[str]) -> Starter:
    """The chosen presets, then any other that knows the folder's files, then a draft for the files that are left."""
    presets = {name: preset for method in catalog.methods.values() for name, preset in method.presets.items()}
    for name in chosen:
        if name not in presets:
            raise UsageError(f"--from {name}: not one of {', '.join(presets)}.{suggestion(name, list(presets))}")
    if not folder.is_dir():
        if chosen:
            raise NotThisExport(f"The folder {folder} does not exist. Put the export in it first.")
        return Starter()

    defaults = catalog.configuration.load()
    survey, starter = Survey(folder, defaults.input), Starter()
    mapped: set[str] = set()
    by_name = set(find_supplies(folder, catalog, defaults, Findings()))
    for name in sorted(presets, key=lambda name: name not in chosen):
        survey.supplied = by_name | mapped
        try:
            text = presets[name](survey)
        except NotThisExport as absence:
            if name in chosen:
                raise NotThisExport(" ".join([str(absence), *(f"({why}.)" for why in survey.unreadable)])) from None
            continue
        tables = set(tomllib.loads(text).get("tables", {}))
        if name in chosen and tables & mapped:
            raise UsageError(f"Two of these exports give {min(tables & mapped)}. Choose one, or list both as sources.")
        if name in chosen or (tables and not tables & survey.supplied):
            starter.mapping += text.rstrip("\n") + "\n\n"
            starter.exports.append(name)
            mapped |= tables

    settings = catalog.configuration.load(tomllib.loads(starter.mapping))
    supplies = find_supplies(folder, catalog, settings, Findings())
    used = {file.name for each in supplies.values() for supply in each for file in supply.every_file}
    spare = [file for file in survey.files if file.name not in used]
    missing = missing_tables(set(supplies), catalog, settings)
    tables_to_guess = catalog.supplied_tables(settings)
    # Beside an export or a working set of tables, other files are most likely not meant to be read.
    settled = set(supplies) if not starter.exports else set(tables_to_guess) - set(missing)
    starter.mapping += draft_mapping(spare, tables_to_guess, settled)

    drafted = set(tomllib.loads(starter.mapping).get("tables", {}))
    starter.remarks += [f"{why}. It was passed over." for why in survey.unreadable]
    if starter.mapping:
        for name in missing_tables(set(supplies) | drafted, catalog, settings):
            starter.remarks.append(f"Nothing here looks like the table {name}. Add it before you go on.")
    return starter


@dataclass(frozen=True)
class Fit:
    """How one file could be one table."""

    file: SurveyedFile
    table: Table
    headings: dict[str, tuple[str, float]]  # Each column's heading, and how sure that is.

    @property
    def lacking(self) -> list[Column]:
        return [each for each in self.table.columns if not each.optional and each.name not in self.headings]

    @property
    def unexplained(self) -> list[Column]:
        return [each for each in self.lacking if not (_from_name(each, self.file) or _wide_entries(self, each))]

    @property
    def merit(self) -> float:
        named_for_it = fold(self.table.name)[:-1] in fold(self.file.name)
        return sum(sureness for _, sureness in self.headings.values()) + named_for_it - len(self.unexplained)

    @property
    def is_plausible(self) -> bool:
        """It has the table's first column, lacks little, and has something that is not just an id and a year."""
        telling = [name for name in self.headings if name not in (self.table.names[0], "year")]
        return self.table.names[0] in self.headings and len(self.unexplained) <= 1 and bool(telling) and self.merit > 1


def draft_mapping(files: Iterable[SurveyedFile], tables: Mapping[str, Table], supplied: set[str]) -> str:
    """A source for each file that looks like a table. A file that looks like one that is supplied is left alone."""
    fits: dict[str, list[Fit]] = {}
    for file in files:
        plausible = [fit for table in tables.values() if (fit := _fit(file, table)).is_plausible]
        if plausible and (best := max(plausible, key=lambda fit: fit.merit)).table.name not in supplied:
            fits.setdefault(best.table.name, []).append(best)
    return "".join(
        section(f"[tables.{name}]" if len(several) == 1 else f"[[tables.{name}.sources]]", *_lines(fit))
        for name, several in fits.items()
        for fit in several
    )


def _fit(file: SurveyedFile, table: Table) -> Fit:
    """The surest pairs are settled first, and no heading is used twice."""
    pairs = [
        (_sureness(heading, column), column.name, heading) for column in table.columns for heading in file.headings
    ]
    headings: dict[str, tuple[str, float]] = {}
    for sureness, name, heading in sorted(pairs, key=lambda pair: -pair[0]):
        if sureness and name not in headings and all(heading != taken for taken, _ in headings.values()):
            headings[name] = heading, sureness
    return Fit(file, table, headings)


def _sureness(heading: str, column: Column) -> float:
    if fold(heading) in map(fold, (column.name, *column.headings)):
        return SURE
    likeness = difflib.SequenceMatcher(None, fold(heading), fold(column.name)).ratio()
    names = (column.name, column.name.removesuffix("_id"), *column.hints)
    a_name = column.kind == "id" and "name" in heading_words(heading)  # Two people can share one.
    return LIKELY + (likeness - a_name) / 4 if suggests(heading, names) or likeness >= MISSPELT else 0.0


def _from_name(column: Column, file: SurveyedFile) -> str:
    """A line that takes a column's value from the file's name, if the name seems to hold it."""
    why = f"no column looks like {column.name}, but the file's name does"
    if column.kind == "year" and re.search(r"(?<!\d)(19|20)\d\d", file.file.stem):
        return setting("from_file_name", [column.name], why)
    code = _code_in(f"{file.file.stem} {file.sheet or ''}", column)
    return setting(["constants", column.name], code, why) if code else ""


def _code_in(name: str, column: Column) -> str:
    words = heading_words(name)
    spelt = {code: (code, *column.spellings.get(code, ())) for code in (*column.allowed, *column.spellings)}
    return next((code for code, spellings in spelt.items() if any(fold(each) in words for each in spellings)), "")


def _from_values(column: Column, file: SurveyedFile) -> str:
    """A line that takes the year from a column of school years, whatever its heading."""
    if column.kind == "year":
        for heading, values in file.text(*file.headings).items():
            if len(values) and values.str.contains(r"(?<!\d)(?:19|20)\d\d *[-/_] *(?:19|20)?\d\d$").all():
                return setting(["columns", column.name], heading, "its values look like school years")
    return ""


def _wide_entries(fit: Fit, lacking: Column) -> list[dict[str, dict[str, str]]]:
    """An entry for each code of a column that the file lacks, if its headings give a column to each of several."""
    by_code: dict[str, list[str]] = {}
    for heading in fit.file.headings:
        by_code.setdefault(_code_in(heading, lacking), []).append(heading)
    entries = []
    for code, headings in by_code.items():
        own = _fit(replace(fit.file, headings=tuple(headings)), fit.table).headings
        if code and own:
            columns = {name: heading for name, (heading, _) in own.items()}
            entries.append({"columns": columns, "constants": {lacking.name: code}})
    return entries if len(entries) > 1 else []


def _lines(fit: Fit) -> list[str]:
    file = fit.file
    lines = [setting("file", file.name, f"its headings look like those of {fit.table.name}")]
    lines += [setting("sheet", file.sheet)] if file.sheet else []
    used = {heading for heading, _ in fit.headings.values()}
    settled = {name for name, (_, sureness) in fit.headings.items() if sureness == SURE}
    for column in fit.lacking:
        if entries := _wide_entries(fit, column):
            lines.append(setting("wide", entries, f"there seem to be columns for each {column.name}"))
            used.update(heading for entry in entries for heading in entry["columns"].values())
            settled.update(name for entry in entries for name in entry["columns"])
        else:
            wanted = f'# columns.{column.name} = "" # {GUESS}: none was found, so give its heading. {column.meaning}'
            lines.append(_from_values(column, file) or _from_name(column, file) or wanted)
    for column in fit.table.columns:
        if column.name in fit.headings and column.name not in settled:
            lines.append(setting(["columns", column.name], fit.headings[column.name][0], column.meaning))
    unused = [heading for heading in file.headings if heading not in used]
    return [*lines, comment(f"Other columns: {', '.join(unused[:40])}.") if unused else ""]
