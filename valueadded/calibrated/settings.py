"""The calibrated estimator's settings."""

from typing import Annotated

from pydantic import Field

from valueadded.settings import Count, Positive, Section, Share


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
