"""The median lines' settings."""

from typing import Annotated, Literal

from pydantic import Field

from valueadded.settings import Count, Positive, Section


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


class SchoolReports(Section):
    rough_guide_students: Count
