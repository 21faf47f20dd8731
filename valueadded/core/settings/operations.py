"""Where and when the work is done. These settings never change a result."""

import zoneinfo
from datetime import date
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from valueadded.core.settings.section import Count, Section

Month = Annotated[int, Field(ge=1, le=12)]


class ScheduleSettings(Section):
    """The section `[operations.schedule]`."""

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
        except (ValueError, OverflowError):
            raise ValueError(f"day {self.day} of month {self.month} does not come every year") from None
        return self


class SensorSettings(Section):
    """The section `[operations.sensor]`."""

    settle_seconds: Annotated[float, Field(ge=0)]
    retries: Annotated[int, Field(ge=0)]
    running: bool


class OperationSettings(Section):
    """The section `[operations]`."""

    workers: Count
    lock_wait_seconds: Annotated[float, Field(ge=0)]
    dask_scheduler: str
    dagster_yaml: str
    schedule: ScheduleSettings
    sensor: SensorSettings
