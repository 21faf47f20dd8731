"""A first mapping for files that nothing else explains, guessed from their headings."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from valueadded.common.text import fold
from valueadded.reading.config_text import GUESS, comment, section, setting
from valueadded.reading.headings import heading_words, suggests
from valueadded.reading.survey import SurveyedFile
from valueadded.tables.schema import Column, Table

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
        return [each for each in self.table.columns if not each.optional and each.name not in self.headings]

    @property
    def merit(self) -> float:
        named_for_it = fold(self.table.name)[:-1] in fold(self.file.name)
        unexplained = [each for each in self.lacking if not _from_name(each, self.file)]
        return sum(sureness for _, sureness in self.headings.values()) + named_for_it - len(unexplained)

    @property
    def is_plausible(self) -> bool:
        """It has the table's first column, lacks little, and has something that is not just an id and a year."""
        telling = [name for name in self.headings if name not in (self.table.names[0], "year")]
        unexplained = [each for each in self.lacking if not _from_name(each, self.file)]
        return self.table.names[0] in self.headings and len(unexplained) <= 1 and bool(telling) and self.merit > 1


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
    words = heading_words(f"{file.file.stem} {file.sheet or ''}")
    for code in (*column.allowed, *column.spellings):
        if any(fold(spelling) in words for spelling in (code, *column.spellings.get(code, ()))):
            return setting(["constants", column.name], code, why)
    return ""


def _lines(fit: Fit) -> list[str]:
    file = fit.file
    lines = [setting("file", file.name, f"its headings look like those of {fit.table.name}")]
    lines += [setting("sheet", file.sheet)] if file.sheet else []
    for column in fit.table.columns:
        if column.name in fit.headings and fit.headings[column.name][1] < SURE:
            lines.append(setting(["columns", column.name], fit.headings[column.name][0], column.meaning))
    for column in fit.lacking:
        wanted = f'# columns.{column.name} = "" # {GUESS}: none was found, so give its heading. {column.meaning}'
        lines.append(_from_name(column, file) or wanted)
    used = {heading for heading, _ in fit.headings.values()}
    unused = [heading for heading in file.headings if heading not in used]
    return [*lines, comment(f"Not read: {', '.join(unused[:40])}.") if unused else ""]
