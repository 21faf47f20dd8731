"""What the pages of the present-day English methods share."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from valueadded.core.schema import Table
from valueadded.core.step import Reads, reads
from valueadded.reports.hooks import Names, Pages, Sheet, meanings, names_in
from valueadded.reports.numbers import is_blank
from valueadded.reports.results import Verdict

FIVE_YEARS = tuple(range(-4, 1))


class EnglandPages(Pages):
    reads: ClassVar[Mapping[str, Reads]] = {"school_groups": reads("school_id name")}

    def school_names(self) -> Mapping[str, str]:
        return names_in(self.table("school_groups"), "school_id")


def verdict_of_band(band: str | None) -> Verdict | None:
    if band is None or is_blank(band):
        return None
    return "above" if "above" in band else "below" if "below" in band else "average"


def sheet_of(title: str, table: Table, rows: pd.DataFrame, names: Names) -> Sheet:
    """A table as a sheet, with each school's name beside its id."""
    if "school_id" not in table.names:
        return Sheet(title, rows, meanings(table))
    columns = " ".join(name for name in table.names if name != "year").replace("school_id", "school_id name")
    named = rows.assign(name=rows["school_id"].map(names.schools).astype("str"))
    return Sheet(title, named, meanings(table, columns, name="The school's name, if it was supplied."))
