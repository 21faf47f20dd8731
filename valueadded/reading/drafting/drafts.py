"""A drafted source: where each of a table's columns comes from, as the plain values of a configuration."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from valueadded.core.settings.loading import overlay
from valueadded.reading.config_text import common_to
from valueadded.reading.drafting.profiles import FileGroup, Profile
from valueadded.reading.survey import SurveyedFile

Code = str | int


@dataclass(frozen=True)
class Origin:
    """Where one column of a table comes from: some of the file's columns, a date, or a constant for each file."""

    columns: Sequence[Profile] = ()
    codes: Mapping[str, Code] = field(default_factory=dict)  # For values that the reader would not understand.
    skip: Sequence[str] = ()  # Values whose rows are left out.
    from_date: Profile | None = None
    constants: Mapping[str, Code] = field(default_factory=dict)  # By a file's label. They come before the date.
    values: pd.Series | None = None  # What each row will be read as, where a later choice depends on that.

    @classmethod
    def constant(cls, group: FileGroup, by_file: Mapping[str, Code] | Code) -> "Origin":
        """One value for each file, or for all."""
        constants = by_file if isinstance(by_file, Mapping) else dict.fromkeys(group.labels, by_file)
        return cls(constants=constants, values=group.file_of_row.map(constants))

    @property
    def texts(self) -> pd.Series:
        """Each row's value as it is written, with those of several columns joined."""
        first, *others = (column.texts for column in self.columns)
        return first.str.cat(others, sep=" ") if others else first


Entry = dict[str, Origin]  # By the table's column. A wide file has several.


@dataclass(frozen=True)
class Draft:
    """One file as a source of one table."""

    table: str
    file: SurveyedFile
    settings: dict[str, Any]
    is_extra: bool = False  # The file is for another table, and gives this one only if nothing else does.


def unread(group: FileGroup, name: str) -> Entry:
    """What keeps a column that holds something else from being read, if it is headed with one of the table's names."""
    return {name: Origin.constant(group, "")} if group.files[0].heading(name) else {}


def drafts_of(
    table: str, group: FileGroup, entries: Sequence[Entry], is_extra: bool = False, **settings: Any
) -> list[Draft]:
    """A draft for each file of a group. What all of its entries share is said once, and the rest under `wide`."""
    drafts = []
    for file in group.files:
        own = [dict(_settings_of(entry, file)) for entry in entries]
        shared = common_to(own)
        shared |= {path: value for each in own for path, value in each.items() if path[0] == "codes"}
        wide = [nested({path: value for path, value in each.items() if path not in shared}) for each in own]
        source = {"file": file.name} | ({"sheet": file.sheet} if file.sheet else {}) | nested(shared)
        source |= {"wide": [{"columns": {}} | each for each in wide]} if any(wide) else {}
        source |= {"repeats_expected": True} if is_extra else {}
        drafts.append(Draft(table, file, overlay(source | {"unused": []}, settings), is_extra))
    return drafts


def _settings_of(entry: Entry, file: SurveyedFile) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, origin in entry.items():
        headings = [column.heading for column in origin.columns]
        if file.label in origin.constants:
            yield ("constants", name), origin.constants[file.label]
        elif origin.from_date:
            yield ("from_date", name), origin.from_date.heading
        elif len(headings) > 1:
            yield ("columns", name), headings
        elif headings:
            yield ("columns", name), headings[0]
        yield from ((("codes", name, text), code) for text, code in origin.codes.items())
        if origin.skip:
            yield ("skip", name), list(origin.skip)


def nested(by_path: Mapping[tuple[str, ...], Any]) -> dict[str, Any]:
    """Settings by their paths, as tables within tables."""
    tables: dict[str, Any] = {}
    for (*parents, name), value in by_path.items():
        table = tables
        for parent in parents:
            table = table.setdefault(parent, {})
        table[name] = value
    return tables
