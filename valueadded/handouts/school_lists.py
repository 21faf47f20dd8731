"""The kinds of list that a publication has, and one school's lists by themselves."""

from collections.abc import Mapping

from valueadded.core.errors import ValueAddedError
from valueadded.core.text import file_stem, suggestion
from valueadded.handouts.edition import Edition
from valueadded.handouts.lists import SchoolLists
from valueadded.handouts.pupils import PupilLists
from valueadded.handouts.sixth_form import SixthFormLists
from valueadded.handouts.students import StudentLists
from valueadded.reading.pupil_names import PupilNames
from valueadded.reports.workbook import workbook_of
from valueadded.store.published import Publication

ENGLISH_LISTS: Mapping[str, type[PupilLists | SixthFormLists]] = {"progress8": PupilLists, "level3": SixthFormLists}


def lists_of(edition: Edition, names: PupilNames) -> list[SchoolLists]:
    """The lists of a district's students, and of English pupils at 16 and at 18, where the year has their results."""
    english = (
        ENGLISH_LISTS[each.name](edition, each, names.in_table(ENGLISH_LISTS[each.name].named_in))
        for each in edition.shown.pages
        if each.name in ENGLISH_LISTS
    )
    return [*([StudentLists(edition, names.of("student_id"))] if edition.shown.district_headline else []), *english]


def student_list(publication: Publication, school: str, names: PupilNames | None = None) -> dict[str, bytes]:
    """The pages and the workbooks of one school's students, by their file names."""
    edition, files = Edition(publication), {}
    kinds = lists_of(edition, names or PupilNames())
    for lists in (each for each in kinds if school in each.by_school):
        page, book = (f"{lists.alone}-{file_stem(school)}.{suffix}" for suffix in ("html", "xlsx"))
        files[page] = lists.page(school, book, site={"links": [], "banners": edition.banners([lists.method])})
        files[book] = workbook_of(lists.sheets(school, alone=True), publication.year)
    if not files:
        hint = suggestion(school, [each for lists in kinds for each in lists.by_school])
        lacking = (
            "student with a spring score" if edition.shown.is_american else "pupil with results at 16 or 18 to list"
        )
        raise ValueAddedError(f"School {school!r} has no {lacking} in {publication.year}.{hint}")
    return files
