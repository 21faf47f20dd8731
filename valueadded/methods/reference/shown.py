"""The gains and standing that pages and the workbook may show: none of a few students, directly or by subtraction."""

import pandas as pd

from valueadded.methods.reference.measure import GAIN
from valueadded.methods.reference.tables import WINDOWS
from valueadded.reports.withholding import reveals_the_rest

DECIMALS = 2
# At two decimals, a whole that is this many times its remainder gives that remainder's mean to within 0.6 at best.
LOST_IN_ROUNDING = 200


def shown_gains(gains: pd.DataFrame, year: int, fewest: int) -> pd.DataFrame:
    """Some years of reference_gains, with the figures blank that may not be shown."""
    rows = gains.reset_index(drop=True)
    rows = GAIN.withheld(rows, rows["n_students"] < fewest)
    for part, others in (("school_id", "grade"), ("grade", "school_id")):
        key = ["year", "window", "subject", others]
        rows = GAIN.withheld(rows, _reveals_a_remainder(rows.dropna(subset="gain"), key, part, fewest, rows.index))
    # Three years less two of them would give a year that had few students.
    key = ["subject", "school_id", "grade"]
    is_a_year = (rows["window"] == 1) & (rows["year"] > year - max(WINDOWS)) & rows["gain"].notna()
    in_years = rows["n_students"].where(is_a_year, 0).groupby([rows[name] for name in key], dropna=False)
    is_pooled = (rows["window"] == max(WINDOWS)) & (rows["year"] == year)
    rows = GAIN.withheld(rows, is_pooled & _can_be_had(in_years.transform("sum"), rows["n_students"], fewest))
    return rows.assign(median_percentile=rows["median_percentile"].where(rows["n_percentiles"] >= fewest))


def shown_standing(standing: pd.DataFrame, fewest: int) -> pd.DataFrame:
    """Some years of reference_standing, without the rows that may not be shown."""
    rows = standing[standing["n_students"] >= fewest].reset_index(drop=True)
    return rows[~_reveals_a_remainder(rows, ["year", "subject"], "school_id", fewest, rows.index)]


def _reveals_a_remainder(rows: pd.DataFrame, key: list[str], part: str, fewest: int, index: pd.Index) -> pd.Series:
    """The smallest part of each whole whose parts leave out only a few students. A whole has a blank `part`."""
    by_whole, is_part = [rows[name] for name in key], rows[part].notna()
    whole, parts = (rows["n_students"].where(each).groupby(by_whole, dropna=False) for each in (~is_part, is_part))
    is_revealing = _can_be_had(parts.transform("sum"), whole.transform("sum"), fewest)
    return (is_revealing & (parts.rank(method="first") == 1)).reindex(index, fill_value=False)


def _can_be_had(parts: pd.Series, whole: pd.Series, fewest: int) -> pd.Series:
    return reveals_the_rest(parts, whole, fewest) & (whole < LOST_IN_ROUNDING * (whole - parts))
