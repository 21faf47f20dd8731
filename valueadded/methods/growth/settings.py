"""The growth model's settings."""

from typing import Annotated

from pydantic import Field

from valueadded.core.settings import Count, Positive, Section, Share


class GrowthSettings(Section):
    """The section `[growth]`."""

    courses: list[str]
    covariates: list[str]
    reliability: Annotated[float, Field(ge=0.5, le=1)]
    min_model_students: Annotated[int, Field(ge=10)]
    min_effective_students: Positive
    unseen_sd: Positive
    interval_z: Positive


class EstimatorSettings(Section):
    """These lie in the section `calibrated`, which is the name that the estimator first had."""

    class_context: bool
    context_doubt: Share
    prior_class_effects: bool
    prior_reliability: Annotated[float, Field(ge=0.5, le=1)]
    drift: bool
    drift_z: Annotated[float, Field(ge=0)]
    experience_sd: Positive
    min_repeat_teachers: Count
