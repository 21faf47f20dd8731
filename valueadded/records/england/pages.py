"""What the pages of the present-day English methods share."""

from collections.abc import Mapping
from typing import ClassVar

from valueadded.core.schema import Table
from valueadded.core.step import Reads, reads
from valueadded.reports.hooks import Pages, meanings, names_in
from valueadded.reports.numbers import is_blank
from valueadded.reports.results import Verdict

FIVE_YEARS = tuple(range(-4, 1))


class EnglandPages(Pages):
    """Gives the pages the names of English schools."""

    reads: ClassVar[Mapping[str, Reads]] = {"school_groups": reads("school_id name")}

    def school_names(self) -> Mapping[str, str]:
        """Each school's name, by its id."""
        return names_in(self.table("school_groups"), "school_id")


def verdict_of_band(band: str | None) -> Verdict | None:
    """Whether a band is above, below or average. A withheld score has no verdict."""
    if band is None or is_blank(band):
        return None
    return "above" if "above" in band else "below" if "below" in band else "average"


def with_school_names(table: Table) -> str:
    """A sheet's columns, with each school's name beside its id."""
    return " ".join(meanings(table)).replace("school_id", "school_id name")
