"""The growth model in a teacher's report, and the groups of students that a school's page shows too."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from statistics import fmean
from typing import Any

from valueadded.core.frames import of_year
from valueadded.methods.growth.design import WINDOWS
from valueadded.methods.growth.fairness import main_schools
from valueadded.methods.growth.group_results import group_results
from valueadded.methods.growth.measure import (
    LIKE_A_LOTTERY,
    VALUE_ADDED,
    cautions_of,
    covered,
)
from valueadded.methods.growth.validity import rosters_like_a_lottery
from valueadded.records.us.pages import EARLIER_YEARS, subject_title
from valueadded.reports import charts
from valueadded.reports.hooks import Pages
from valueadded.reports.numbers import is_blank, school_year
from valueadded.reports.rendering import Part, records_by
from valueadded.reports.results import Result, Section, against_zero

# Groups are shown for the long window alone: with both, their difference would give a small group's result.
LONG_WINDOW = max(WINDOWS)


class TeacherSections(Pages):
    """What `GrowthPages` says of each teacher. That class declares the tables that are read here."""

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

    def rows_of(self, teacher: str) -> list[Any]:
        """Over the long window. The first is their overall result."""
        return [rows[-1] for rows in self._teachers[teacher].values()]

    def teachers(self, school: str | None) -> Mapping[str, Section]:
        """Each teacher's section, by id, for one school's staff or for everyone."""
        chosen = self._teachers if school is None else self._staff.get(school, [])
        sections = {}
        for teacher in chosen:
            own, here = self._teachers[teacher], school or self.names.main_school(teacher)
            body = self.part("teacher.html", teacher=teacher, school=here, subjects=own)
            sections[teacher] = section_of(own, body, [*self.about_years(teacher), *self.about_rosters(own)])
        return sections

    def about_years(self, teacher: str) -> list[str]:
        """A caution, if a teacher has no result for this year alone."""
        if any(row.window == 1 for rows in self._teachers[teacher].values() for row in rows):
            return []
        return [f"{EARLIER_YEARS} The year with most of its students is {school_year(self._fullest_years[teacher])}."]

    @cached_property
    def _fullest_years(self) -> dict[str, int]:
        sizes = self.table("growth_sections").groupby(["teacher_id", "year"], as_index=False)["n_effective"].sum()
        return dict(sizes.sort_values("n_effective", kind="stable")[["teacher_id", "year"]].itertuples(index=False))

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


def _without_needless_total(subjects: dict[str | None, list[Any]]) -> dict[str | None, list[Any]]:
    """A total over one subject is that subject's result again."""
    sizes = {rows[-1].n_students for rows in subjects.values()}
    return (
        {name: rows for name, rows in subjects.items() if name} if len(subjects) == 2 and len(sizes) == 1 else subjects
    )


def section_of(subjects: dict[str | None, list[Any]], body: Part, more_cautions: Sequence[str] = ()) -> Section:
    """A teacher's or a school's section, from its rows of each subject and window."""
    results = [VALUE_ADDED.result(rows[-1]) for rows in subjects.values()]
    cautions = [*more_cautions, *cautions_of([row for subject, rows in subjects.items() if subject for row in rows])]
    if not results:
        alone = "The school has no value-added. It has too few students, or there is no other to compare it with."
        return Section(body=body, cautions=[alone])
    if None in subjects or len(results) == 1:
        return Section(results[0], results[1:], body, cautions, body_shows_parts=True)
    return Section(None, results, body, cautions)
