"""How users' files are read: the sections `input` and `tables`."""

import codecs
from collections.abc import Mapping
from pathlib import PurePath
from typing import Annotated, Literal

from pydantic import Field, field_validator

from valueadded.common.text import suggestion
from valueadded.settings.section import Count, Positive, Section
from valueadded.tables.schema import Table

Code = str | int
IdColumn = Literal["student_id", "teacher_id", "school_id", "class_id", "pupil_id"]


class Limits(Section):
    file_megabytes: Positive
    unpacked_workbook_megabytes: Positive
    columns: Count
    cell_characters: Count


class InputSettings(Section):
    encoding: str
    decimal: Literal["auto", "point", "comma"]
    dates: Literal["day-first", "month-first"]
    repeated_scores: Literal["refuse", "first", "last", "highest"]
    repeated_rows: Literal["refuse", "first", "last"]
    repeated_awards: Literal["count", "once"]
    pad_ids: dict[IdColumn, Annotated[int, Field(ge=1, le=64)]]
    leading_zeros: Literal["refuse", "distinct"]
    missing: list[str]
    missing_ids: list[str]
    limits: Limits

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            return name if name == "auto" else codecs.lookup(name).name
        except LookupError:
            raise ValueError("no such text encoding") from None


class DerivedFlag(Section):
    column: str
    yes: list[Code]
    no: list[Code] | None = None


class WideColumns(Section):
    columns: dict[str, str]
    constants: dict[str, Code] = {}


class TableMapping(Section):
    """How one user's files differ from a declared table."""

    file: str | None = None
    sheet: str | None = None
    columns: dict[str, str] = {}
    constants: dict[str, Code] = {}
    codes: dict[str, dict[str, Code]] = {}
    skip: dict[str, list[Code]] = {}
    flags: dict[str, DerivedFlag] = {}
    wide: list[WideColumns] = []

    @field_validator("file")
    @classmethod
    def _inside_data_folder(cls, pattern: str) -> str:
        path = PurePath(pattern)
        if not path.parts or path.is_absolute() or ".." in path.parts:
            raise ValueError("must name files inside the data folder")
        return pattern


def mapping_mistakes(mappings: Mapping[str, TableMapping], inputs: Mapping[str, Table]) -> list[str]:
    mistakes = []
    for name, mapping in mappings.items():
        if name not in inputs:
            mistakes.append(f"tables.{name}: no such input table.{suggestion(name, list(inputs))}")
            continue
        table = inputs[name]
        used = {part: list(getattr(mapping, part)) for part in ("columns", "constants", "codes", "skip", "flags")}
        used["wide"] = [column for wide in mapping.wide for column in (*wide.columns, *wide.constants)]
        for part, columns in used.items():
            known = [column.name for column in table.columns if part != "flags" or column.kind == "flag"]
            mistakes += [
                f"tables.{name}.{part}.{column}: not one of {', '.join(known) or 'its flags'}."
                + suggestion(column, known)
                for column in columns
                if column not in known
            ]
    return mistakes
