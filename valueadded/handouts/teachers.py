"""Teachers' reports: one self-contained page each, by the headline method, with no colleague and no student on it."""

from collections.abc import Iterator, Mapping

from valueadded.core.errors import ValueAddedError
from valueadded.core.text import file_stem, suggestion
from valueadded.handouts.edition import Edition
from valueadded.reports.ratings import NO_RESULT, NOBODY_COUNTS
from valueadded.reports.results import VERDICT_WORDS, Section
from valueadded.reports.shown import Chapter, ranges_of
from valueadded.store.published import Publication

ELSEWHERE = "There is no result at this school, because all the students who count were taught at another."


class TeacherReports:
    """Each teacher's own report, and the copy of it that goes to a school."""

    def __init__(self, edition: Edition) -> None:
        self.edition, self.method = edition, edition.shown.teacher_method
        self.sections = edition.shown.teachers_by(self.method)
        self._pages: dict[str, bytes] = {}

    @property
    def everyone(self) -> list[str]:
        """The teachers on this year's rosters or, for a method that uses none, those who have a result."""
        return sorted(self.edition.names.posts or self.sections)

    def own(self, teacher: str) -> bytes:
        """A teacher's report, or their one sentence."""
        if teacher not in self._pages:
            self._pages[teacher] = self._render(teacher, self.sections.get(teacher))
        return self._pages[teacher]

    def for_school(self, school: str) -> dict[str, bytes]:
        """The reports of a school's present staff. They show no other school's figures, and no class that it had."""
        names = self.edition.names
        sections: Mapping[str, Section] = self.edition.shown.pages[self.method].teachers(school) if self.method else {}
        pages = {}
        for teacher in names.staff_of(school) if names.posts else sections:
            here, everywhere = sections.get(teacher), self.sections.get(teacher)
            is_same = _labels(here) == _labels(everywhere) and names.posts.get(teacher) == [school]
            pages[teacher] = self.own(teacher) if is_same else self._render(teacher, here, school)
        return pages

    def _render(self, teacher: str, section: Section | None, school: str | None = None) -> bytes:
        edition, method, rating = self.edition, self.method, self.edition.ratings.get(teacher)
        shown, in_all = _labels(section), _labels(self.sections.get(teacher))
        ranges = ranges_of(method, edition.shown.settings) if method else ""
        return edition.render(
            "teacher_report.html",
            teacher_id=teacher,
            school_id=school or edition.names.main_school(teacher),
            chapters=[Chapter(method, section, "", ranges)] if method and section and shown else [],
            rating=rating,
            why_none=ELSEWHERE if in_all else rating.sentence if rating else NO_RESULT.format(NOBODY_COUNTS),
            is_partial=len(shown) < len(in_all),
            alarm=edition.alarm_for(method),
            VERDICT_WORDS=VERDICT_WORDS,
        )


def _labels(section: Section | None) -> list[str]:
    return [result.label for result in section.results] if section and section.has_figure else []


def teacher_reports(publication: Publication, teacher: str | None, school: str | None) -> Iterator[tuple[str, bytes]]:
    """The file name and content of the report of one teacher, of each of one school's teachers, or of each of all.

    A teacher who has left gets a report only if they are asked for by id.
    """
    reports, year = TeacherReports(Edition(publication)), publication.year
    if teacher is not None:
        if teacher not in reports.everyone and teacher not in reports.sections:
            raise ValueAddedError(
                f"There is no teacher result for teacher {teacher!r} in {year}, and its rosters do not list them. "
                f"Ids keep their leading zeros.{suggestion(teacher, reports.everyone, cutoff=0.8)}"
            )
        yield f"{file_stem(teacher)}.html", reports.own(teacher)
        return
    pages = {each: reports.own(each) for each in reports.everyone} if school is None else reports.for_school(school)
    if not pages:
        who = "any teacher" if school is None else f"school {school!r}"
        raise ValueAddedError(f"There is no teacher result for {who} in {year}, and its rosters list no such teacher.")
    yield from ((f"{file_stem(each)}.html", page) for each, page in sorted(pages.items()))
