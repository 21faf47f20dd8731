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
from valueadded.handouts.lists import File
from valueadded.handouts.school_lists import lists_of
from valueadded.handouts.teachers import TeacherReports
from valueadded.reading.pupil_names import PupilNames
from valueadded.reports.overview import overviews
from valueadded.reports.ratings import ratings_sheet, ratings_table, supplied
from valueadded.reports.results import VERDICT_LABELS
from valueadded.reports.shown import Chapter
from valueadded.reports.warnings import notices_by_school
from valueadded.reports.workbook import workbook_of
from valueadded.store.csv_files import as_csv
from valueadded.store.published import Publication

BOARD, RECIPIENTS, FOR_HR = "board.html", "recipients.csv", f"{TEACHER_RATINGS.name}.xlsx"
SCHOOLS, TEACHERS, TRUSTS = "schools", "teachers", "trusts"

Mapper = Callable[[Callable[[Any], bytes], Iterable[Any]], Iterable[bytes]]


class Handouts:
    """The board's sheets, each trust's page, each head's folder and each teacher's report, from one publication."""

    def __init__(self, publication: Publication, names: PupilNames) -> None:
        self.edition = edition = Edition(publication)
        self.shown, self.reports = edition.shown, TeacherReports(edition)
        self.lists = lists_of(edition, names)
        self.teacher_files = file_stems(self.reports.everyone)
        self.trusts = self.shown.chapters(
            {method: self.shown.pages[method].groups(None) for method in self.shown.speaking}
        )
        self.trust_files = file_stems(list(self.trusts))
        self.school_folders = file_stems(self.schools)
        if not self.schools and not self.teacher_files:
            raise ValueAddedError(f"{edition.year} has no school and no teacher, so there is nothing to hand out.")

    @cached_property
    def chapters(self) -> dict[str, list[Chapter]]:
        """Each school's section by the first method that speaks of it, and any that stand beside that."""
        every = self.shown.chapters({method: self.shown.pages[method].schools() for method in self.shown.speaking})
        return {
            school: [each for each in own if each.speaks or each.method.is_companion] for school, own in every.items()
        }

    @cached_property
    def schools(self) -> list[str]:
        """Those with a head to write to. A district's school that has closed still has results, and is left out."""
        is_of_a_district = self.shown.catalog.is_of_a_district
        others = (school for school, (first, *_) in self.chapters.items() if not is_of_a_district(first.method))
        english = (lists for lists in self.lists if lists.method and not is_of_a_district(lists.method))
        listed = (school for lists in english for school in lists.by_school)
        return sorted(self.shown.current_schools.union(others, listed))

    def files(self, printed: Callable[[bytes], bytes] | None = None, mapper: Mapper = map) -> Iterator[File]:
        """Each file. Given a function that prints a page, each page has a PDF beside it, which is the one to send.

        `mapper` is what makes the heads' workbooks. That of a pool of processes can do so while the pages are made.
        """
        sheets = {
            f"{SCHOOLS}/{stem}/{lists.stem}.xlsx": lists.sheets(school)
            for school, stem in self.school_folders.items()
            for lists in self.lists
            if school in lists.by_school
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
        for trust, stem in self.trust_files.items():
            yield f"{TRUSTS}/{stem}.html", self.for_trust(trust)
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
        speaking = [each for each in grids if each is grids[0] or each["method"].stands_beside(method)]
        listed = {row[0] for grid in speaking for row in grid["rows"]}
        return self.edition.render(
            "board.html",
            overviews=speaking,
            pages=self.shown.pages,
            n_elsewhere=len({row[0] for grid in grids for row in grid["rows"]} - listed),
            parts=[*(pages.for_board() for pages in self.shown.companions if of_a_district), own],
            banners=self.edition.banners([each["method"] for each in speaking] or [method]),
            alarm=self.edition.alarm_for(method),
            pupil="student" if of_a_district else "pupil",
        )

    def for_trust(self, trust: str) -> bytes:
        """A trust's page, which has only its own schools, and names no pupil."""
        methods = [each.method for each in self.trusts[trust]]
        site = {"links": [], "banners": self.edition.banners(methods)}
        alarm = self.edition.alarm_for(methods[0])
        return self.edition.render(
            "group_page.html", site=site, group_id=trust, chapters=self.trusts[trust], alarm=alarm
        )

    def for_head(self, school: str) -> Iterator[File]:
        """The pages of one school's folder, which link to nothing outside it."""
        edition, chapters, reports = self.edition, self.chapters.get(school, []), self.reports.for_school(school)
        own_lists = [lists for lists in self.lists if school in lists.by_school]
        methods = [each.method for each in chapters if each.speaks] + [lists.method for lists in own_lists]
        method = next(iter(methods), self.shown.district_headline)
        links = [("index.html", "The school"), *[("teachers.html", "Teachers")] * bool(reports)]
        links += [link for lists in own_lists for link in lists.links(school)]

        def site(path: str, speaking: Iterable[Method | None] = (method,)) -> dict[str, Any]:
            return {"root": "../" * path.count("/"), "path": path, "links": links, "banners": edition.banners(speaking)}

        yield (
            "index.html",
            edition.render(
                "head.html",
                site=site("index.html", dict.fromkeys(methods)),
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
        for lists in own_lists:
            yield from lists.pages(school, partial(site, speaking=[lists.method]))

    @cached_property
    def _notices(self) -> Mapping[str, list[str]]:
        return notices_by_school(self.shown.catalog, self.edition.checks)

    def recipients(self, suffix: str = "html") -> pd.DataFrame:
        """A row for each reader, for a mail merge. A head's `file` is where their folder starts."""
        names = self.shown.names
        of_schools, of_teachers = (supplied(self.shown, owner, "email") for owner in ("school_id", "teacher_id"))
        rows: list[tuple[str | None, ...]] = [("board", None, "The board", None, BOARD.replace("html", suffix))]
        if len(self.trusts) > 1:  # The board's sheets then have other trusts' schools too.
            rows += [
                ("board", trust, trust, None, f"{TRUSTS}/{stem}.{suffix}") for trust, stem in self.trust_files.items()
            ]
        rows += [
            ("head", school, names.school(school), of_schools.get(school), f"{SCHOOLS}/{stem}/index.html")
            for school, stem in self.school_folders.items()
        ]
        rows += [
            ("teacher", teacher, names.teacher(teacher), of_teachers.get(teacher), f"{TEACHERS}/{stem}.{suffix}")
            for teacher, stem in self.teacher_files.items()
        ]
        return pd.DataFrame(rows, columns=["role", "id", "name", "email", "file"], dtype="str")
