"""The growth model on the pages and in the workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any, ClassVar

import pandas as pd

from valueadded.core.frames import of_year
from valueadded.core.step import THREE_YEARS, WITH_LAST_YEAR, Reads, reads
from valueadded.core.text import counted
from valueadded.methods.growth import overview
from valueadded.methods.growth.group_results import own_growth
from valueadded.methods.growth.measure import (
    VALUE_ADDED,
    covered,
    distinct_periods,
    short_verdict,
)
from valueadded.methods.growth.tables import BY_HALF, DIMENSIONS, QUARTERS, STATISTICS, TABLES
from valueadded.methods.growth.teacher_sections import LONG_WINDOW, TeacherSections, section_of
from valueadded.records.us.pages import grade_title, period_title, subject_title
from valueadded.reports import charts
from valueadded.reports.hooks import Fact, Sheet
from valueadded.reports.numbers import whole
from valueadded.reports.rendering import Part, pivot, records, records_by, school_link
from valueadded.reports.results import Section

IN_SHEETS = (
    "window n_years n_students n_effective value_added se lower upper percentile growth_index level significant "
    "calibrated borrowed verdict"
)
COMPONENTS = {
    "district": "The district",
    "school": "The school",
    "school_drift": "A school's lasting change from one year to the next",
    "teacher": "The teacher",
    "staff": "A school's staff in one grade, where no roster names them",
    "drift": "A teacher's lasting change from one year to the next",
    "feeder": "What a school's grade gains every year, beyond its teachers",
    "class": "One class's good or bad year",
    "teacher_year": "One teacher's good or bad year",
    "grade_year": "The good or bad year of one grade in a school",
    "staff_year": "The same, where no roster names the teachers",
}


class GrowthPages(TeacherSections):
    """The growth model's parts of the pages and the workbook. A school's page lists its teachers too."""

    reads: ClassVar[Mapping[str, Reads]] = {
        "school_growth": Reads(years=tuple(range(-4, 1))),
        "growth_scales": Reads(years=tuple(range(-4, 1))),
        "growth_of_groups_by_subject": Reads(years=WITH_LAST_YEAR),
        "teacher_growth": Reads(years=THREE_YEARS),
        "growth_sections": reads("subject school_id teacher_id n_effective", THREE_YEARS),
        "student_growth": reads("subject student_id scale actual_score expected_score z expected"),
        "shares": reads("subject student_id teacher_id share"),
    }
    in_templates: ClassVar[Mapping[str, Any]] = {
        "STATISTICS": STATISTICS,
        "COMPONENTS": COMPONENTS,
        "DIMENSIONS": DIMENSIONS,
        **{each.__name__: each for each in (covered, distinct_periods, grade_title, period_title, subject_title)},
        "short_verdict": short_verdict,
        "own_growth": own_growth,
        "result_of": VALUE_ADDED.result,
        "in_percentile_points": VALUE_ADDED.gloss,
    }
    differs_because = (
        "the growth model pools grades and schools, counts students who moved, and keeps only what tends to repeat"
    )

    @cached_property
    def _whole_schools(self) -> pd.DataFrame:
        rows = of_year(self.table("school_growth"), self.year)
        return rows[rows["subject"].isna() & rows["grade"].isna() & (rows["window"] == LONG_WINDOW)]

    def facts(self) -> Sequence[Fact]:
        """How many teachers, schools and scores have a result."""
        models = self.table("growth_models")
        subjects = counted(models["subject"].nunique(), "subject")
        return [
            Fact("Teachers with a result", whole(len(self._teachers)), "over up to three years"),
            Fact("Schools with a result", whole(len(self._whole_schools)), "over up to three years"),
            Fact("Test scores modelled", whole(models["n_students"].sum()), f"this year, in {subjects}"),
        ]

    def about_the_grid(self) -> str:
        """What the figures in the grid of schools are."""
        return "Each figure pools up to three years of growth, against similar students in these schools."

    def front(self) -> Part:
        """The front page's chart of schools, trends and groups of students."""
        schools, cells = self._whole_schools, of_year(self.table("school_growth"), self.year)
        dots = [
            charts.Dot(
                row.mean_z, row.value_added, row.verdict, self.names.school(row.school_id), school_link(row.school_id)
            )
            for row in records(schools.fillna({"verdict": ""}))
        ]
        cells = cells[cells["window"] == LONG_WINDOW].dropna(subset=["subject", "grade"])
        return self.part(
            "front.html",
            dots=dots,
            places=overview.places(cells, self.settings),
            **self._of_all_students,
        )

    def for_board(self) -> Part:
        """The trends and the groups of students."""
        return self.part("board.html", **self._of_all_students)

    @cached_property
    def _of_all_students(self) -> dict[str, Any]:
        return {
            "trends": overview.achievement_trends(self.table("growth_scales"), self.year),
            "groups": overview.groups_of_all(self.table("growth_of_groups_by_subject"), self.year, self.settings),
        }

    def own_page(self) -> Part:
        """The method's page: the spread of results, the variances, and the evidence on them."""
        pooled = self.table("teacher_composite").query("window == @LONG_WINDOW")
        variances, validity = self.table("growth_variances"), self.table("growth_validity")
        subjects = sorted(set(variances["subject"]))
        districts = self.table("district_growth").query("window == @LONG_WINDOW and grade.isna()")
        return self.part(
            "method.html",
            pooled=pooled,
            chart=len(pooled) and charts.histogram(pooled["value_added"], "Value-added (z-scores)", "Teachers"),
            subjects=subjects,
            titles=[subject_title(subject) for subject in subjects],
            uncalibrated=sorted(map(subject_title, set(variances.loc[~variances["calibrated"], "subject"]))),
            variances=pivot(records(variances), ["component"], "subject"),
            validity=pivot(records(validity), ["statistic", "window"], "subject"),
            fairness=_fairness(self.table("growth_fairness"), self.settings.reports.min_group_students),
            models=records(self.table("growth_models").sort_values(["subject", "grade"])),
            districts=records(districts.sort_values(["district_id", "subject"], na_position="first")),
        )

    def schools(self) -> Mapping[str, Section]:
        """Each school's section, by its id."""
        every_year = self.table("school_growth").sort_values(
            ["year", "subject", "grade", "window"], na_position="first"
        )
        now = of_year(every_year, self.year)
        totals = records_by(now[now["grade"].isna()], "school_id")
        grades = records_by(
            now[now["grade"].notna() & now["subject"].notna() & (now["window"] == LONG_WINDOW)], "school_id"
        )
        yearly = records_by(every_year.query("window == 1 and subject.isna() and grade.isna()"), "school_id")
        sections = {}
        for school in totals.keys() | self._staff.keys():
            subjects: dict[str | None, list[Any]] = {}
            for row in totals.get(school, []):
                subjects.setdefault(None if pd.isna(row.subject) else row.subject, []).append(row)
            years = VALUE_ADDED.trend(yearly.get(school, []))
            body = self.part(
                "school.html",
                school=school,
                subjects=subjects,
                years=years,
                grades={
                    grade: grade_title(grade).capitalize()
                    for grade in sorted(row.grade for row in grades.get(school, []))
                },
                cells=pivot(grades.get(school, []), ["subject"], "grade"),
                n_in_grades=sum(row.n_students for row in grades.get(school, [])),
                staff=self._staff.get(school, []),
            )
            sections[school] = replace(section_of(subjects, body), years=years)
        return sections

    def expected_scores(self) -> pd.DataFrame:
        """Each student's expected and actual score in each subject."""
        return self.table("student_growth")[["subject", "student_id", "expected_score", "actual_score"]]

    def sheets(self) -> Sequence[Sheet]:
        """A sheet of teachers' results and one of schools'."""
        teachers = pd.concat([self.table("teacher_composite"), of_year(self.table("teacher_growth"), self.year)])
        schools = of_year(self.table("school_growth"), self.year)
        # Raw growth adds up, so a total less its parts would give that of a few students.
        is_in_the_grid = schools["subject"].notna() & schools["grade"].notna() & (schools["window"] == LONG_WINDOW)
        schools = schools.assign(**{name: schools[name].where(is_in_the_grid) for name in ("raw_growth", "raw_se")})
        blank_is_all = {name: f"The {name}. Blank means all." for name in ("subject", "grade")}
        sheets = []
        for owner, rows, names, within, compared in (
            ("teacher", teachers, self.names.teachers, ["subject"], "within_school within_school_se one_class_share"),
            (
                "school",
                schools,
                self.names.schools,
                ["subject", "grade"],
                "among_similar among_similar_se raw_growth raw_se",
            ),
            ("district", self.table("district_growth"), {}, ["subject", "grade"], ""),
        ):
            rows = rows.sort_values([f"{owner}_id", *within, "window"], na_position="first")
            columns = " ".join([f"{owner}_id", *["name"] * bool(names), *within, IN_SHEETS, compared])
            sheets.append(
                self.sheet(f"{owner.title()} growth", TABLES[f"{owner}_growth"], rows, columns, False, **blank_is_all)
            )
        return sheets


def _fairness(rows: pd.DataFrame, fewest: int) -> dict[tuple[Any, ...], dict[Any, Any]]:
    """Over all subjects: for teachers or schools and each dimension, the groups in their order.

    A dimension with a group of few teachers is left out whole, as the other groups would give that one by subtraction.
    """
    smallest = rows.groupby(["level", "subject", "dimension"], dropna=False)["n_results"].transform("min")
    rows = rows[(rows["level"] == "school") | (smallest >= fewest)]
    order = pd.DataFrame(product(DIMENSIONS, (*QUARTERS, *BY_HALF)), columns=["dimension", "group"])
    return pivot(records(order.merge(rows[rows["subject"].isna()])), ["level", "dimension"], "group")
