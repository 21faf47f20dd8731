"""One school's students, to act on: their scores over the years, their growth, and their chances for next year."""

from pathlib import Path

import pandas as pd

from valueadded.core import __version__
from valueadded.core.errors import ValueAddedError
from valueadded.core.frames import of_year
from valueadded.core.text import file_stem, suggestion
from valueadded.records.us.pages import subject_title
from valueadded.records.us.subjects import in_spring
from valueadded.reports.hooks import Sheet
from valueadded.reports.numbers import school_year
from valueadded.reports.rendering import Part, records
from valueadded.reports.workbook import workbook_of
from valueadded.store.published import Publication

YEARS_SHOWN = 5
STUDENT = ["subject", "student_id"]


def student_list(publication: Publication, school: str) -> dict[str, bytes]:
    """The page and the workbook of a school's students, by their file names."""
    page, book = (f"pupil-records-{file_stem(school)}.{suffix}" for suffix in ("html", "xlsx"))
    rows, years, levels = _students(publication, school)
    context = {
        "school": school,
        "year": publication.year,
        "rows": records(rows),
        "years": years,
        "levels": levels,
        "subject_title": subject_title,
        "workbook": book,
        "publication": publication.manifest["version"][:12],
        "version": __version__,
    }
    return {
        page: Part(Path(__file__).parent / "templates", "students.html", context).__html__().encode(),
        book: workbook_of([_sheet(rows, years, levels)], publication.year),
    }


def _students(publication: Publication, school: str) -> tuple[pd.DataFrame, list[int], list[int]]:
    """A row for each student and subject, and the years and levels that have columns. Students are those who were
    tested at the school this year or, where the scores name no school, were on its rosters."""
    year = publication.year
    scores = publication.load("scores", range(year - YEARS_SHOWN + 1, year + 1)).dropna(subset="scale_score")
    scores = scores[in_spring(scores)]
    tests = scores.groupby(["year", "subject", "grade", "test"], dropna=False)["scale_score"]
    scores = scores.assign(rank=100 * (tests.rank() - 0.5) / tests.transform("size"), n=tests.transform("size"))
    scores = scores.sort_values("n", kind="stable").drop_duplicates(["year", *STUDENT], keep="last")
    now, shares = of_year(scores, year), publication.load("shares")
    taught = shares[shares["school_id"] == school]
    now = now[(now["school_id"] == school) | (now["school_id"].isna() & now["student_id"].isin(taught["student_id"]))]
    if now.empty:
        known = sorted({*scores["school_id"].dropna(), *shares["school_id"].dropna()})
        raise ValueAddedError(
            f"School {school!r} has no student with a spring score in {year}.{suggestion(school, known)}"
        )

    rows = now[[*STUDENT, "grade", "level"]].set_index(STUDENT)
    rows["teachers"] = (
        taught.dropna(subset="teacher_id").groupby(STUDENT)["teacher_id"].agg(lambda ids: ", ".join(sorted(set(ids))))
    )
    history = scores.merge(now[STUDENT])
    for name, column in (("score", "scale_score"), ("rank", "rank")):
        rows = rows.join(history.pivot(index=STUDENT, columns="year", values=column).add_prefix(f"{name}_"))
    rows = rows.join(publication.load("student_growth_percentiles").set_index(STUDENT)[["percentile", "growth"]])
    chances = publication.load("level_chances").loc[lambda each: each["student_id"].isin(now["student_id"])]
    wide = chances.pivot(index=STUDENT, columns="level", values="chance").add_prefix("chance_of_level_")
    # A student may have chances in next year's course, which they have not sat.
    rows = rows.join(wide, how="outer" if len(wide) else "left").reset_index()
    rows["grade"] = rows.groupby("student_id")["grade"].transform("max")
    rows = rows.astype(dict.fromkeys(("grade", "level", "percentile"), "Int64"))
    years, levels = (sorted(map(int, set(each))) for each in (history["year"], chances["level"]))
    return rows.sort_values(["grade", "student_id", "subject"]), years, levels


def _sheet(rows: pd.DataFrame, years: list[int], levels: list[int]) -> Sheet:
    meanings = {
        "student_id": "The student. This workbook holds pupil records.",
        "subject": "The subject.",
        "grade": "This year's grade.",
        "teachers": "This year's teachers of the subject at the school.",
        **{f"score_{year}": f"The spring score in {school_year(year)}." for year in years},
        **{f"rank_{year}": f"Its percentile among all who sat that test in {school_year(year)}." for year in years},
        "level": "This year's level.",
        "percentile": "This year's growth percentile, among students with the same earlier scores.",
        **{
            f"chance_of_level_{level}": f"The chance, 0 to 1, of level {level} or better next year." for level in levels
        },
    }
    return Sheet("Pupil records", rows, meanings)
