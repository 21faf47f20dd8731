"""16–18 value added on the pages and in the workbook."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar

import pandas as pd

from valueadded.core.frames import of_year
from valueadded.core.step import Reads, reads
from valueadded.core.text import counted
from valueadded.methods.level3.entries import academic_id, is_a_level
from valueadded.methods.level3.measure import VALUE_ADDED, as_shown
from valueadded.methods.level3.tables import TABLES
from valueadded.methods.progress8.basis import OFFICIAL, is_forecast
from valueadded.records.england.bands import BANDS
from valueadded.records.england.pages import FIVE_YEARS, with_school_names
from valueadded.records.england.tables import memberships
from valueadded.reports.hooks import Fact, Pages, Sheet
from valueadded.reports.numbers import whole
from valueadded.reports.rendering import Part, records, records_by
from valueadded.reports.results import Section
from valueadded.reports.withholding import REVEALING, reveals_the_rest

LEVELS = ["cohort", "qualification", "qual_id"]


class Level3Pages(Pages):
    """The parts of the pages and the workbook for 16–18 value added."""

    reads: ClassVar[Mapping[str, Reads]] = {
        "level3_value_added": Reads(years=FIVE_YEARS),
        "school_groups": reads("school_id group_id"),
    }

    @cached_property
    def results(self) -> pd.DataFrame:
        """This year's results of each school, as pages show them."""
        return as_shown(of_year(self.table("level3_value_added"), self.year))

    @cached_property
    def disadvantaged(self) -> pd.DataFrame:
        """The results of disadvantaged students, without any that would reveal the others'."""
        return as_shown(self._without_revealing(self.table("level3_disadvantaged"), self.results, "school_id"))

    @cached_property
    def _groups(self) -> pd.DataFrame:
        """The results of groups of schools, without any that would reveal a few students'."""
        rows = self.table("level3_groups")
        return as_shown(self._without_revealing(rows, rows[rows["students"] == "all"], "group_id"))

    def _without_revealing(self, some: pd.DataFrame, everyone: pd.DataFrame, unit: str) -> pd.DataFrame:
        """Withhold a result for some students where, beside that of all, it would give away a few others'."""
        key = [unit, *LEVELS]
        whole = some[key].merge(everyone, on=key, how="left")["n_students"].set_axis(some.index)
        hidden = reveals_the_rest(some["n_students"], whole, self.settings.level3.min_students)
        return some.assign(
            withheld_reason=some["withheld_reason"].mask(hidden & some["withheld_reason"].isna(), REVEALING)
        )

    def facts(self) -> Sequence[Fact]:
        """How many results each cohort has."""
        return [
            Fact(
                f"{cohort} results",
                whole(rows["value_added"].count()),
                f"from {counted(int(rows['n_entries'].sum()), 'entry', 'entries')}",
            )
            for cohort, rows in _cohorts(self.results).groupby("cohort")
        ]

    def banner(self) -> str:
        """A warning that the figures are unofficial, if they are."""
        bases = self.table("entry_value_added")["basis"].dropna()
        unofficial = "" if bases.empty or bases.iloc[0] == OFFICIAL else bases.iloc[0]
        return unofficial and f"The figures for 16 to 18 are {'an ' * is_forecast(unofficial)}{unofficial}."

    def groups(self, root: str | None) -> Mapping[str, Section]:
        """Each trust's section: its own results, and those of its sixth forms."""
        results = records_by(_cohorts(self._groups).sort_values("cohort"), "group_id", "students")
        members = memberships(self.table("school_groups"), self.table("entry_value_added")["school_id"])
        schools = records_by(_cohorts(self.results).merge(members).sort_values(["cohort", "school_id"]), "group_id")
        sections = {}
        for group, own in schools.items():
            first, *others = map(VALUE_ADDED.result, results[group, "all"])
            body = self.part(
                "group.html", root=root, schools=own, disadvantaged=results.get((group, "disadvantaged"), [])
            )
            sections[group] = Section(first, others, body)
        return sections

    def own_page(self) -> Part:
        """The method's page: the national table used, the number of schools in each band, and the groups."""
        cohorts = _cohorts(self.results)
        return self.part(
            "method.html",
            table_used=self.table("entry_value_added")["national_table"].max(),
            bands=BANDS,
            counts={cohort: rows["band"].value_counts().to_dict() for cohort, rows in cohorts.groupby("cohort")},
            groups=records(_cohorts(self._groups).sort_values(["group_id", "cohort", "students"])),
        )

    def schools(self) -> Mapping[str, Section]:
        """Each school's section, by its id."""
        every_year = as_shown(_cohorts(self.table("level3_value_added"))).sort_values("year")
        history = records_by(every_year, "school_id", "cohort")
        in_order = self.results.sort_values(["cohort", "qualification", "subject"], na_position="first")
        is_repeated = in_order["qual_id"].isin(
            academic_id(in_order.loc[is_a_level(in_order["cohort"]), "qual_id"].dropna())
        )
        finer = records_by(in_order[~is_repeated].dropna(subset="qualification"), "school_id", "cohort")
        disadvantaged = records_by(_cohorts(self.disadvantaged), "school_id", "cohort")
        titled = self.table("entry_value_added")[["school_id", "qual_id", "title"]].dropna().drop_duplicates()
        titles = records_by(titled.astype("str").sort_values("title"), "school_id", "qual_id")
        sections = {}
        for school, rows in records_by(_cohorts(in_order), "school_id").items():
            cohorts = [
                {
                    "name": row.cohort,
                    "finer": finer[school, row.cohort],
                    "disadvantaged": disadvantaged.get((school, row.cohort), []),
                    "years": VALUE_ADDED.trend(history[school, row.cohort]),
                }
                for row in rows
            ]
            first, *others = map(VALUE_ADDED.result, rows)
            body = self.part("school.html", cohorts=cohorts, titles=titles, table_used=rows[0].national_table)
            sections[school] = Section(first, others, body, years=VALUE_ADDED.trend(history[school, rows[0].cohort]))
        return sections

    def sheets(self) -> Sequence[Sheet]:
        """A sheet each for schools, their disadvantaged students, and groups."""
        shown = {
            "16 to 18 schools": ("level3_value_added", self.results),
            "16 to 18 disadvantaged": ("level3_disadvantaged", self.disadvantaged),
            "16 to 18 groups": ("level3_groups", self._groups),
        }
        return [
            self.sheet(title, TABLES[name], rows, with_school_names(TABLES[name]))
            for title, (name, rows) in shown.items()
        ]


def _cohorts(results: pd.DataFrame) -> pd.DataFrame:
    return results[results["qualification"].isna()]
