"""For `init`: a guess, from its headings, at the table that a file holds."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from valueadded.core.catalog import Catalog
from valueadded.core.schema import Column, Table
from valueadded.core.text import fold
from valueadded.reading.config_text import GUESS, comment, section, setting
from valueadded.reading.headings import heading_words, suggests
from valueadded.reading.sources import missing_tables
from valueadded.reading.survey import SurveyedFile

SURE, LIKELY = 1.0, 0.6
MISSPELT = 0.85  # The least ratio, by difflib, of a heading to the name that it misspells.


@dataclass(frozen=True)
class Fit:
    """How one file could be one table."""

    file: SurveyedFile
    table: Table
    headings: dict[str, tuple[str, float]]  # Each column's heading, and how sure that is.

    @property
    def lacking(self) -> list[Column]:
        """The table's required columns for which the file has no heading."""
        return [each for each in self.table.columns if not each.optional and each.name not in self.headings]

    @property
    def unexplained(self) -> list[Column]:
        """The lacking columns that neither the file's name nor its wide columns supply."""
        return [each for each in self.lacking if not (_from_name(each, self.file) or _wide_entries(self, each))]

    @property
    def shortfall(self) -> str:
        """The end of a sentence about it."""
        names = " or ".join(column.name for column in self.unexplained)
        return f", but no column looks like {names}" if names else ""

    @property
    def merit(self) -> float:
        """How well the file fits the table. The highest is drafted."""
        named_for_it = fold(self.table.name)[:-1] in fold(self.file.name)
        return sum(sureness for _, sureness in self.headings.values()) + named_for_it - len(self.unexplained)

    @property
    def is_plausible(self) -> bool:
        """It has the table's first column, lacks little, and has something that is not just an id and a year."""
        telling = [name for name in self.headings if name not in (self.table.names[0], "year")]
        return self.table.names[0] in self.headings and len(self.unexplained) <= 1 and bool(telling) and self.merit > 1


def likely_tables(files: Sequence[SurveyedFile], present: set[str], catalog: Catalog) -> list[Table]:
    """The tables that some files may hold. A school's id fits a table of any country, so the family is settled first.

    It is that of the tables that are `present`. With none it is the first method's, unless some files hold all that
    another needs of its pupils.
    """
    settings, family = catalog.configuration.load(), _families(catalog)
    tables = [table for name, table in catalog.supplied_tables(settings).items() if not catalog.inputs[name].draft]
    if not present:
        fits = [fit for file in files if (fit := best_fit(file, tables)).is_plausible]
        incomplete = {family[name] for name in missing_tables({fit.table.name for fit in fits}, catalog, settings)}
        of_pupils = {fit.table.name for fit in fits if fit.table.pupil_level and not fit.unexplained}
        present = {name for name in of_pupils if family[name] not in incomplete} or {tables[0].name}
    return [table for table in tables if family[table.name] in map(family.get, present)]


def _families(catalog: Catalog) -> dict[str, str]:
    """For each input table, the method at the root of its own."""
    families: dict[str, str] = {}
    for method in catalog.methods.values():
        root = method
        while root.builds_on:
            root = root.builds_on[0]
        families |= {each.name: root.name for each in method.inputs}
    return families


def best_fit(file: SurveyedFile, tables: Iterable[Table]) -> Fit:
    """A plausible one if there is any, and otherwise the nearest."""
    return max((fit_of(file, table) for table in tables), key=lambda fit: (fit.is_plausible, fit.merit))


def draft_mapping(fits: Sequence[Fit]) -> str:
    """The `tables` sections that read each file as the table that it fits."""
    names = [fit.table.name for fit in fits]
    return "".join(
        section(f"[tables.{name}]" if names.count(name) == 1 else f"[[tables.{name}.sources]]", *_lines(fit))
        for name, fit in zip(names, fits, strict=True)
    )


def fit_of(file: SurveyedFile, table: Table) -> Fit:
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
    spellings_of = {code: (code, *column.spellings.get(code, ())) for code in (*column.allowed, *column.spellings)}
    return next(
        (code for code, spellings in spellings_of.items() if any(fold(each) in words for each in spellings)), ""
    )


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
        own = fit_of(replace(fit.file, headings=tuple(headings)), fit.table).headings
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
