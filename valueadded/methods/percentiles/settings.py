"""The settings of growth percentiles."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from valueadded.core.settings import Count, Section, Share
from valueadded.records.us.subjects import subject_name

Percentile = Annotated[int, Field(ge=1, le=99)]


class PercentileSettings(Section):
    """The section `[percentiles]`."""

    max_priors: Annotated[int, Field(ge=1, le=2)]
    # With fewer students than curves, most percentiles could not occur.
    min_students: Annotated[int, Field(ge=100)]
    prior_subjects: dict[str, str]
    top_score_gets_99: bool
    typical_from: Percentile
    high_from: Percentile

    @field_validator("prior_subjects")
    @classmethod
    def _as_the_tables_spell_them(cls, subjects: dict[str, str]) -> dict[str, str]:
        return {subject_name(course): subject_name(prior) for course, prior in subjects.items()}

    @model_validator(mode="after")
    def _bands_rise(self) -> Self:
        if self.typical_from > self.high_from:
            raise ValueError("typical_from must not be above high_from")
        return self


class PercentileChecks(Section):
    """What growth percentiles add to the section `[checks]`."""

    steady_norm_group: Count
    max_share_at_scale_end: Share
    max_uneven_share: Share
