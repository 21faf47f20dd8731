"""What a district's leader sees of the growth model, besides the grid of schools."""

import math
from dataclasses import dataclass

import pandas as pd

from valueadded.core.frames import of_year
from valueadded.core.settings import Settings
from valueadded.core.text import counted
from valueadded.methods.growth.group_results import in_order, own_growth
from valueadded.records.us.pages import group_title, in_percentile_points
from valueadded.records.us.subjects import SPRING
from valueadded.reports.numbers import is_blank, school_year, signed
from valueadded.reports.rendering import records, records_by
from valueadded.reports.results import Result, against_zero
from valueadded.reports.withholding import group_sizes, withheld_groups

MOST_PLACES = 6
LARGEST_CHANGE = 0.5  # In a test's mean, in standard deviations. More is taken for a new scale.
SMALLEST_CHANGE = 0.025  # One percentile point. A new form of the same test can move its mean by as much.
STANDARD_ERRORS = 1.96


def places(cells: pd.DataFrame, settings: Settings) -> dict[str, list[tuple[str, Result]]]:
    """Of schools' subjects and grades, those whose students grew most clearly less, or more, than expected."""
    clearest = abs(cells["raw_growth"] / cells["raw_se"]).sort_values(ascending=False, kind="stable").index
    found = [(row.school_id, own_growth(row, settings)) for row in records(cells.reindex(clearest))]
    return {side: [each for each in found if each[1].verdict == side][:MOST_PLACES] for side in ("below", "above")}


@dataclass(frozen=True)
class Trend:
    """One subject's mean scores by year, less this year's, in this year's standard deviations, over the same tests."""

    changes: dict[int, float]
    n_students: dict[int, int]

    def in_words(self, subject: str) -> str:
        """Whether the last year's mean differs from the first's by more than drawing other students would explain."""
        first, last = min(self.changes), max(self.changes)
        change = self.changes[last] - self.changes[first]
        se = math.sqrt(1 / self.n_students[first] + 1 / self.n_students[last])
        if abs(change) <= max(STANDARD_ERRORS * se, SMALLEST_CHANGE):
            return f"{subject}: there is no clear change since {school_year(first)}."
        points = in_percentile_points(change).lstrip("+-")
        return f"{subject}: scores have {'risen' if change > 0 else 'fallen'} by {points} since {school_year(first)}."


def achievement_trends(scales: pd.DataFrame, year: int) -> dict[str, Trend]:
    """The trend of each subject that has kept its scale for two years or more."""
    spring = scales[scales["season"] == SPRING]
    now = of_year(spring, year).query("sd_score > 0")
    rows = spring.merge(now, on=["subject", "test", "scale_grade"], suffixes=("", "_now"))
    rows["change"] = (rows["mean_score"] - rows["mean_score_now"]) / rows["sd_score_now"]
    rows["total"] = rows["change"] * rows["n_students"]
    years = rows.groupby(["subject", "year"])
    changes = (years["total"].sum() / years["n_students"].sum())[
        abs(rows["change"]).groupby([rows["subject"], rows["year"]]).max() <= LARGEST_CHANGE
    ]
    sizes = years["n_students"].sum()
    return {
        str(subject): Trend(own.droplevel(0).to_dict(), sizes[subject].to_dict())
        for subject, own in changes.groupby("subject")
        if len(own) > 1
    }


def groups_of_all(groups: pd.DataFrame, year: int, settings: Settings) -> dict[str, dict[str, Result]]:
    """For those who have each flag, and each subject: their growth less the other students'."""
    shown = {}
    for (when, subject), rows in records_by(groups, "year", "subject").items():
        withheld = withheld_groups(group_sizes(rows), settings.reports.min_group_students)
        for row in (row for row in rows if row.group == "yes" and not is_blank(row.difference)):
            if (row.dimension, row.group) not in withheld:
                shown[when, subject, row.dimension] = row
    results: dict[str, dict[str, Result]] = {}
    for row in sorted((row for row in shown.values() if row.year == year), key=in_order):
        title, before = group_title(row.dimension, row.group), shown.get((year - 1, row.subject, row.dimension))
        size = counted(row.n_students, "score") + (f", and {signed(before.difference)} last year" if before else "")
        margin = settings.growth.interval_z * row.difference_se
        results.setdefault(title, {})[row.subject] = against_zero(title, row.difference, margin, size=size)
    return results
