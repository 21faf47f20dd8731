"""Mean and median growth percentiles as a reader meets them, on a page or in an explanation."""

from typing import Any

import pandas as pd

from valueadded.core.text import counted
from valueadded.methods.percentiles.curves import HIGHEST, LOWEST
from valueadded.methods.percentiles.tables import TABLES
from valueadded.records.us.pages import cell_title, subject_title
from valueadded.reports.measure import Judgement, Measure
from valueadded.reports.numbers import is_blank
from valueadded.reports.results import Verdict, verdict_of
from valueadded.reports.withholding import withheld_parts

TYPICAL = 50
Z_95 = 1.96
NEARLY_ALL = 0.95
THE_AVERAGE = (
    "A median is left out where its students are nearly all of those whom they are ranked among. It would be about 50 "
    "however they did, and would say nothing of how they compare with the state's."
)
SENTENCES: dict[Verdict | None, str] = {
    "above": "These students grew more than others who had the same earlier scores.",
    "average": "Their growth cannot be told apart from that of others who had the same earlier scores.",
    "below": "These students grew less than others who had the same earlier scores.",
    None: "There are too few students to give a range.",
}


def with_bounds(rows: pd.DataFrame) -> pd.DataFrame:
    """The 95% range of each median."""
    median, margin = rows["median_percentile"], Z_95 * rows["median_se"]
    return rows.assign(lower=(median - margin).clip(lower=LOWEST), upper=(median + margin).clip(upper=HIGHEST))


def withhold_small(rows: pd.DataFrame, unit: str, fewest: int) -> pd.DataFrame:
    """Blank the figures of a small group, and of a grade that would reveal one by subtraction."""
    hidden = rows["n_students"] < fewest
    if "grade" in rows:
        by_grade = withheld_parts(rows.dropna(subset="grade"), ["year", "subject", unit], "grade", fewest)
        hidden |= by_grade.reindex(rows.index, fill_value=False)
    return MEDIAN.withheld(rows, hidden)


def is_the_average(rows: pd.DataFrame, unit: str, schools: pd.DataFrame) -> pd.Series:
    """Which rows hold nearly all the students whom their own are ranked among, and so are at 50 whatever they did."""
    test, owner = ["year", "subject", "grade"], ["year", "subject", unit]
    everyone = pd.concat([each.groupby(test)["n_effective"].sum() for each in (rows, schools)], axis=1).max(axis=1)
    own_part = rows["n_effective"] / rows[test].join(everyone.rename("everyone"), on=test)["everyone"]
    over_grades = (own_part * rows["n_effective"]).groupby([rows[name] for name in owner]).transform("sum")
    return own_part.fillna(over_grades / rows["n_effective"]) > NEARLY_ALL


def _of_all_grades(row: Any) -> bool:
    return is_blank(getattr(row, "grade", None))


def _judge(row: Any) -> Judgement:
    if is_blank(row.median_percentile):
        return None, "It is withheld, because it could reveal a student's result."
    apart = None if is_blank(row.lower) else not row.lower <= TYPICAL <= row.upper
    verdict = verdict_of(apart, row.median_percentile - TYPICAL)
    return verdict, SENTENCES[verdict]


# Its rows go through `with_bounds`.
MEDIAN = Measure(
    tables=tuple(TABLES[f"{unit}_growth_percentiles"] for unit in ("teacher", "school", "district")),
    estimate="median_percentile",
    unit="median growth percentile",
    label=lambda row: subject_title(row.subject) if _of_all_grades(row) else cell_title(row.subject, row.grade),
    size=lambda row: counted(row.n_students, "student"),
    judge=_judge,
    about=lambda row: row.subject if _of_all_grades(row) else "",
    decimals=None,
    with_sign=False,
    followed=("mean_percentile", "n_students"),
    also_withheld=("mean_percentile", "mean_se", "median_se", "median_achievement"),
)
