"""OneRoster 1.1 and 1.2, as CSV files. Students and teachers are both rows of enrollments.csv."""

import re

from valueadded.core.duck import literal
from valueadded.reading.config_text import GUESS, comment, query, section, setting, stacked
from valueadded.reading.survey import NotThisExport, Survey
from valueadded.reading.words import SCHOOL_YEAR
from valueadded.records.us.exports.common import (
    column,
    first_of,
    is_wanted,
    selected,
    subject_codes,
    tested_subjects,
    values_in,
)
from valueadded.records.us.exports.oneroster_files import (
    ENROLLMENT_HEADINGS,
    Export,
    Files,
    date_in,
    export_around,
    ids_in_scores,
    matching_id,
    session_year,
    subject_names,
    year_of,
)

# The first two digits of a course code of the US School Courses for the Exchange of Data (SCED).
SCED_AREAS = {"ela": "01|51", "math": "02|52", "science": "03|53"}
INTRODUCTION = """
Rosters from a OneRoster export. A student is linked to each teacher of a class for the days on which both were in it.
Aides, proctors and rows marked for deletion are left out. Every teacher counts, whether or not marked primary: to count
only those who are, add AND lower(t."primary") = 'true' to the join on t.
"""


def configuration(survey: Survey) -> str:
    exports = [export_around(survey, file) for file in survey.having(*ENROLLMENT_HEADINGS)]
    if not exports:
        raise NotThisExport(
            f"No file here has the headings of OneRoster's enrollments.csv: {', '.join(ENROLLMENT_HEADINGS)}."
        )
    tested_ids = ids_in_scores(survey)
    names = [name for export in exports for name in subject_names(export)]
    rosters = [_roster_lines(survey, export, tested_ids) for export in exports]
    codes = subject_codes(names, tested_subjects(survey))
    text = comment(INTRODUCTION.strip()) + "\n"
    if len(exports) == 1:
        text += section("[tables.rosters]", *rosters[0], *codes)
    else:  # Each export is joined within itself, because ids of classes are often used again the next year.
        text += section("[tables.rosters]", *codes)
        text += "".join(section("[[tables.rosters.sources]]", *lines) for lines in rosters)
    named = [export for export in exports if export.users and export.users[0].heading("familyName")]
    if is_wanted(survey, "teachers", [export.users[0] for export in named]):
        text += comment("Teachers' names, for their reports. OneRoster does not give their experience.") + "\n"
        text += "".join(section("[[tables.teachers.sources]]", *_teacher_lines(survey, export)) for export in named)
    return text


def _source(survey: Survey, files: Files) -> str:
    return stacked(survey.patterns(files))


def _is_live(files: Files, of: str) -> str:
    status = column(files, "status", of=of)
    return "" if status == "NULL" else f" AND lower(coalesce({status}, '')) NOT IN ('tobedeleted', 'inactive')"


def _call(function: str, *arguments: str) -> str:
    present = [argument for argument in arguments if argument != "NULL"]
    return f"{function}({', '.join(present)})" if len(present) > 1 else first_of(*present)


def _subject(export: Export) -> str:
    """One row for each subject that the class or its course lists. With none: its type, its code, or its title."""
    classes, courses = export.classes, export.courses
    choices = []
    listed = first_of(column(classes, "subjects", "subject", of="c"), column(courses, "subjects", "subject", of="o"))
    if listed != "NULL":
        choices.append(f"string_split({listed}, ',')")
    if (kind := column(classes, "classType", of="c")) != "NULL":
        choices.append(f"CASE WHEN lower({kind}) = 'homeroom' THEN ['homeroom'] END")
    if any(re.match(r"\d{5}", code) for code in values_in([*classes, *courses], "subjectCodes")):
        codes = first_of(column(classes, "subjectCodes", of="c"), column(courses, "subjectCodes", of="o"))
        choices += [
            f"CASE WHEN regexp_matches({codes}, '^({area})[0-9]{{3}}') THEN ['{name}'] END"
            for name, area in SCED_AREAS.items()
        ]
    choices.append(f"[{first_of(column(courses, 'title', of='o'), column(classes, 'title', of='c'), literal('none'))}]")
    return "unnest(coalesce(\n    " + ",\n    ".join(choices) + "))"


def _terms(survey: Survey, export: Export) -> list[str]:
    """A WITH clause that gives each class its year, and the first and last days of its terms."""
    sessions, classes = export.sessions, export.classes
    terms = column(classes, "termSourcedIds", "termSourcedId", of="c")
    if not sessions or terms == "NULL":
        return []
    start, end = (date_in(sessions, name, "a") for name in ("startDate", "endDate"))
    return [
        "WITH terms AS (",
        f"  SELECT class, max({session_year(sessions)}) AS year,",
        f"    min({start}) AS first_day, max({end}) AS last_day",
        f"  FROM (SELECT {column(classes, 'sourcedId', of='c')} AS class, unnest(string_split({terms}, ',')) AS term",
        f"    FROM {_source(survey, classes)} c)",
        f"  JOIN {_source(survey, sessions)} a ON {column(sessions, 'sourcedId', of='a')} = trim(term)",
        "  GROUP BY class)",
    ]


def _year(export: Export, has_terms: bool, *people: str) -> tuple[str, list[str]]:
    """SQL for a row's year, or else the settings that give it."""
    dates = [date_in(export.enrollments, name, of) for of in people for name in ("beginDate", "endDate")]
    by_date = year_of(first_of(*(f"({date} {'+-'[at % 2]} 30)" for at, date in enumerate(dates) if date != "NULL")))
    if has_terms or values_in(export.enrollments, "beginDate") | values_in(export.enrollments, "endDate"):
        return first_of("terms.year" if has_terms else "NULL", by_date), []
    name = export.enrollments[0].name
    if years := SCHOOL_YEAR.findall(name) or re.findall(r"(?<!\d)20\d\d(?!\d)", name):
        return "NULL", [setting(["constants", "year"], years[0], "the export has no dates, so this is from its name")]
    return "NULL", [f"# constants.year = 2025 # {GUESS}: the export has no dates. Give the year in which it ends."]


def _roster_lines(survey: Survey, export: Export, tested_ids: set[str]) -> list[str]:
    enrollments, classes, courses = export.enrollments, export.classes, export.courses
    terms = _terms(survey, export)
    start = _call("greatest", *(date_in(enrollments, "beginDate", of) for of in "st"), "first_day" if terms else "NULL")
    end = _call("least", *(date_in(enrollments, "endDate", of) for of in "st"), "last_day" if terms else "NULL")
    student_id, remark = matching_id(export, tested_ids)
    year, constants = _year(export, bool(terms), "s", "t")
    grades = first_of(column(classes, "grades", "grade", of="c"), column(courses, "grades", "grade", of="o"))
    user, teacher = (column(enrollments, "userSourcedId", of=of) for of in "st")
    in_class, teaches = (column(enrollments, "classSourcedId", of=of) for of in "st")
    role, teachers_role = (column(enrollments, "role", of=of) for of in "st")

    def joined(files: Files, alias: str, to: str) -> str:
        own_id = column(files, "sourcedId", of=alias)
        return f"LEFT JOIN {_source(survey, files)} {alias} ON {own_id} = {to}" if files else ""

    columns = selected(
        student_id=student_id,
        teacher_id=teacher,
        class_id=in_class,
        school_id=first_of(column(classes, "schoolSourcedId", of="c"), column(enrollments, "schoolSourcedId", of="s")),
        year=year,
        start_date=start,
        end_date=end,
        # A class of several grades has none, and each student's is then taken from their score.
        grade=grades if grades == "NULL" else f"nullif(regexp_extract({grades}, '^(0?[0-9]|1[0-3]|KG?|PK)$'), '')",
        subject=_subject(export),
    )
    sql = query(
        *terms,
        "SELECT",
        columns,
        f"FROM {_source(survey, enrollments)} s",
        joined(classes, "c", in_class),
        joined(courses, "o", column(classes, "courseSourcedId", of="c")),
        joined(export.users, "u", user),
        f"LEFT JOIN terms ON terms.class = {in_class}" if terms else "",
        f"LEFT JOIN {_source(survey, enrollments)} t ON {teaches} = {in_class}",
        f"  AND lower({teachers_role}) = 'teacher'{_is_live(enrollments, 't')}",
        f"WHERE lower({role}) = 'student'{_is_live(enrollments, 's')}",
        f" {_is_live(classes, 'c')}".rstrip(),
        "  AND coalesce(start_date < end_date, true)" if "NULL" not in (start, end) else "",
    )
    return [comment(remark), sql, *constants]


def _teacher_lines(survey: Survey, export: Export) -> list[str]:
    enrollments, users, terms = export.enrollments, export.users, _terms(survey, export)
    year, constants = _year(export, bool(terms), "t")
    teacher = column(enrollments, "userSourcedId", of="t")
    name = f"concat_ws(' ', {column(users, 'givenName', of='u')}, {column(users, 'familyName', of='u')})"
    sql = query(
        *terms,
        "SELECT DISTINCT",
        selected(teacher_id=teacher, year=year, name=name),
        f"FROM {_source(survey, enrollments)} t",
        f"LEFT JOIN {_source(survey, users)} u ON {column(users, 'sourcedId', of='u')} = {teacher}",
        f"LEFT JOIN terms ON terms.class = {column(enrollments, 'classSourcedId', of='t')}" if terms else "",
        f"WHERE lower({column(enrollments, 'role', of='t')}) = 'teacher'{_is_live(enrollments, 't')}",
        f"  AND {year} IS NOT NULL" if year != "NULL" else "",
    )
    return [sql, setting(["constants", "experience"], ""), *constants]
