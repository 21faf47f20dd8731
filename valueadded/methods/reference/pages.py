"""Gains against the state on the pages and in the workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any, ClassVar

import pandas as pd

from valueadded.core.frames import of_year
from valueadded.core.step import Reads
from valueadded.methods.reference.measure import GAIN
from valueadded.methods.reference.shown import DECIMALS, shown_gains, shown_standing
from valueadded.methods.reference.tables import TABLES, WINDOWS
from valueadded.records.us.pages import cell_title, grade_title, level_names, subject_title
from valueadded.reports.hooks import Pages, Sheet
from valueadded.reports.numbers import is_blank
from valueadded.reports.rendering import Part, pivot, records, records_by
from valueadded.reports.results import Result, Section

FIVE_YEARS = Reads(years=tuple(range(-4, 1)))
POOLED = max(WINDOWS)
ALL_SCHOOLS = ""  # No school has a blank id.
MOST = 0.9  # A figure that rests on a smaller share of the students says how many.
IN_THE_SHEET = (
    "school_id name subject grade window n_years last_year n_students mean_z gain se lower upper median_percentile "
    "n_percentiles"
)


@dataclass(frozen=True)
class Record:
    """How one school's students, or everyone, have done in one subject. Each mapping is by year, earliest first."""

    standing: dict[int, Any]
    gains: dict[int, Any]
    pooled: Any  # Over up to three years, or None.

    @property
    def years(self) -> list[int]:
        """Those that have any figure."""
        return sorted({*self.standing, *self.gains})

    @property
    def trend(self) -> list[Result]:
        """Each year's gain."""
        return GAIN.trend(row for row in self.gains.values() if not is_blank(row.gain))

    @property
    def has_percentiles(self) -> bool:
        """Whether the state gave growth percentiles in any year."""
        return any(not is_blank(row.median_percentile) for row in self.gains.values())

    @property
    def levels(self) -> list[int]:
        """The lowest proficient level of each year that has a share. There is usually one."""
        return sorted({row.proficient_level for row in self.standing.values() if not is_blank(row.share_proficient)})


class ReferencePages(Pages):
    """The opening of the overview, a section of each school's page, a page of its own and a sheet."""

    reads: ClassVar[Mapping[str, Reads]] = {
        "reference_gains": FIVE_YEARS,
        "reference_standing": FIVE_YEARS,
        "reference_scores": Reads(years=(-1, 0)),
    }
    in_templates: ClassVar[Mapping[str, Any]] = {
        **{each.__name__: each for each in (cell_title, grade_title, level_names, subject_title)},
        "result_of": GAIN.result,
        "percentile_of": lambda z: 100 * NormalDist().cdf(z),
        "leaves_many_out": lambda part, whole: part < MOST * whole,
    }

    @cached_property
    def _gains(self) -> pd.DataFrame:
        rows = shown_gains(self.table("reference_gains"), self.year, self.settings.reports.min_group_students)
        return rows.sort_values(["year", "school_id", "subject", "grade", "window"], na_position="first")

    @cached_property
    def _records(self) -> dict[str, dict[str, Record]]:
        """By school and subject, for those that have a figure this year."""
        standing = shown_standing(self.table("reference_standing"), self.settings.reports.min_group_students)
        gains = self._gains[self._gains["grade"].isna()]
        stood, yearly, pooled = (
            records_by(rows.fillna({"school_id": ALL_SCHOOLS}).sort_values("year"), "school_id", "subject")
            for rows in (standing, gains[gains["window"] == 1], of_year(gains[gains["window"] == POOLED], self.year))
        )
        found: dict[str, dict[str, Record]] = {}
        for school, subject in sorted({*stood, *yearly}):
            by_year = [{row.year: row for row in rows.get((school, subject), [])} for rows in (stood, yearly)]
            record = Record(by_year[0], by_year[1], pooled.get((school, subject), [None])[0])
            if self.year in record.years:
                found.setdefault(school, {})[subject] = record
        return found

    @cached_property
    def _grades(self) -> dict[str, list[Any]]:
        rows = of_year(self._gains, self.year).query("window == @POOLED").dropna(subset=["grade", "gain"])
        return records_by(rows.fillna({"school_id": ALL_SCHOOLS}), "school_id")

    def by_grade(self, school: str = ALL_SCHOOLS) -> dict[tuple[Any, ...], dict[Any, Any]]:
        """A school's pooled gains, or everyone's, by grade and subject."""
        return dict(sorted(pivot(self._grades.get(school, []), ["grade"], "subject").items()))

    def front(self) -> Part:
        """How all the students stand and gain, and each school's gain. With no figures, how to get them."""
        schools = {school: self._records[school] for school in sorted(self._records, key=self.names.school) if school}
        is_supplied = self.table("reference_scores")["mean_score"].notna().any()
        return self.part(
            "front.html", subjects=self._records.get(ALL_SCHOOLS, {}), schools=schools, is_supplied=is_supplied
        )

    def for_board(self) -> Part:
        """How all the students stand and gain, and each year's gain."""
        return self.part("board.html", subjects=self._records.get(ALL_SCHOOLS, {}))

    def schools(self) -> Mapping[str, Section]:
        """Each school's section, by its id."""
        return {
            school: Section(body=self.part("school.html", school=school, subjects=subjects))
            for school, subjects in self._records.items()
            if school != ALL_SCHOOLS
        }

    def own_page(self) -> Part:
        """The method's page: everyone's gains by grade, and the state's figures behind them."""
        reference = self.table("reference_scores").dropna(subset="mean_score")
        return self.part("method.html", reference=records(reference.sort_values(["year", "subject", "grade"])))

    def sheets(self) -> Sequence[Sheet]:
        """A sheet of the gains, rounded as the pages are."""
        rows = of_year(self._gains, self.year).round(DECIMALS)
        return [self.sheet("Against the state", TABLES["reference_gains"], rows, IN_THE_SHEET)]
