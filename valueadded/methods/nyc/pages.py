"""New York's teacher model on the pages and in the workbook."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from valueadded.core.frames import of_year
from valueadded.core.step import THREE_YEARS, Reads, reads
from valueadded.core.text import counted
from valueadded.methods.nyc.measure import (
    GRADE_TOTAL,
    RATINGS,
    VALUE_ADDED,
    cautions_of,
    in_shown_unit,
    in_z_scores,
    unit_title,
    with_centring,
    without_repeats,
)
from valueadded.methods.nyc.overview import cells_shown, described
from valueadded.methods.nyc.tables import CELL, TABLES, THIRDS, UNIT
from valueadded.methods.nyc.z_scores import shown_prior_rating
from valueadded.records.us.pages import EARLIER_YEARS, GROUP_TITLES, cell_title, period_title, subject_title
from valueadded.reports.hooks import Fact, Pages, Sheet
from valueadded.reports.numbers import BLANK, is_blank, whole
from valueadded.reports.rendering import Part, records, records_by
from valueadded.reports.results import Result, Section, mean_result
from valueadded.reports.withholding import REVEALING, group_sizes, repeats_in, withheld_groups

# Groups are shown for the long window alone: with both, their difference would give a small group's result.
LONG_WINDOW = 3
GROUPS = {
    (dimension, third): f"{third.capitalize()} third of the {place} last year"
    for dimension, place in (("city_third", "district"), ("school_third", "school"))
    for third in THIRDS
} | GROUP_TITLES
OUTSIDE, ALONE = "few links to other classes", "not separable from last year's class"
ONLY_SCHOOL = "No other school has results in these, so their totals are about average whatever the school did: {}."
MEMBERS: dict[str, Reads] = {"teaching_assignments": reads("teacher_id member_id", THREE_YEARS)}
SHEET = (
    "school_id teacher_id name subject grade window years_in_window n_students value_added_centred lower_centred "
    "upper_centred percentile percentile_lower percentile_upper category significant peer_percentile "
    "peer_percentile_lower peer_percentile_upper caution"
)


def category(name: Any, significant: bool) -> str:
    """A category as the reports print it, with a star if it is significant."""
    return BLANK if is_blank(name) else str(name).capitalize() + "*" * bool(significant)


def with_names(pages: Pages, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with each teacher's name, or each team's. `pages` reads MEMBERS."""
    people, members = pages.names.teachers, pages.table("teaching_assignments")
    members = members[members["teacher_id"] != members["member_id"]].drop_duplicates(["teacher_id", "member_id"])
    teams = {
        team: " and ".join(people.get(row.member_id, row.member_id) for row in own)
        for team, own in records_by(members, "teacher_id").items()
    }
    return rows.assign(name=rows["teacher_id"].map({**people, **teams}).astype("str"))


def taught(pages: Pages, rows: pd.DataFrame, school: str | None) -> dict[str, dict[str, list[Any]]]:
    """Each person's results, alone and in teams: for each class's title, a row for each window."""
    members = pages.table("teaching_assignments")[["teacher_id", "member_id"]].drop_duplicates()
    rows = (rows if school is None else rows[rows["school_id"] == school]).merge(members, on="teacher_id")
    people: dict[str, dict[str, list[Any]]] = {}
    for member, own in records_by(rows.sort_values([*UNIT, "window"]), "member_id").items():
        moved, titles = len({row.school_id for row in own}) > 1, people.setdefault(member, {})
        for row in own:
            title = unit_title(row, pages.names.school(row.school_id) * moved, row.teacher_id != member)
            # Two teams, or two schools of one name.
            numbered = (f"{title}, class {number}" if number > 1 else title for number in count(1))
            title = next(each for each in numbered if each not in titles or _unit(titles[each][0]) == _unit(row))
            titles.setdefault(title, []).append(row)
    return people


def _by_subject(totals: Mapping[tuple[str, int], Result]) -> Iterator[Result]:
    """A school's grades taken together, so that schools with different grades can stand in one grid."""
    for subject in sorted({subject for subject, _ in totals}):
        if mean := mean_result([total for cell, total in totals.items() if cell[0] == subject], centre=50):
            yield replace(mean, label=subject_title(subject), decimals=0)


def _cautions(units: Mapping[str, list[Any]]) -> list[str]:
    texts = (text for title, windows in units.items() for row in windows for text in cautions_of(row, title))
    return list(dict.fromkeys(texts))


def _unit(row: Any) -> tuple[Any, ...]:
    return tuple(getattr(row, name) for name in UNIT)


class TeacherPages(Pages):
    """New York's parts of the pages and the workbook."""

    reads: ClassVar[Mapping[str, Reads]] = MEMBERS | {"grade_totals": Reads(years=tuple(range(-4, 1)))}
    in_templates: ClassVar[Mapping[str, Any]] = {
        "RATINGS": RATINGS,
        **{each.__name__: each for each in (category, cell_title, period_title, shown_prior_rating)},
    }
    differs_because = (
        "New York's method takes each grade and school alone, leaves out students who moved, "
        "and has ranges that were too narrow in simulations"
    )

    def _centred(self, rows: pd.DataFrame) -> pd.DataFrame:
        tables = map(self.table, ("teacher_value_added", "variance_components", "proficiency_ratings"))
        results, components, ratings = tables
        return in_shown_unit(with_centring(rows, results, components, ratings, self.settings.teacher.interval_z))

    @cached_property
    def results(self) -> pd.DataFrame:
        """Teachers' results centred on the average, each with its caution."""
        rows = with_names(self, self._centred(self.table("teacher_value_added")))
        return rows.assign(
            caution=np.select([rows["alone_in_group"], rows["outside_main_group"]], [ALONE, OUTSIDE], "")
        )

    def facts(self) -> Sequence[Fact]:
        """How many results there are, and how many scores were modelled."""
        models, pooled = self.table("student_models"), self.results[self.results["window"] == LONG_WINDOW]
        cells = counted(len(models), "subject and grade", "subjects and grades")
        return [
            Fact("Teachers' results", whole(len(pooled)), f"in {cells}"),
            Fact("Test scores modelled", whole(models["n_students"].sum()), "this year"),
        ]

    def about_the_grid(self) -> str:
        """What the figures in the grid of schools are."""
        return (
            "This method rates teachers, and gives a school no verdict. Each figure is the mean percentile of a "
            "school's teachers over its grades and up to three years, weighted by their students. The district's "
            "middle is 50."
        )

    def own_page(self) -> Part:
        """The method's page: the report's tables and figures for each subject and grade."""
        return self.part(
            "method.html",
            cells=cells_shown(self, self.results),
            described=described(self.table("descriptive_statistics")),
            pooled=self.results[self.results["window"] == LONG_WINDOW],
            components=records(self.table("variance_components").sort_values([*CELL, "window"])),
        )

    def schools(self) -> Mapping[str, Section]:
        """Each school's section, by its id."""
        totals = self.table("grade_totals").sort_values(["grade", "subject", "year", "window"])
        rows = self._without_repeats.sort_values([*UNIT, "window"])
        teachers = records_by(self._of_present_staff(rows), "school_id", *CELL)
        periods = rows.groupby(["school_id", *CELL, "window"])["years_in_window"].max().to_dict()
        yearly = records_by(totals[totals["window"] == 1], "school_id", *CELL)
        sections, n_schools = {}, of_year(totals, self.year).groupby(CELL)["school_id"].nunique()
        for school, own in records_by(of_year(totals, self.year), "school_id").items():
            longest = {(row.subject, row.grade): row for row in own}
            cells = {cell: teachers.get((school, *cell), []) for cell in longest}
            trends = {cell: {row.year: row for row in yearly.get((school, *cell), [])} for cell in longest}
            years = sorted({year for trend in trends.values() for year in trend})
            body = self.part("school.html", cells=cells, periods=periods, totals=own, trends=trends, years=years)
            alone = [cell_title(*cell) for cell in longest if n_schools[cell] == 1]
            compared = {cell: GRADE_TOTAL.result(row) for cell, row in longest.items() if n_schools[cell] > 1}
            sections[school] = Section(
                parts=list(compared.values()),
                body=body,
                cautions=[ONLY_SCHOOL.format("; ".join(alone))] * bool(alone),
                in_grid=list(_by_subject(compared)),
            )
        return sections

    def _of_present_staff(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The results of those who are on their school's rosters this year. In a team, only they are named."""
        members = records_by(
            self.table("teaching_assignments")[["teacher_id", "member_id"]].drop_duplicates(), "teacher_id"
        )

        def title(unit: str, school: str) -> str | None:
            people = [row.member_id for row in members.get(unit, [])] or [unit]
            present = [self.names.teacher(each) for each in people if school in self.names.posts.get(each, ())]
            others = ["a teacher who is not on this year's staff"] * (len(present) < len(people))
            return " and ".join([*present, *others]) if present else None

        return rows.assign(name=list(map(title, rows["teacher_id"], rows["school_id"]))).dropna(subset="name")

    def teachers(self, school: str | None) -> Mapping[str, Section]:
        """Each teacher's section, by id, for one school's staff or for everyone."""
        results = self._without_repeats if school is None else self._by_school.get(school, self.results[:0])
        return {
            member: Section(
                parts=[VALUE_ADDED.result(windows[-1], title) for title, windows in units.items()],
                cautions=[*[EARLIER_YEARS] * (member not in self._counted_this_year), *_cautions(units)],
                body=self.part("teacher.html", units=units, member=member),
                rating=mean_result([in_z_scores(windows[-1], title) for title, windows in units.items()], centre=0),
            )
            for member, units in taught(self, results, school).items()
        }

    @cached_property
    def _counted_this_year(self) -> set[str]:
        """Those with a result for this year alone, or in a subject and grade that has no earlier year."""
        rows = self.results[(self.results["window"] == 1) | (self.results["years_in_window"] == 1)]
        return set(taught(self, rows, None))

    @cached_property
    def _without_repeats(self) -> pd.DataFrame:
        return without_repeats(self.results)

    @cached_property
    def _by_school(self) -> dict[str, pd.DataFrame]:
        return dict(iter(self._without_repeats.groupby("school_id")))

    @cached_property
    def _subgroups(self) -> dict[Any, list[Any]]:
        groups = self.table("teacher_subgroups")
        return records_by(self._centred(groups[groups["window"] == LONG_WINDOW]), *UNIT)

    def groups_of(self, result: Any) -> list[tuple[str, str | None, Any]]:
        """Each group's title, why it is withheld, and its row. A withheld row never reaches a template."""
        found = {(row.dimension, row.group): row for row in self._subgroups.get(_unit(result), [])}
        # Only a student who repeats a grade is counted twice. Where a release kept no count, none is assumed.
        fewest, repeats = self.settings.reports.min_group_students, repeats_in(result) or 0
        reasons = withheld_groups(group_sizes(found.values()), fewest, result.years_taught, repeats)
        # Both sets of thirds cut the same ranking, so a group shown in one can be a group withheld in the other.
        if any(dimension.endswith("_third") for dimension, _ in reasons):
            reasons = {("school_third", third): REVEALING for third in THIRDS} | reasons
        return [
            (title, reasons.get(key), None if key in reasons else found[key])
            for key, title in GROUPS.items()
            if key in found
        ]

    def sheets(self) -> Sequence[Sheet]:
        """The sheet of teachers' results."""
        rows = self.results.sort_values(["school_id", *CELL, "teacher_id", "window"])
        caution = "Why this method cannot well separate the result from last year's teaching, if it cannot."
        return [self.sheet("Teachers", TABLES["teacher_value_added"], rows, SHEET, leading=True, caution=caution)]
