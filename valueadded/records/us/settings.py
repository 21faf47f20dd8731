"""How a district's records are understood, and the thresholds of checks on them."""

import re
from datetime import date
from typing import Annotated, Literal

from pydantic import Field, field_validator

from valueadded.core.settings import Count, Positive, Section, Share


class DistrictSettings(Section):
    """The section `[district]`."""

    first_day: str
    last_day: str
    experience_starts_at: Literal[0, 1]
    leave_out_schoolwide_staff: bool

    @field_validator("first_day", "last_day")
    @classmethod
    def _comes_every_year(cls, day: str) -> str:
        try:
            if day and not (re.fullmatch(r"\d\d-\d\d", day) and date.fromisoformat(f"2001-{day}")):
                raise ValueError
        except ValueError:
            raise ValueError('give the month and then the day, such as "08-20"') from None
        return day


class DistrictReports(Section):
    """What a district's records add to the section `[reports]`."""

    level_names: list[Annotated[str, Field(min_length=1)]]


class DistrictChecks(Section):
    """What a district's records add to the section `[checks]`."""

    largest_class: Count
    smallest_median_class: Count
    largest_elementary_class: Count
    max_grade_mismatch: Share
    max_scale_separation: Positive
    min_linked_share: Share
    max_plain_gain: Positive
    allow_no_results: bool
