"""One rating for each teacher, and one row for each school. Both are gathered from what the methods give the pages.

So a teacher's row is the result that opens their report, whichever method is the headline.
"""

from collections.abc import Mapping

import pandas as pd

from valueadded.core.catalog import Catalog
from valueadded.core.publication import CHECK_RESULTS, EXCLUSIONS, SCHOOL_DIRECTORY, TEACHER_RATINGS
from valueadded.core.settings import Settings
from valueadded.core.step import Load, Reads
from valueadded.core.typed_frames import conform
from valueadded.reports.hooks import Sheet, meanings
from valueadded.reports.numbers import is_blank
from valueadded.reports.results import Result, Section
from valueadded.reports.shown import Shown, tables_shown

NO_RESULT = "There is no result, because {}."
NOBODY_COUNTS = "too few of their students have both a score this year and an earlier one to compare it with"
CODE_IN_BRACKETS = r" \([A-Z]+\)"  # Such as (MOBILE), which is for analysts.
SEVERAL = "The method gives several results, and no single one."


def rate_teachers(catalog: Catalog, load: Load, year: int, settings: Settings) -> pd.DataFrame:
    """The table `teacher_ratings`: the headline method's result for each teacher on the year's rosters, or why not."""
    return ratings_table(Shown(catalog, load, year, settings))


def ratings_table(shown: Shown) -> pd.DataFrame:
    """`teacher_ratings`, for a year whose pages are already open."""
    method = shown.teacher_method
    sections = shown.teachers_by(method)
    rows = [
        {
            "teacher_id": teacher,
            "name": shown.names.teachers.get(teacher),
            "school_id": shown.names.main_school(teacher),
            "method": method and method.name,
            "verdict": rating.verdict,
            "reason": None if rating.verdict else rating.sentence,
        }
        | ({} if is_blank(rating.value) else _figures(rating, sections[teacher]))
        for teacher, rating in ratings_of(shown).items()
    ]
    return conform(TEACHER_RATINGS, pd.DataFrame(rows), shown.year)


def ratings_sheet(ratings: pd.DataFrame) -> Sheet:
    """The ratings as a sheet of a workbook."""
    return Sheet("Ratings", ratings, meanings(TEACHER_RATINGS))


def _figures(rating: Result, section: Section) -> dict[str, object]:
    figures = {
        "n_students": rating.n_students,
        "value_added": rating.value,
        "lower": rating.lower,
        "upper": rating.upper,
    }
    return {**figures, "covers": rating.label, "unit": rating.unit, "caution": " ".join(section.cautions) or None}


def ratings_of(shown: Shown) -> dict[str, Result]:
    """Each rostered teacher's one result. Where there is none, its value is blank and its sentence says why."""
    sections, reasons = shown.teachers_by(shown.teacher_method), _reasons(shown)
    # A result that is wholly withheld has too few students, whatever else was left out.
    reasons = {teacher: reason for teacher, reason in reasons.items() if teacher not in sections}
    return {
        teacher: rating_in(sections[teacher])
        if teacher in sections and sections[teacher].has_figure
        else Result("", None, sentence=NO_RESULT.format(reasons.get(teacher, NOBODY_COUNTS)))
        for teacher in shown.names.posts
    }


def rating_in(section: Section) -> Result:
    """The one result of a teacher's section."""
    only = section.parts[0] if len(section.parts) == 1 else Result("", None, sentence=SEVERAL)
    return section.rating or section.overall or only


def _reasons(shown: Shown) -> Mapping[str, str]:
    """Why each teacher was left out: the headline method's reason for its longest window, or else the rosters'."""
    rows = shown.load(EXCLUSIONS.name, [shown.year], ["kind", "method", "window", "teacher_id", "reason"])
    rows = rows[rows["kind"] == "teacher"]
    own = shown.teacher_method.name if shown.teacher_method else ""
    shared = [method.name for method in shown.catalog.methods.values() if method.is_district]
    rows = rows.assign(is_own=rows["method"].fillna(own) == own)  # The first release did not name the method.
    rows = rows[rows["is_own"] | rows["method"].isin(shared)].sort_values(["is_own", "window"], kind="stable")
    return dict(zip(rows["teacher_id"], rows["reason"].str.replace(CODE_IN_BRACKETS, "", regex=True), strict=True))


def list_schools(catalog: Catalog, load: Load, year: int, settings: Settings) -> pd.DataFrame:
    """The table `school_directory`: every school that this year's records or any result names."""
    shown = Shown(catalog, load, year, settings)
    named = (load(name, [year], ["school_id"])["school_id"].dropna().unique() for name in _with_schools(catalog))
    ids = pd.Series(sorted(shown.current_schools.union(*named)), dtype="str")
    columns = {"school_id": ids, "name": ids.map(shown.names.schools)}
    columns["district_id"] = ids.map(supplied(shown, "school_id", "district_id"))
    return conform(SCHOOL_DIRECTORY, pd.DataFrame(columns), year)


def supplied(shown: Shown, owner: str, column: str) -> dict[str, str]:
    """Each teacher's or school's latest value of a column, in whichever table of them the pages read."""
    found: dict[str, str] = {}
    for name, read in tables_shown(shown.catalog).items():
        table = shown.catalog.input_assets.get(name)
        if table and table.key[:1] == (owner,) and column in table.names:
            rows = shown.load(name, [shown.year + offset for offset in read.years], [owner, column]).dropna()
            found.update(zip(rows[owner], rows[column], strict=True))
    return found


def _with_schools(catalog: Catalog) -> list[str]:
    made = (table for step in catalog.steps for table in step.output_tables)
    return [table.name for table in made if table.published and "school_id" in table.key and not table.pupil_level]


def gathered_from(catalog: Catalog) -> dict[str, Reads]:
    """What the two tables may read: all that the pages may, of the tables that are made before them."""
    later = (TEACHER_RATINGS.name, SCHOOL_DIRECTORY.name, CHECK_RESULTS.name)
    return {name: read for name, read in tables_shown(catalog).items() if name not in later}


GATHERED = {TEACHER_RATINGS.name: rate_teachers, SCHOOL_DIRECTORY.name: list_schools}
