"""The growth model on the pages and in the workbook."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from statistics import fmean
from typing import Any, ClassVar

import pandas as pd

from valueadded.core.frames import of_year
from valueadded.core.step import THREE_YEARS, WITH_LAST_YEAR, Reads, reads
from valueadded.core.text import counted
from valueadded.methods.growth import overview
from valueadded.methods.growth.design import WINDOWS
from valueadded.methods.growth.fairness import main_schools
from valueadded.methods.growth.group_results import group_results, own_growth
from valueadded.methods.growth.measure import (
    LIKE_A_LOTTERY,
    VALUE_ADDED,
    cautions_of,
    covered,
    distinct_periods,
    short_verdict,
)
from valueadded.methods.growth.tables import BY_HALF, DIMENSIONS, QUARTERS, STATISTICS, TABLES
from valueadded.methods.growth.validity import rosters_like_a_lottery
from valueadded.records.us.pages import grade_title, period_title, subject_title
from valueadded.reports import charts
from valueadded.reports.hooks import Fact, Pages, Sheet
from valueadded.reports.numbers import is_blank, whole
from valueadded.reports.rendering import Part, pivot, records, records_by, school_link
from valueadded.reports.results import Result, Section, against_zero

# Groups are shown for the long window alone: with both, their difference would give a small group's result.
LONG_WINDOW = max(WINDOWS)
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


class GrowthPages(Pages):
    """The growth model's parts of the pages and the workbook."""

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
    def _teachers(self) -> dict[str, dict[str | None, list[Any]]]:
        """For each teacher and subject, a row for each window. None is all subjects."""
        found: dict[str, dict[str | None, list[Any]]] = {}
        for teacher, rows in records_by(self.table("teacher_composite").sort_values("window"), "teacher_id").items():
            found[teacher] = {None: rows}
        by_subject = of_year(self.table("teacher_growth"), self.year).sort_values(["subject", "window"])
        for (teacher, subject), rows in records_by(by_subject, "teacher_id", "subject").items():
            found.setdefault(teacher, {})[subject] = rows
        return {teacher: _without_needless_total(subjects) for teacher, subjects in sorted(found.items())}

    @cached_property
    def _staff(self) -> dict[str, list[str]]:
        """The teachers on each school's rosters this year who have a result, in order of name."""
        staff: dict[str, list[str]] = {}
        for teacher in sorted(self._teachers, key=self.names.teacher):
            for school in self.names.posts.get(teacher, ()):
                staff.setdefault(school, []).append(teacher)
        return staff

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
            sections[school] = replace(_section(subjects, body), years=years)
        return sections

    def rows_of(self, teacher: str) -> list[Any]:
        """Over the long window. The first is their overall result."""
        return [rows[-1] for rows in self._teachers[teacher].values()]

    def teachers(self, school: str | None) -> Mapping[str, Section]:
        """Each teacher's section, by id, for one school's staff or for everyone."""
        chosen = self._teachers if school is None else self._staff.get(school, [])
        sections = {}
        for teacher in chosen:
            own, here = self._teachers[teacher], school or next(iter(self.names.posts.get(teacher, ())), None)
            body = self.part("teacher.html", teacher=teacher, school=here, subjects=own)
            sections[teacher] = _section(own, body, self.about_rosters(own))
        return sections

    def about_rosters(self, subjects: Iterable[str | None]) -> list[str]:
        """A caution, if in any of these subjects the rosters seem not to say who taught whom."""
        titles = " and ".join(map(subject_title, sorted(self._lottery_subjects.intersection(subjects))))
        return [f"In {titles}, {LIKE_A_LOTTERY}"] * bool(titles)

    @cached_property
    def _lottery_subjects(self) -> set[str]:
        return set(rosters_like_a_lottery(self.table("growth_validity"), self.table("growth_variances"))["subject"])

    def beside_school(self, teacher: str, school: str | None) -> dict[str, list[Result]]:
        """For each of a teacher's subjects: their result, that of each year alone, and their present school's.

        None has a mark, since a verdict on a person rests on more than the range that is drawn.
        """
        found = {}
        for subject, rows in self._teachers[teacher].items():
            if subject:
                years = self._teacher_years.get((teacher, subject), []) if rows[-1].n_years > 1 else []
                found[covered(subject)] = [
                    VALUE_ADDED.result(rows[-1], "You"),
                    *(replace(each, label=f"{each.label} alone") for each in VALUE_ADDED.trend(years)),
                    *(
                        VALUE_ADDED.result(row, "Your school")
                        for row in self._school_subjects.get((school, subject), [])
                    ),
                ]
        overall = self.rows_of(teacher)[0]
        is_apart_alone = VALUE_ADDED.result(overall).verdict == "like_school" and not is_blank(overall.within_school)
        if is_apart_alone or not found:  # This shows why a range that is clear of 0 has no verdict to match.
            margin = self.settings.growth.interval_z * overall.within_school_se
            colleagues = [against_zero("You, against your colleagues", overall.within_school, margin)] * is_apart_alone
            title = covered(getattr(overall, "subject", None))
            found = {title: [*found.pop(title, [VALUE_ADDED.result(overall, "You")]), *colleagues]} | found
        return {title: [replace(each, verdict=None) for each in results] for title, results in found.items()}

    def has_taught_elsewhere(self, teacher: str, school: str | None) -> bool:
        """Whether another school than this has the largest part of the students in a teacher's result."""
        return bool(school) and self._main_schools.get(teacher) != school

    @cached_property
    def _teacher_years(self) -> dict[Any, list[Any]]:
        return records_by(
            self.table("teacher_growth").query("window == 1").sort_values("year"), "teacher_id", "subject"
        )

    @cached_property
    def _school_subjects(self) -> dict[Any, list[Any]]:
        rows = of_year(self.table("school_growth"), self.year).query("window == @LONG_WINDOW and grade.isna()")
        return records_by(rows, "school_id", "subject")

    @cached_property
    def _main_schools(self) -> dict[Any, str]:
        return dict(main_schools(self.table("growth_sections")))

    def students_of(self, teacher: str) -> dict[str, dict[str, Any]]:
        """This year's students in each subject that has enough of them, in the test's points if all sat one test."""
        found = {}
        for subject in filter(None, self._teachers[teacher]):
            rows = self._students.get((teacher, subject), [])
            if len(rows) >= self.settings.reports.min_group_students:
                in_points = len({row.scale for row in rows}) == 1
                pairs = [(row.expected_score, row.actual_score) if in_points else (row.expected, row.z) for row in rows]
                found[subject] = {
                    "dots": [charts.Dot(*pair) for pair in sorted(pairs)],
                    "in_points": in_points,
                    "n_above": sum(actual > expected for expected, actual in pairs),
                    "gain": fmean((actual - expected for expected, actual in pairs), [row.share for row in rows]),
                }
        return found

    @cached_property
    def _students(self) -> dict[Any, list[Any]]:
        shares = self.table("shares").groupby(["teacher_id", "subject", "student_id"], as_index=False)["share"].sum()
        rows = shares[shares["share"] > 0].merge(self.table("student_growth"))
        return records_by(rows.drop(columns="student_id"), "teacher_id", "subject")

    def unreported(self, teacher: str) -> list[Any]:
        """The subjects in which a teacher has no result, with the reason."""
        return self._unreported.get(teacher, [])

    @cached_property
    def _unreported(self) -> dict[str, list[Any]]:
        rows = self.table("exclusions").query("method == 'growth' and kind == 'teacher' and window == @LONG_WINDOW")
        return records_by(rows[["teacher_id", "subject", "reason"]], "teacher_id")

    @cached_property
    def _school_groups(self) -> dict[Any, list[Any]]:
        return self._groups_by("school_id")

    @cached_property
    def _teacher_groups(self) -> dict[Any, list[Any]]:
        return self._groups_by("teacher_id")

    def _groups_by(self, owner: str) -> dict[Any, list[Any]]:
        groups = self.table("growth_subgroups")
        return records_by(groups[(groups["window"] == LONG_WINDOW) & groups[owner].notna()], owner, "subject")

    def groups_of(self, owner: str, identifier: str, subjects: Mapping[Any, list[Any]]) -> dict[str, list[Result]]:
        """Each subject's groups of students."""
        found = {}
        for subject in filter(None, subjects):
            rows = (self._school_groups if owner == "school" else self._teacher_groups).get((identifier, subject), [])
            found[subject_title(subject)] = group_results(rows, subjects[subject][-1], self.settings)
        return found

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


def _without_needless_total(subjects: dict[str | None, list[Any]]) -> dict[str | None, list[Any]]:
    """A total over one subject is that subject's result again."""
    sizes = {rows[-1].n_students for rows in subjects.values()}
    return (
        {name: rows for name, rows in subjects.items() if name} if len(subjects) == 2 and len(sizes) == 1 else subjects
    )


def _section(subjects: dict[str | None, list[Any]], body: Part, more_cautions: Sequence[str] = ()) -> Section:
    results = [VALUE_ADDED.result(rows[-1]) for rows in subjects.values()]
    cautions = [*more_cautions, *cautions_of([row for subject, rows in subjects.items() if subject for row in rows])]
    if not results:
        alone = "The school has no value-added. It has too few students, or there is no other to compare it with."
        return Section(body=body, cautions=[alone])
    if None in subjects or len(results) == 1:
        return Section(results[0], results[1:], body, cautions, body_shows_parts=True)
    return Section(None, results, body, cautions)
