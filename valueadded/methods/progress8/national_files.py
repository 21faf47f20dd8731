"""The Department's own files of estimates and spreads, read as it publishes them."""

import pandas as pd

from valueadded.reading.files import OpenFile
from valueadded.records.england.national_files import year_in_name

ESTIMATE_HEADINGS = {
    "KS2 average scaled score range": "ks2_from",
    "Attainment 8 average": "attainment8",
    "English average": "english",
    "Maths average": "maths",
    "EBacc average": "ebacc",
    "Open average": "open",
}
SPREAD_HEADINGS = {
    "p8stdev": "progress8",
    "p8engstdev": "english",
    "p8matstdev": "maths",
    "p8ebacstdev": "ebacc",
    "p8openstdev": "open",
}
WHERE = ["source_file", "source_row"]


def read_estimates(file: OpenFile) -> pd.DataFrame | None:
    """The layout of p8_att8_splits.csv, to which a user may add `floor` or `year`. None for any other layout."""
    cells = file.text([*ESTIMATE_HEADINGS, "floor", "year"])
    if "KS2 average scaled score range" not in cells:
        return None
    groups = cells.rename(columns=ESTIMATE_HEADINGS)
    return _dated(groups.assign(ks2_from=groups["ks2_from"].str.replace(r"\s*(to|[-–]).*", "", regex=True)), file)


def read_spreads(file: OpenFile) -> pd.DataFrame | None:
    """The layout of p8_stdev_file.csv, which has a column for each element. None for any other layout."""
    cells = file.text([*SPREAD_HEADINGS, "year"])
    if "p8stdev" not in cells:
        return None
    wide = _dated(cells.rename(columns=SPREAD_HEADINGS), file)
    elements = [element for element in SPREAD_HEADINGS.values() if element in wide]
    return wide.melt(["year", *WHERE], elements, var_name="element", value_name="sd")


def _dated(rows: pd.DataFrame, file: OpenFile) -> pd.DataFrame:
    return rows if "year" in rows else rows.assign(year=str(year_in_name(file.name) or ""))
