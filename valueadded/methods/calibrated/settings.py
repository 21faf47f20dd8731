"""The placebo's setting. The rest of the section `calibrated` belongs to the growth model."""

from typing import Annotated

from pydantic import Field

from valueadded.core.settings import Section


class CalibratedSettings(Section):
    """What the placebo adds to the section `[calibrated]`."""

    placebo_seed: Annotated[int, Field(ge=0)]
