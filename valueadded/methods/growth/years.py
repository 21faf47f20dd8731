"""The years that the growth model can be fitted to."""

from valueadded.core.settings import Settings
from valueadded.core.step import InputRows, Stage
from valueadded.records.us.subjects import in_spring

YEARS_BACK = 4
WITH_EARLIER_YEARS = tuple(range(-YEARS_BACK, 1))


def _tested_years(tables: InputRows, settings: Settings) -> set[int]:
    scores = tables["scores"]
    return set(scores.loc[scores["scale_score"].notna(), "year"].unique())


def _growth_years(tables: InputRows, settings: Settings) -> set[int]:
    """Those with spring scores, and with fall scores or with any in the four years before."""
    scores = tables["scores"].loc[tables["scores"]["scale_score"].notna(), ["year", "season"]]
    tested, fall = set(scores["year"].unique()), set(scores.loc[scores["season"] == "fall", "year"].unique())
    spring = scores.loc[in_spring(scores), "year"].unique()
    return {year for year in spring if year in fall or tested & set(range(year - YEARS_BACK, year))}


TESTED = Stage("tested", _tested_years)
GROWTH = Stage("growth", _growth_years)
