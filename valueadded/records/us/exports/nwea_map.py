"""NWEA's MAP Growth: the comprehensive data file, with results and students apart, or the combined file."""

from valueadded.reading.config_text import comment, query, section, setting, stacked
from valueadded.reading.survey import NotThisExport, Survey, SurveyedFile, text_of
from valueadded.reading.words import SCHOOL_YEAR
from valueadded.records.us.exports.common import column, is_wanted, selected, subject_codes, values_in
from valueadded.records.us.exports.oneroster_files import ENROLLMENT_HEADINGS

RESULT_HEADINGS = ("TermName", "StudentID", "TestRITScore")
YEAR = "regexp_extract({}, '[0-9]+ *- *[0-9]+')"
IN_SCHOOL_YEAR = "regexp_matches({}, '^(fall|winter|spring)', 'i')"
# Language Usage has a scale of its own, and must not be taken for Reading.
LANGUAGE_USAGE = "language usage"
SCIENCE_NAMES = ("General Science", "Science - General Science", "Science K-12")
GRADE_CODES = {"13": "K", "14": "PK"}
INTRODUCTION = """
Scores from MAP Growth. Only growth measures count. Where a student has several for one term and test, the one with the
least standard error is taken, as NWEA does. Summer terms are left out. Reading is read as ela, and Language Usage as a
subject of its own.
"""


def configuration(survey: Survey) -> str:
    results = [
        file
        for file in survey.having(*RESULT_HEADINGS)
        if file.heading("MeasurementScale", "Subject", "Course", "Discipline")
    ]
    if not results:
        raise NotThisExport(
            f"No file here has the headings of MAP's results: {', '.join(RESULT_HEADINGS)} and Subject."
        )
    students = survey.having("TermName", "StudentID", "Grade")
    if not students:
        raise NotThisExport("No file here gives each student's Grade. Add StudentsBySchool.csv from the same export.")

    text = comment(INTRODUCTION.strip()) + "\n" + section("[tables.scores]", *_score_lines(survey, results, students))
    if is_wanted(survey, "students", with_gender := [file for file in students if file.heading("StudentGender")]):
        text += section("[tables.students]", *_student_lines(survey, with_gender))
    classes = [
        file for file in survey.having("TermName", "StudentID", "ClassName") if file.heading("TeacherID", "TeacherName")
    ]
    if is_wanted(survey, "rosters", classes) and not survey.having(*ENROLLMENT_HEADINGS):
        text += section("[tables.rosters]", *_roster_lines(survey, classes, _school_heading(survey, results)))
    return text


def _subject(results: list[SurveyedFile]) -> str:
    subject = column(results, "MeasurementScale", "Subject", "Discipline", "Course", of="r")
    if (course := column(results, "Course", of="r")) == "NULL":
        return subject
    return (
        f"CASE WHEN {course} ILIKE 'language%' THEN '{LANGUAGE_USAGE}'\n"
        f"    WHEN {course} ILIKE '%reading%' THEN 'reading' ELSE {subject} END"
    )


def _school_heading(survey: Survey, results: list[SurveyedFile]) -> str:
    """The school's state id or its name. Neither is used if the rosters know the schools by other ids."""
    rostered = values_in(survey.having(*ENROLLMENT_HEADINGS), "schoolSourcedId")
    rostered |= values_in(survey.having("student_id", "teacher_id"), "school_id")
    for heading in ("School_StateID", "SchoolName"):
        schools = text_of(results, heading)[heading]
        is_complete = schools.ne("").all() or (heading == "SchoolName" and schools.ne("").any())
        if is_complete and (not rostered or schools.isin(rostered).mean() > 0.5):
            return heading
    return "NULL"


def _score_lines(survey: Survey, results: list[SurveyedFile], students: list[SurveyedFile]) -> list[str]:
    def result(*headings: str) -> str:
        return column(results, *headings, of="r")

    term, student = result("TermName"), result("StudentID")
    growth = column(results, "GrowthMeasureYN", of="r", needed=True)
    theirs = {name: column(students, name) for name in ("StudentID", "TermName", "Grade")}
    test, error, school = result("Course"), result("TestStandardError"), result(_school_heading(survey, results))
    best_first = [f"try_cast({error} AS DOUBLE)", f"try_cast({result('TestRITScore')} AS DOUBLE) DESC", school]
    latest_first = f"{theirs['TermName']} NOT ILIKE 'spring%', {theirs['TermName']} DESC"  # Spring, winter, fall.
    scale = result("Course", "MeasurementScale", "Subject", "Discipline")
    sql = query(
        "WITH grades AS (",
        f"  SELECT {theirs['StudentID']} AS student, {YEAR.format(theirs['TermName'])} AS years,",
        f"    first({theirs['Grade']} ORDER BY {latest_first}, {theirs['Grade']}) AS grade",
        f"  FROM {stacked(survey.patterns(students))}",
        f"  WHERE {theirs['Grade']} IS NOT NULL AND {IN_SCHOOL_YEAR.format(theirs['TermName'])}",
        "  GROUP BY ALL)",
        "SELECT",
        selected(
            student_id=student,
            year=term,
            season=term,
            subject=_subject(results),
            test=test,
            grade=f"coalesce({result('Grade')}, g.grade)" if result("Grade") != "NULL" else "g.grade",
            scale_score=result("TestRITScore"),
            sem=error,
            school_id=school,
        ),
        f"FROM {stacked(survey.patterns(results))} r",
        f"LEFT JOIN grades g ON g.student = {student} AND g.years = {YEAR.format(term)}",
        f"WHERE {term} NOT ILIKE 'summer%'",
        f"  AND lower({growth}) IN ('true', 't', 'y', 'yes', '1')" if growth != "NULL" else "",
        f"QUALIFY 1 = row_number() OVER (PARTITION BY {student}, {term}, {scale}",
        f"  ORDER BY {', '.join(each for each in best_first if 'NULL' not in each)})",
    )
    return [sql, *_subject_codes(results), *_grade_rules(results, students)]


def _subject_codes(results: list[SurveyedFile]) -> list[str]:
    names = {name for heading in ("MeasurementScale", "Subject", "Discipline") for name in values_in(results, heading)}
    lines = [setting(["codes", "subject", name], "science") for name in SCIENCE_NAMES if name in names]
    if {"Language Arts", "Reading"} <= names:
        lines.append(setting(["codes", "subject", "Language Arts"], LANGUAGE_USAGE, "Reading is listed apart from it"))
    return lines


def _grade_rules(results: list[SurveyedFile], students: list[SurveyedFile]) -> list[str]:
    graded = text_of(students, "StudentID", "TermName", "Grade")
    graded = graded[(graded["Grade"] != "") & graded["TermName"].str.match("(?i)fall|winter|spring")]
    grades = set(graded["Grade"])
    lines = [
        setting(["codes", "grade", code], meant, "older exports number the years before grade 1 so")
        for code, meant in GRADE_CODES.items()
        if code in grades and meant not in grades
    ]
    tested = text_of(results, "StudentID", "TermName")
    with_grade, with_test = (
        rows["StudentID"] + rows["TermName"].str.extract(f"({SCHOOL_YEAR.pattern})")[0] for rows in (graded, tested)
    )
    unusable = sorted(grades & {"Other", "Ungraded", "UG", "Beyond 12"}) + [""] * (not with_test.isin(with_grade).all())
    if unusable:
        lines.append(setting(["skip", "grade"], unusable, "some results have no usable grade, and are dropped"))
    return lines


def _student_lines(survey: Survey, students: list[SurveyedFile]) -> list[str]:
    term, gender = column(students, "TermName"), column(students, "StudentGender")
    female = f"max(CASE upper(left({gender}, 1)) WHEN 'F' THEN 1 WHEN 'M' THEN 0 END)"
    sql = query(
        "SELECT",
        selected(student_id=column(students, "StudentID"), year=YEAR.format(term), female=female),
        f"FROM {stacked(survey.patterns(students))}",
        "GROUP BY ALL",
    )
    return [comment("MAP gives no other flag. Delete this table if you have a fuller one, named students."), sql]


def _roster_lines(survey: Survey, classes: list[SurveyedFile], scores_school: str) -> list[str]:
    term, name = column(classes, "TermName"), column(classes, "ClassName")
    teacher_ids = text_of(classes, "TeacherID")["TeacherID"]
    teacher = column(classes, "TeacherID" if teacher_ids.ne("").mean() > 0.5 else "TeacherName")
    sql = query(
        "SELECT",
        selected(
            student_id=column(classes, "StudentID"),
            year=term,
            # A year that was exported for one term alone is taken to have had those classes throughout.
            term=f"CASE WHEN count(DISTINCT {term}) OVER (PARTITION BY {YEAR.format(term)}) > 1\n    THEN {term} END",
            subject=column(classes, "Subject", "ClassName"),
            school_id=column(classes, scores_school),
            class_id=name,
            teacher_id=teacher,
        ),
        f"FROM {stacked(survey.patterns(classes))}",
        f"WHERE {IN_SCHOOL_YEAR.format(term)} AND {name} IS NOT NULL",
    )
    remark = (
        "MAP's class assignments say who may see a student's results, and give no subject. Check that they are the "
        "classes that were taught, and give each its subject below. A class with no subject is passed over."
    )
    return [
        comment(remark),
        sql,
        *subject_codes(values_in(classes, "ClassName") | values_in(classes, "Subject"), set()),
    ]
