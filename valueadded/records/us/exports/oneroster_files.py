"""What a look at a OneRoster export shows: which files belong together, and how they give dates, years and ids."""

import re
from dataclasses import dataclass

import pandas as pd

from valueadded.core.duck import literal
from valueadded.core.text import fold
from valueadded.reading.config_text import GUESS
from valueadded.reading.headings import suggests
from valueadded.reading.survey import NotThisExport, Survey, SurveyedFile, text_of
from valueadded.reading.words import SCHOOL_YEAR
from valueadded.records.us.exports.common import (
    column,
    first_of,
    values_in,
)
from valueadded.records.us.tables import TEACHER_COLUMNS

ENROLLMENT_HEADINGS = ("classSourcedId", "userSourcedId", "role")

Files = list[SurveyedFile]  # One file, or none if the export lacks it.


@dataclass(frozen=True)
class Export:
    enrollments: Files
    classes: Files
    courses: Files
    sessions: Files
    users: Files


def export_around(survey: Survey, enrollments: SurveyedFile) -> Export:
    """The files that belong with one enrollments.csv: their names differ from its name only in that word."""

    def beside(word: str) -> Files:
        folder, _, name = enrollments.name.rpartition("/")
        near = [file for file in survey.having("sourcedId") if file.name.rpartition("/")[0] == folder]
        near = [file for file in near if word in fold(file.sheet or file.file.stem) and file != enrollments]
        same = [file for file in near if fold(file.name).endswith(re.sub("enroll?ments?", word, fold(name)))]
        return same[:1] or (near if len(near) == 1 else [])

    if not (classes := beside("classes")):
        raise NotThisExport(f"There is no classes.csv beside {enrollments.name}, so its classes have no subjects.")
    courses = beside("courses") if classes[0].heading("courseSourcedId") else []
    return Export([enrollments], classes, courses, beside("academicsessions"), beside("users"))


def subject_names(export: Export) -> list[str]:
    """Every name that the query can give as a subject."""
    classes = text_of(export.classes, "courseSourcedId", "subjects", "subject", "title")
    courses = text_of(export.courses, "sourcedId", "subjects", "subject", "title").drop_duplicates("sourcedId")
    both = classes.merge(courses, how="left", left_on="courseSourcedId", right_on="sourcedId", suffixes=("", "_course"))
    both = both.replace("", None)
    listed = both["subjects"].fillna(both["subject"]).fillna(both["subjects_course"]).fillna(both["subject_course"])
    titles = both["title_course"].fillna(both["title"])[listed.isna()].dropna()
    return [*(name for names in listed.dropna().unique() for name in names.split(",")), *titles]


def ids_in_scores(survey: Survey) -> set[str]:
    """The students' ids in whatever else lies in the folder, without leading zeros."""
    others = (file for file in survey.files if not file.heading("sourcedId"))
    columns = [(file, heading) for file in others for heading in file.headings if _is_student_id(heading)]
    return {each.lstrip("0") for file, heading in columns for each in values_in([file], heading)}


def _is_student_id(heading: str) -> bool:
    return fold(heading) in ("id", "studentid") or suggests(heading, TEACHER_COLUMNS.columns["student_id"].hints)


def matching_id(export: Export, tested_ids: set[str]) -> tuple[str, str]:
    """Which of a user's ids the score files use, as SQL, and a remark on the choice."""
    users = text_of(export.users, "identifier", "username", "userMasterIdentifier", "userIds")
    ids = {column(export.enrollments, "userSourcedId", of="s"): text_of(export.enrollments, "userSourcedId").iloc[:, 0]}
    ids |= {column(export.users, name, of="u"): users[name] for name in users.columns[:3]}
    for kind in users["userIds"].str.findall(r"\{([\w .-]+):").explode().dropna().unique()[:20]:
        pattern = rf"\{{{re.escape(kind)}:\s*([^}}]*)\}}"
        sql = f"nullif(regexp_extract({column(export.users, 'userIds', of='u')}, {literal(pattern)}, 1), '')"
        ids[sql] = users["userIds"].str.extract(pattern)[0].dropna()
    found = {sql: len(tested_ids.intersection(values.str.lstrip("0"))) for sql, values in ids.items() if sql != "NULL"}
    own, best = next(iter(found)), max(found, key=lambda sql: found[sql])
    if not found[best]:
        other = " If your scores use another, such as u.identifier, put that in its place." if export.users else ""
        return own, f"{GUESS}: no score file here shows which id it gives students, so sourcedId is used.{other}"
    if best == own:
        return own, ""
    # A student who lacks that id keeps their own, marked so that it cannot match another student's scores.
    return f"coalesce({best}, 'sourcedId ' || {own})", f"{GUESS}: this id is the one that most of the scores use."


def session_year(sessions: Files) -> str:
    """schoolYear should be the year in which the school year ends. Some systems give the one in which it begins."""
    rows = text_of(sessions, "schoolYear", "endDate")
    ends, years = (
        pd.to_numeric(rows[name].str.extract(r"((?:19|20)\d\d)(?!.*\d{4})")[0]) for name in ("endDate", "schoolYear")
    )
    by_date = (
        year_of(f"({date_in(sessions, 'startDate', 'a')} + 30)") if column(sessions, "startDate") != "NULL" else "NULL"
    )
    is_span = rows["schoolYear"].str.fullmatch(SCHOOL_YEAR.pattern)
    # A summer session may run past its school year, so it takes a quarter of them to show the other habit.
    if ((years < ends) & ~is_span).mean() >= 0.25 and by_date != "NULL":
        return by_date
    return first_of(column(sessions, "schoolYear", of="a"), by_date)


def date_in(files: Files, heading: str, of: str) -> str:
    """The standard asks for ISO dates, but a file that has been through a US spreadsheet has the month first."""
    text, written = column(files, heading, of=of), values_in(files, heading)
    if text == "NULL" or all(re.match(r"\d{4}-\d\d-\d\d", each) for each in written):
        return text if text == "NULL" else f"left({text}, 10)::DATE"
    formats = "['%Y-%m-%d', '%m/%d/%y', '%m/%d/%Y', '%Y/%m/%d', '%Y%m%d']"
    return f"strptime(regexp_replace({text}, '[T ].*', ''), {formats})::DATE"


def year_of(date: str) -> str:
    """A school year is taken to begin in July."""
    return date if date == "NULL" else f"year({date} + INTERVAL 6 MONTH)::TEXT"
