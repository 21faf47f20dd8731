"""Growth percentiles on the pages and in the workbook."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from valueadded.core.frames import of_year
from valueadded.core.step import THREE_YEARS, Reads, reads
from valueadded.core.text import counted
from valueadded.methods.percentiles.measure import (
    MEDIAN,
    THE_AVERAGE,
    TYPICAL,
    is_the_average,
    with_bounds,
    withhold_small,
)
from valueadded.methods.percentiles.summaries import BANDS, EVEN_SHARES, evenness_grid
from valueadded.methods.percentiles.tables import TABLES
from valueadded.records.us.pages import cell_title, group_title, subject_title
from valueadded.reports import charts
from valueadded.reports.hooks import Fact, Pages, Sheet, meanings
from valueadded.reports.numbers import school_year, whole
from valueadded.reports.rendering import Part, records, records_by
from valueadded.reports.results import Section, mean_result
from valueadded.reports.withholding import group_sizes, withheld_groups

# The published tables of value-added that medians are set beside. A method that is off has no rows.
VALUE_ADDED = {"teacher_growth": "The growth model", "teacher_value_added": "New York's model"}
FEWEST_COMPARED = 10


@dataclass(frozen=True)
class Agreement:
    """One subject's teachers, with their median percentiles and another model's value-added."""

    subject: str
    model: str
    teachers: pd.DataFrame

    @property
    def correlation(self) -> float:
        """Spearman's rank correlation of the two."""
        return float(self.teachers["median_percentile"].rank().corr(self.teachers["value_added"].rank()))

    @property
    def far_apart(self) -> float:
        """The share of teachers who are in the top third on one measure and the bottom third on the other."""
        ranks = (self.teachers[["median_percentile", "value_added"]].rank() - 0.5) / len(self.teachers)
        return float(((ranks.min(axis=1) < 1 / 3) & (ranks.max(axis=1) > 2 / 3)).mean())

    @property
    def chart(self) -> str:
        """The image of a scatter plot of the two."""
        with charts.drawing("Value-added (standard deviations)", "Median growth percentile") as chart:
            chart.axes.axhline(TYPICAL, color=charts.INK, linewidth=1)
            _dots(chart, self.teachers["value_added"], self.teachers["median_percentile"])
        return chart.uri


def _dots(chart: charts.Drawing, x: pd.Series, y: pd.Series) -> None:
    chart.axes.plot(x, y, "o", color=charts.BLUE, markersize=4 if len(x) < 300 else 2, rasterized=len(x) > 2000)


class PercentilePages(Pages):
    """The growth percentiles' parts of the pages and the workbook."""

    reads: ClassVar[Mapping[str, Reads]] = {
        "teacher_growth_percentiles": Reads(years=THREE_YEARS),
        "school_growth_percentiles": Reads(years=THREE_YEARS),
        "student_growth_percentiles": reads("subject grade norm_group n_priors prior_1 percentile"),
        "percentile_coefficients": reads("norm_group baseline_year"),
    }
    in_templates: ClassVar[Mapping[str, Any]] = {
        "subject_title": subject_title,
        "cell_title": cell_title,
        "group_title": group_title,
        "result_of": MEDIAN.result,
        "BANDS": BANDS,
        "EVEN_SHARES": EVEN_SHARES,
        "TYPICAL": TYPICAL,
        "THE_AVERAGE": THE_AVERAGE,
    }
    differs_because = (
        "growth percentiles allow only for earlier scores in one subject, cover one year, and keep all of its luck"
    )

    def _shown(self, unit: str) -> pd.DataFrame:
        rows = self.table(f"{unit}_growth_percentiles")
        rows = rows.sort_values(list(TABLES[f"{unit}_growth_percentiles"].key), na_position="first")
        rows = withhold_small(with_bounds(rows), f"{unit}_id", self.settings.reports.min_group_students)
        if unit == "teacher" or self.table("percentile_coefficients")["baseline_year"].notna().any():
            return rows.assign(is_the_average=False)
        return rows.assign(is_the_average=is_the_average(rows, f"{unit}_id", self.table("school_growth_percentiles")))

    @cached_property
    def teacher_rows(self) -> pd.DataFrame:
        """Teachers' results as pages show them."""
        return self._shown("teacher")

    @cached_property
    def school_rows(self) -> pd.DataFrame:
        """Schools' results as pages show them."""
        return self._shown("school")

    @cached_property
    def cautions(self) -> list[str]:
        """Sentences on a baseline year or a year without tests, where either applies."""
        cautions = []
        baselines = sorted(self.table("percentile_coefficients")["baseline_year"].dropna().unique())
        if baselines:
            years = " and ".join(map(school_year, baselines))
            cautions.append(f"Students are compared with those of {years}, so this year's middle need not be 50.")
        groups = self.table("norm_groups")
        if ((groups["prior"] == 1) & (groups["prior_year"] < self.year - 1)).any():
            cautions.append("Where a year had no tests, growth covers that year too, and so other teachers' work.")
        return cautions

    def facts(self) -> Sequence[Fact]:
        """How many students have a percentile."""
        students = self.table("student_growth_percentiles")
        note = f"in {counted(students['norm_group'].nunique(), 'norm group')}"
        return [Fact("Student growth percentiles", whole(len(students)), note)]

    def own_page(self) -> Part:
        """The method's page: the norm groups, and how evenly their percentiles fall."""
        students = self.table("student_growth_percentiles")
        groups = self.table("norm_groups").query("prior == 1").sort_values(["subject", "grade", "norm_group"])
        groups = groups.merge(self.table("percentile_coefficients").drop_duplicates(), how="left", indicator="curves")
        groups["ranked"] = groups["norm_group"].map(students["norm_group"].value_counts()).fillna(0)
        return self.part(
            "method.html",
            school_charts=dict(self._school_charts()),
            agreements=list(self._agreements()),
            outcomes=[row for row in records(self.table("chance_outcomes")) if row.n_students >= FEWEST_COMPARED],
            outcomes_by_group=self._outcomes_by_group(),
            districts=records(self._shown("district")),
            groups=records(groups),
            grids={cohort: grid.droplevel([0, 1]) for cohort, grid in evenness_grid(students).groupby(level=[0, 1])},
        )

    def _outcomes_by_group(self) -> list[Any]:
        rows = records(
            self.table("chance_outcomes_by_group").sort_values(["dimension", "group"], ascending=[True, False])
        )
        hidden = withheld_groups(group_sizes(rows), max(FEWEST_COMPARED, self.settings.reports.min_group_students))
        return [row for row in rows if (row.dimension, row.group) not in hidden]

    def _school_charts(self) -> Iterator[tuple[str, str]]:
        rows = of_year(self.school_rows, self.year).query("not is_the_average")
        for subject, schools in rows[rows["grade"].isna()].dropna(subset="median_percentile").groupby("subject"):
            with charts.drawing("Median achievement percentile", "Median growth percentile") as chart:
                chart.axes.axhline(TYPICAL, color=charts.INK, linewidth=1)
                chart.axes.axvline(TYPICAL, color=charts.INK, linewidth=1)
                chart.axes.set(xlim=(0, 100), ylim=(0, 100))
                _dots(chart, schools["median_achievement"], schools["median_percentile"])
            yield subject, chart.uri

    def _agreements(self) -> Iterator[Agreement]:
        medians = of_year(self.teacher_rows, self.year).dropna(subset="median_percentile")
        for table, model in VALUE_ADDED.items():
            rows = self.table(table).query("window == 1").dropna(subset="value_added")
            # A model may have several rows for one teacher and subject, such as one for each grade.
            sums = rows.assign(total=rows["value_added"] * rows["n_students"]).groupby(["subject", "teacher_id"])
            value_added = (sums["total"].sum() / sums["n_students"].sum()).rename("value_added").reset_index()
            for subject, teachers in medians.merge(value_added).groupby("subject"):
                if (
                    len(teachers) >= FEWEST_COMPARED
                    and teachers[["median_percentile", "value_added"]].nunique().min() > 1
                ):
                    yield Agreement(subject, model, teachers)

    def schools(self) -> Mapping[str, Section]:
        """Each school's section, by its id."""
        return self._sections(self.school_rows, "school_id", listed=True)

    def teachers(self, school: str | None) -> Mapping[str, Section]:
        """Each teacher's section, by id, for one school's staff or for everyone."""
        rows = self.teacher_rows.assign(grade=None)
        if school is not None:
            rows = rows[rows["teacher_id"].isin(self.names.staff_of(school))]
        return self._sections(rows, "teacher_id", listed=False)

    def _sections(self, rows: pd.DataFrame, unit: str, listed: bool) -> dict[str, Section]:
        history, sections = records_by(rows[rows["grade"].isna() & ~rows["is_the_average"]], unit, "subject"), {}
        for identifier, every in records_by(of_year(rows, self.year), unit).items():
            now = [row for row in every if not row.is_the_average]
            subjects = [row.subject for row in now if pd.isna(row.grade)]
            results = [MEDIAN.result(history[identifier, subject][-1], listed=listed) for subject in subjects]
            trends = {subject: MEDIAN.trend(history[identifier, subject]) for subject in subjects}
            body = self.part("section.html", rows=now, trends=trends) if now else None
            cautions = [*self.cautions, *[THE_AVERAGE] * (len(now) < len(every))]
            rating = mean_result(results, TYPICAL) if unit == "teacher_id" and len(results) > 1 else None
            sections[identifier] = Section(parts=results, body=body, cautions=cautions, rating=rating)
        return sections

    def sheets(self) -> Sequence[Sheet]:
        """A sheet each for teachers, schools and districts."""
        shown = {"teacher": self.teacher_rows, "school": self.school_rows, "district": self._shown("district")}
        sheets = []
        for unit, rows in shown.items():
            table = TABLES[f"{unit}_growth_percentiles"]
            columns = " ".join(
                [*meanings(table), *["name"] * (unit != "district"), *["is_the_average"] * (unit != "teacher")]
            )
            now, meaning = (
                of_year(rows, self.year),
                "These are nearly all the students, so the median is 50 however they did.",
            )
            sheets.append(self.sheet(f"{unit.title()} percentiles", table, now, columns, is_the_average=meaning))
        return sheets
