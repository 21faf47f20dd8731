"""Teacher Data Reports: one self-contained page for each teacher, with no colleague and no pupil on it."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from valueadded.core import __version__
from valueadded.core.errors import ValueAddedError
from valueadded.core.publication import EXCLUSIONS
from valueadded.core.text import file_stem
from valueadded.core.typed_frames import from_arrow, over_years
from valueadded.reports.rendering import render
from valueadded.reports.shown import Shown
from valueadded.store.published import Publication


def teacher_reports(publication: Publication, teacher: str | None, school: str | None) -> Iterator[tuple[str, bytes]]:
    """The file name and content of the report of one teacher, of each of one school's teachers, or of each of all."""

    def load(table: str, years: Iterable[int], columns: Sequence[str] | None = None) -> pd.DataFrame:
        if columns is None:
            return publication.load(table, years)
        declared, stored = publication.catalog.tables[table], (publication.stored(table, year) for year in years)
        parts = (from_arrow(declared, rows.select(declared.held(columns))) for rows in stored if rows is not None)
        return over_years(declared, parts, columns)

    shown = Shown(publication.catalog, load, publication.year, publication.settings)
    reports = shown.chapters({method: pages.teachers(school) for method, pages in shown.pages.items()})
    if teacher is not None:
        reports = {teacher: reports[teacher]} if teacher in reports else {}
    if not reports:
        raise ValueAddedError(_why_none(publication, teacher, school))
    for teacher_id, chapters in reports.items():
        page = render(
            "teacher_report.html",
            teacher_id=teacher_id,
            names=shown.names,
            chapters=chapters,
            year=publication.year,
            version=__version__,
            publication=publication.manifest["version"][:12],
        )
        yield f"{file_stem(teacher_id)}.html", page


def _why_none(publication: Publication, teacher: str | None, school: str | None) -> str:
    who = f"teacher {teacher!r}" if teacher is not None else f"school {school!r}" if school else "any teacher"
    left_out = publication.load(EXCLUSIONS.name)
    reasons = left_out.loc[(left_out["kind"] == "teacher") & (left_out["teacher_id"] == teacher), "reason"].unique()
    why = (
        f"The reason is: {'; '.join(reasons)}."
        if len(reasons)
        else "Its exclusions.csv says who was left out, and why."
    )
    return f"There is no teacher result for {who} in {publication.year}. {why}"
