"""Where and when the work is done. These settings never change a result."""

import os
import zoneinfo
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

import psutil
from pydantic import Field, field_validator, model_validator

from valueadded.core.settings.section import Count, Section

Month = Annotated[int, Field(ge=1, le=12)]
BYTES_FOR_EACH_WORKER = 3 * 10**9  # Enough for a city's steps, with a part of what the run itself holds.
MOST_WORKERS = 8  # A year has seldom more steps that are ready at once.
CONTAINER_MEMORY = Path("/sys/fs/cgroup/memory.max")


def workers_for(cores: int, memory: int) -> int:
    """One worker for each core, as far as some bytes of memory allow."""
    return max(1, min(cores, memory // BYTES_FOR_EACH_WORKER, MOST_WORKERS))


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _usable_memory() -> int:
    """The machine's bytes, or its container's if that has fewer."""
    limit = CONTAINER_MEMORY.read_text(encoding="ascii").strip() if os.access(CONTAINER_MEMORY, os.R_OK) else ""
    total = int(psutil.virtual_memory().total)
    return min(total, int(limit)) if limit.isdecimal() else total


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

    @field_validator("workers", mode="before")
    @classmethod
    def _to_suit_the_machine(cls, workers: Any) -> Any:
        return workers_for(_usable_cores(), _usable_memory()) if workers == "auto" else workers
