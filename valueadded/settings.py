"""The configuration. `defaults.toml` holds the values and their meanings; this module holds what is allowed."""

import codecs
import tomllib
import zoneinfo
from collections.abc import Mapping
from datetime import date
from functools import cache
from importlib import resources
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from valueadded.errors import UsageError
from valueadded.tables.inputs import INPUTS
from valueadded.text import suggestion

Count = Annotated[int, Field(ge=1)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Month = Annotated[int, Field(ge=1, le=12)]
Code = str | int
IdColumn = Literal["student_id", "teacher_id", "school_id", "class_id", "pupil_id"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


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


class TeacherSettings(Section):
    top_elementary_grade: int
    flags_year: Literal["prior", "current"]
    min_class_students: Count
    min_model_dof: Count
    min_teacher_students: Count
    min_teachers: Annotated[int, Field(ge=2)]
    noise_from: Literal["error", "residual"]
    min_teachers_full_model: Annotated[int, Field(ge=29)]
    interval_z: Positive
    category_z: Positive


class CalibratedSettings(Section):
    class_context: bool
    context_doubt: Share
    prior_class_effects: bool
    prior_reliability: Annotated[float, Field(ge=0.5, le=1)]
    drift: bool
    drift_z: Annotated[float, Field(ge=0)]
    experience_sd: Positive
    min_repeat_teachers: Count
    placebo_seed: Annotated[int, Field(ge=0)]


class AwardScale(Section):
    volume: Positive
    points: dict[str, Annotated[float, Field(ge=0)]]
    double: bool = False


class Scales(Section):
    """Additions to the published scales. An entry replaces the published one of the same name."""

    ks2: dict[Literal["english", "maths", "science"], dict[str, float]] = {}
    ks3: dict[Literal["english", "maths", "science"], dict[str, float]] = {}
    capped: dict[str, AwardScale] = {}
    post16_input: dict[str, AwardScale] = {}
    post16_output: dict[str, AwardScale] = {}


class CustomSettings(Section):
    step: Positive
    band_pupils: Count
    base: float


class SchoolSettings(Section):
    key_stage_age: Count
    volume_cap: Annotated[float, Field(gt=0, le=100)]
    post16_age: Count
    post16_min_entries: Positive
    post16_lowest_group: float
    band_pupils: Count
    published_lines: bool
    min_coverage: Annotated[float, Field(ge=0, le=100)]
    interval_z: Positive
    scales: Scales
    custom: CustomSettings


class CheckSettings(Section):
    max_imputed_share: Share
    max_mobile_share: Share
    max_unknown_share: Share
    min_match_share: Share
    max_size_change: Positive
    max_mean_change: Positive
    sentinel_scores: list[float]
    largest_class: Count
    smallest_median_class: Count


class ReportSettings(Section):
    min_group_students: Count
    rough_guide_students: Count


class ScheduleSettings(Section):
    month: Month
    day: Count
    hour: Annotated[int, Field(ge=0, le=23)]
    time_zone: str
    year_ends_in_month: Month
    running: bool

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            zoneinfo.ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError('no such time zone; use a name such as "Europe/London"') from None
        return name

    @model_validator(mode="after")
    def _comes_every_year(self) -> Self:
        try:
            date(2001, self.month, self.day)
        except ValueError:
            raise ValueError(f"day {self.day} of month {self.month} does not come every year") from None
        return self


class SensorSettings(Section):
    settle_seconds: Annotated[float, Field(ge=0)]
    running: bool


class OperationSettings(Section):
    workers: Count
    lock_wait_seconds: Annotated[float, Field(ge=0)]
    dask_scheduler: str
    dagster_yaml: str
    schedule: ScheduleSettings
    sensor: SensorSettings


class Settings(Section):
    input: InputSettings
    tables: dict[str, TableMapping]
    teacher: TeacherSettings
    calibrated: CalibratedSettings
    school: SchoolSettings
    checks: CheckSettings
    reports: ReportSettings
    operations: OperationSettings


def defaults_text() -> str:
    return resources.files("valueadded").joinpath("defaults.toml").read_text(encoding="utf-8")


@cache
def _defaults() -> dict[str, Any]:
    return tomllib.loads(defaults_text())


def load_settings(source: str | Path | Mapping[str, Any] | None = None) -> Settings:
    """The defaults, overridden by a TOML file or by a mapping of the same shape."""
    own = _read_toml(Path(source)) if isinstance(source, str | Path) else source or {}
    try:
        settings = Settings.model_validate(_overlay(_defaults(), own))
    except ValidationError as error:
        mistakes = [_describe(mistake) for mistake in error.errors()]
    else:
        mistakes = _mapping_mistakes(settings.tables)
    if mistakes:
        where = f" {source}" if isinstance(source, str | Path) else ""
        raise UsageError("\n  ".join([f"The configuration{where} is wrong:", *mistakes]))
    return settings


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise UsageError(f"Cannot read the configuration {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise UsageError(f"The configuration {path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"The configuration {path} is not valid TOML: {error}.") from None


def _overlay(base: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in own.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _overlay(base[key], value) if nested else value
    return merged


def _describe(mistake: Mapping[str, Any]) -> str:
    path = [str(part) for part in mistake["loc"]]
    name = ".".join(path)
    if mistake["type"] == "extra_forbidden":
        siblings = _defaults()
        for part in path[:-1]:
            siblings = siblings.get(part, {})
        known = TableMapping.model_fields if path[0] == "tables" and len(path) == 3 else siblings
        return f"{name}: no such setting.{suggestion(path[-1], list(known))}"
    shown = "" if isinstance(mistake["input"], dict) else f" = {mistake['input']!r}"
    return f"{name}{shown}: {mistake['msg'].removeprefix('Value error, ')}."


def _mapping_mistakes(mappings: Mapping[str, TableMapping]) -> list[str]:
    mistakes = []
    for name, mapping in mappings.items():
        if name not in INPUTS:
            mistakes.append(f"tables.{name}: no such input table.{suggestion(name, list(INPUTS))}")
            continue
        table = INPUTS[name]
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
