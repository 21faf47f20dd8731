"""The settings of gains against the state."""

from typing import Annotated, Literal

from pydantic import Field

from valueadded.core.settings import Positive, Section


class ReferenceSettings(Section):
    """The section `[reference]`."""

    proficient_level: Annotated[int, Field(ge=2, le=9)] | Literal["auto"]
    grade_year_sd: Annotated[float, Field(ge=0, le=1)]
    min_students: Annotated[int, Field(ge=2)]
    interval_z: Positive
