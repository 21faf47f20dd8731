"""Every handout of a year, by its path in their folder."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import pandas as pd

from valueadded.core.errors import ValueAddedError
from valueadded.core.method import Method
from valueadded.core.publication import TEACHER_RATINGS
from valueadded.core.text import file_stems
from valueadded.handouts.edition import Edition
from valueadded.handouts.students import StudentLists
from valueadded.handouts.teachers import TeacherReports
from valueadded.reports.overview import overviews
from valueadded.reports.ratings import ratings_sheet, ratings_table, supplied
from valueadded.reports.results import VERDICT_LABELS
from valueadded.reports.shown import Chapter
from valueadded.reports.warnings import notices_by_school
from valueadded.reports.workbook import workbook_of
from valueadded.store.csv_files import as_csv
from valueadded.store.published import Publication

BOARD, RECIPIENTS, FOR_HR = "board.html", "recipients.csv", f"{TEACHER_RATINGS.name}.xlsx"
SCHOOLS, TEACHERS, STUDENTS_WORKBOOK = "schools", "teachers", "students.xlsx"

File = tuple[str, bytes]
Mapper = Callable[[Callable[[Any], bytes], Iterable[Any]], Iterable[bytes]]


class Handouts:
    """The board's sheets, each head's folder and each teacher's report, from one publication."""

    def __init__(self, publication: Publication, student_names: Mapping[str, str]) -> None:
        self.edition = edition = Edition(publication)
        self.shown, self.reports = edition.shown, TeacherReports(edition)
        self.lists = StudentLists(edition, student_names) if self.shown.district_headline else None
        self.teacher_files = file_stems(self.reports.everyone)
        self.school_folders = file_stems(self.schools)
        if not self.schools and not self.teacher_files:
            raise ValueAddedError(f"{edition.year} has no school and no teacher, so there is nothing to hand out.")

    @cached_property
    def chapters(self) -> dict[str, list[Chapter]]:
        """Each school's section by the first method that speaks of it, and any that stand beside that."""
        every = self.shown.chapters({method: self.shown.pages[method].schools() for method in self.shown.speaking})
        return {
            school: [first, *(each for each in others if each.method.is_companion)]
            for school, (first, *others) in every.items()
        }

    @cached_property
    def schools(self) -> list[str]:
        """Those with a head to write to. A district's school that has closed still has results, and is left out."""
        is_of_a_district = self.shown.catalog.is_of_a_district
        others = (school for school, (first, *_) in self.chapters.items() if not is_of_a_district(first.method))
        return sorted(self.shown.current_schools.union(others))

    def files(self, printed: Callable[[bytes], bytes] | None = None, mapper: Mapper = map) -> Iterator[File]:
        """Each file. Given a function that prints a page, each page has a PDF beside it, which is the one to send.

        `mapper` is what makes the heads' workbooks. That of a pool of processes can do so while the pages are made.
        """
        sheets = {
            f"{SCHOOLS}/{stem}/{STUDENTS_WORKBOOK}": [self.lists.sheet(school)]
            for school, stem in self.school_folders.items()
            if self.lists and school in self.lists.by_school
        }
        workbooks = mapper(partial(workbook_of, year=self.edition.year), sheets.values())
        for path, page in self._pages():
            yield path, page
            if printed:
                yield f"{path.removesuffix('.html')}.pdf", printed(page)
        yield from zip(sheets, workbooks, strict=True)
        if self.shown.names.posts:
            yield FOR_HR, self.for_hr()
        yield RECIPIENTS, as_csv(self.recipients("pdf" if printed else "html"))

    def _pages(self) -> Iterator[File]:
        yield BOARD, self.board()
        for teacher, stem in self.teacher_files.items():
            yield f"{TEACHERS}/{stem}.html", self.reports.own(teacher)
        for school, stem in self.school_folders.items():
            yield from ((f"{SCHOOLS}/{stem}/{path}", content) for path, content in self.for_head(school))

    def for_hr(self) -> bytes:
        """The ratings as a workbook. While an alarm is open, each row's caution begins with it."""
        rows = ratings_table(self.shown)
        if alarm := self.edition.alarm_for(self.shown.teacher_method):
            rows["caution"] = (f"{alarm} " + rows["caution"].fillna("")).str.strip()
        return workbook_of([ratings_sheet(rows)], self.edition.year)

    def board(self) -> bytes:
        """The board's two sheets."""
        grids = list(overviews(self.shown, self.chapters))
        method = grids[0]["method"] if grids else self.shown.teacher_method
        of_a_district = bool(method) and method is self.shown.district_headline
        # The trend in scores and the groups' growth judge no school, so a headline that lacks them takes another's.
        sources = [each for each in self.shown.pages if each.results and self.shown.catalog.is_of_a_district(each)]
        sources = [each for each in (method, *sources * of_a_district) if each]
        own = next(filter(None, (self.shown.pages[each].for_board() for each in sources)), None)
        return self.edition.render(
            "board.html",
            overview=next(iter(grids), None),
            n_elsewhere=sum(len(grid["rows"]) for grid in grids[1:]),
            parts=[*(pages.for_board() for pages in self.shown.companions if of_a_district), own],
            banners=self._banners(method),
            alarm=self.edition.alarm_for(method),
            pupil="student" if of_a_district else "pupil",
        )

    def for_head(self, school: str) -> Iterator[File]:
        """The pages of one school's folder, which link to nothing outside it."""
        edition, chapters, reports = self.edition, self.chapters.get(school, []), self.reports.for_school(school)
        has_students = self.lists and school in self.lists.by_school
        method = chapters[0].method if chapters else self.shown.district_headline
        links = [("index.html", "The school"), *[("teachers.html", "Teachers")] * bool(reports)]
        links += [("students.html", "Students")] * bool(has_students)

        def site(path: str) -> dict[str, Any]:
            return {"root": "", "path": path, "links": links, "banners": self._banners(method)}

        yield (
            "index.html",
            edition.render(
                "head.html",
                site=site("index.html"),
                school_id=school,
                chapters=chapters,
                notices=self._notices.get(school),
                alarm=edition.alarm_for(method),
            ),
        )
        if reports:
            paths = {teacher: f"{TEACHERS}/{self.teacher_files[teacher]}.html" for teacher in reports}
            yield (
                "teachers.html",
                edition.render(
                    "staff.html",
                    site=site("teachers.html"),
                    school_id=school,
                    paths=paths,
                    ratings=edition.ratings,
                    sections=self.reports.sections,
                    alarm=edition.alarm_for(method),
                    VERDICT_LABELS=VERDICT_LABELS,
                ),
            )
            yield from ((paths[teacher], page) for teacher, page in reports.items())
        if self.lists and has_students:
            yield "students.html", self.lists.page(school, STUDENTS_WORKBOOK, site=site("students.html"))

    @cached_property
    def _notices(self) -> Mapping[str, list[str]]:
        return notices_by_school(self.shown.catalog, self.edition.checks)

    def _banners(self, method: Method | None) -> list[str]:
        return list(filter(None, [self.shown.pages[method].banner()] if method else []))

    def recipients(self, suffix: str = "html") -> pd.DataFrame:
        """A row for each reader, for a mail merge. A head's `file` is where their folder starts."""
        names = self.shown.names
        of_schools, of_teachers = (supplied(self.shown, owner, "email") for owner in ("school_id", "teacher_id"))
        rows: list[tuple[str | None, ...]] = [("board", None, "The board", None, BOARD.replace("html", suffix))]
        rows += [
            ("head", school, names.school(school), of_schools.get(school), f"{SCHOOLS}/{stem}/index.html")
            for school, stem in self.school_folders.items()
        ]
        rows += [
            ("teacher", teacher, names.teacher(teacher), of_teachers.get(teacher), f"{TEACHERS}/{stem}.{suffix}")
            for teacher, stem in self.teacher_files.items()
        ]
        return pd.DataFrame(rows, columns=["role", "id", "name", "email", "file"], dtype="str")
