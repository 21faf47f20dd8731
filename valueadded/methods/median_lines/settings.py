"""The median lines' settings."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from valueadded.core.settings import Count, Positive, Section
from valueadded.methods.median_lines.tables import BASES, KEY_STAGE_MEASURES


class AwardScale(Section):
    """The volume of one qualification, and the points of each of its grades."""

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
    """The section `[school.custom]`."""

    step: Positive
    band_pupils: Count
    base: float


class NationalScore(Section):
    """The nation's score on a line that is supplied or published. Schools on that line are judged against it."""

    year: int
    measure: Literal["ks2", "ks3", "post16", "custom"]
    school_type: Literal["mainstream", "special", "all"] = "all"
    score: float

    @model_validator(mode="after")
    def _fits_its_line(self) -> Self:
        if (self.measure in KEY_STAGE_MEASURES) == (self.school_type == "all"):
            raise ValueError("school_type must be mainstream or special for ks2 and ks3, and all for other measures")
        if self.measure in BASES and abs(self.score / BASES[self.measure] - 1) > 0.5:
            raise ValueError(f"a {self.measure} score includes its base, so it lies near {BASES[self.measure]:g}")
        return self


class SchoolSettings(Section):
    """The section `[school]`."""

    key_stage_age: Count
    volume_cap: Annotated[float, Field(gt=0, le=100)]
    post16_age: Count
    post16_min_entries: Positive
    post16_lowest_group: float
    band_pupils: Count
    published_lines: bool
    min_coverage: Annotated[float, Field(ge=0, le=100)]
    interval_z: Positive
    national_scores: list[NationalScore]
    scales: Scales
    custom: CustomSettings

    @field_validator("national_scores")
    @classmethod
    def _one_for_each_line(cls, scores: list[NationalScore]) -> list[NationalScore]:
        if len({(each.year, each.measure, each.school_type) for each in scores}) < len(scores):
            raise ValueError("a line has two scores for one year, so remove one")
        return scores


class SchoolReports(Section):
    """What the median lines add to the section `[reports]`."""

    rough_guide_students: Count
