"""The tables that a district supplies, and those that every US method shares."""

from dataclasses import replace

from valueadded.core.publication import left_out_table
from valueadded.core.schema import SHARED, Column, by_name
from valueadded.records.us.confirming.changes import CHANGES
from valueadded.records.us.school_year import TERM_SPELLINGS, TERMS
from valueadded.records.us.subjects import ELA_AND_MATH, SEASONS, SPRING, SUBJECT_SPELLINGS

SUBJECTS = ELA_AND_MATH
FLAGS = ("free_lunch", "special_ed", "ell", "retained", "summer_school", "new_to_school", "minority", "female")

TEACHER_COLUMNS = SHARED.extended(
    Column("student_id", "id", "The student.", hints=("student", "ssid", "sasid", "osis")),
    Column(
        "teacher_id",
        "id",
        "The teacher. In New York's model, a team is CO: and its members' ids joined by +.",
        hints=("staff", "instructor", "educator"),
    ),
    Column(
        "class_id",
        "id",
        "The class, within its school.",
        when_absent="all",
        decisive=True,
        local=True,
        hints=("section",),
    ),
    Column("district_id", "id", "The district."),
    Column("grade", "grade", "The grade. Kindergarten is 0.", -1, 13),
    Column("min_grade", "grade", "The school's lowest grade.", -1, 13),
    Column("max_grade", "grade", "The school's top grade.", -1, 13),
    Column("subject", "code", "The tested subject: ela, math or any other name.", spellings=SUBJECT_SPELLINGS),
    Column(
        "test", "text", "The test's name, where a subject and grade has several.", hints=("test", "assessment", "exam")
    ),
    Column(
        "season",
        "code",
        "When the test was taken. Blank means spring.",
        allowed=SEASONS,
        spellings={"fall": ("autumn", "boy"), "winter": ("moy",), SPRING: ("eoy",)},
        when_blank=SPRING,
        hints=("season", "term", "window", "administration"),
    ),
    Column("scale_score", "float", "The test score. Blank means not tested.", -1e9, 1e9, hints=("score", "ss", "rit")),
    Column("level", "int", "The proficiency level.", 1, 9),
    Column("sem", "float", "The score's standard error of measurement, in the score's own units.", 0, 1e9),
    Column("term", "code", "The term. A row with none holds for both.", allowed=("fall", "spring")),
    Column("share", "float", "The teacher's share of the student's year in the subject.", 0, 1),
    Column("free_lunch", "flag", "Gets free or reduced-price lunch.", blank_means="no", hints=("frl", "frpl", "lunch")),
    Column("special_ed", "flag", "In special education.", blank_means="no", hints=("iep", "swd", "sped")),
    Column("ell", "flag", "An English language learner.", blank_means="no", hints=("lep", "el")),
    Column("retained", "flag", "Repeating the grade.", blank_means="no"),
    Column("summer_school", "flag", "Attended summer school.", blank_means="no"),
    Column("new_to_school", "flag", "New to the school.", blank_means="no"),
    Column("minority", "flag", "In a minority group, as the district defines it.", blank_means="no"),
    Column("female", "flag", "Female.", blank_means="no"),
    Column(
        "gifted", "flag", "In a program for the gifted and talented.", blank_means="no", hints=("gate", "tag", "gt")
    ),
    Column("absences", "float", "Days absent.", 0),
    Column("suspensions", "float", "Number of suspensions.", 0),
    Column("experience", "float", "Years in the district. 1 is the first year.", 0, 100),
    Column("reason", "text", "Why."),
)

_SCORE_COLUMNS = TEACHER_COLUMNS.extended(
    Column(
        "grade",
        "grade",
        "The tested grade. Kindergarten is 0.",
        -1,
        13,
        blank_with="scale_score",
        hints=("grade level",),
    ),
    Column("school_id", "id", "The school at the time of the test."),
    Column("reported_percentile", "float", "The student's growth percentile, as the state gave it.", 1, 99),
)
_ROSTER_COLUMNS = TEACHER_COLUMNS.extended(
    replace(TEACHER_COLUMNS.columns["subject"], meaning="The subject taught, named as in scores, or homeroom."),
    Column(
        "grade", "grade", "The student's grade. Without it, that of the score is used.", -1, 13, hints=("grade level",)
    ),
    Column("school_id", "id", "The school. Without it, that of the score is used."),
    Column(
        "term",
        "code",
        "The semester (s1), trimester (t1) or quarter (q1). Blank means the whole year.",
        allowed=tuple(TERMS),
        spellings=TERM_SPELLINGS,
        decisive=True,
    ),
    Column(
        "share",
        "float",
        "The teacher's share of the student's whole year in the subject, as 0.5 or 50%. It may be headed weight or "
        "dosage. Without it, the dates or the term give the share.",
        0,
        1,
        headings=("weight", "dosage"),
        percent=True,
        hints=("share", "weight", "dosage", "percent", "pct", "%", "fte", "proportion", "responsibility"),
    ),
    Column("start_date", "date", "The student's first day with the teacher."),
    Column("end_date", "date", "The student's last day with the teacher."),
)

# What decides the subject of a roster row that has none.
_DESCRIPTION = (
    Column("class_title", "text", "The class's title."),
    Column("course_title", "text", "The title of its course."),
    Column("listed_subjects", "text", "The subjects that your system lists for it, with commas between them."),
    Column("sced_code", "text", "Its course code, or only its subject area, in SCED."),
    Column("class_type", "text", "homeroom, or anything else."),
    Column("class_teachers", "text", "The names that its title may hold, as Family, Given; Family, Given."),
)
CLASS_DESCRIPTION = [column.name for column in _DESCRIPTION]
_TITLE_COLUMNS = TEACHER_COLUMNS.extended(
    Column(
        "title", "text", "The title of a class or its course, or the subject as the rosters give it.", verbatim=True
    ),
    Column("subject", "text", "The tested subject that it counts for, or homeroom. Blank for an untested one."),
    Column(
        "decided_by",
        "text",
        "What decided that: class_titles, course code, listed subject, class type, title, rosters, or nothing.",
    ),
    Column("might_be", "text", "Tested subjects that the title suggests, but that it does not count for."),
    Column("n_classes", "int", "The classes with this title.", 1),
    Column("n_students", "int", "Their students.", 1),
)

_CHANGE_COLUMNS = _ROSTER_COLUMNS.extended(
    Column("school_id", "id", "The school. Blank means any, or for an added student the teacher's."),
    Column("class_id", "id", "The class. Blank means any, or for an added student the teacher's largest.", local=True),
    Column("change", "code", "What to do with the student, or leave. A row with none confirms it.", allowed=CHANGES),
    Column("start_date", "date", "The first day of the teacher's leave.", one_order=True),
    Column("end_date", "date", "Its last day. Blank means the end of the year.", one_order=True),
    Column("new_share", "float", "The teacher's share of the student's year, as 0.5 or 50%.", 0, 1, percent=True),
    Column("changed_by", "text", "Who asked for the change.", verbatim=True),
    Column("reason", "text", "Why the change is needed."),
    Column("listed_share", "text", "In a returned workbook, the share that it showed. It changes nothing."),
)
_COVARIATE_COLUMNS = TEACHER_COLUMNS.extended(
    Column("covariate", "text", "The column of students."),
    Column("value", "float", "The student's value. Yes is 1 and no is 0."),
)

_ROSTER_KEY = (
    "student_id year [term] [grade] subject [school_id] [class_id] teacher_id? [share] [start_date] [end_date]"
)

INPUT_TABLES = by_name(
    _SCORE_COLUMNS.table(
        "scores",
        "One test result per student, year, subject, test and season.",
        "student_id year subject [test] [season]",
        "grade scale_score? [level] [sem] [school_id] [reported_percentile]",
        pupil_level=True,
    ),
    _ROSTER_COLUMNS.table(
        "rosters",
        "Who taught each student: one row per term or spell, subject, class and teacher.",
        _ROSTER_KEY,
        "",
        pupil_level=True,
    ),
    TEACHER_COLUMNS.table(
        "students",
        "Each student's characteristics in each year. It may also have any column that growth.covariates names.",
        "student_id year",
        " ".join(f"[{name}]" for name in (*FLAGS, "absences", "suspensions", "gifted")),
        pupil_level=True,
    ),
    TEACHER_COLUMNS.extended(replace(SHARED.columns["email"], headings=("teacher_email",))).table(
        "teachers",
        "Each teacher's experience, name and address: one row per year, or several snapshots.",
        "teacher_id year [experience] [name]",
        "[email]",
    ),
    TEACHER_COLUMNS.extended(replace(SHARED.columns["email"], headings=("principal_email",))).table(
        "schools",
        "Each school's grades and district. A row with a year holds from that year on.",
        "school_id [year]",
        "[min_grade] [max_grade] [district_id] [name] [email]",
    ),
    _COVARIATE_COLUMNS.table(
        "student_covariates",
        "The extra columns of students that growth.covariates names. It is made from students, and is not a file.",
        "student_id year covariate",
        "value",
        pupil_level=True,
    ),
    _TITLE_COLUMNS.extended(
        Column("subject", "text", "A tested subject, several with commas, homeroom, or none. Blank changes nothing."),
        Column("counts_for", "text", "What the title counted for when the table was drafted. It changes nothing."),
    ).table(
        "class_titles",
        "It gives the subject of the classes with each title, where theirs is missing or wrong.",
        "title",
        "subject? [counts_for]",
    ),
    _TITLE_COLUMNS.extended(Column("subject", "text", "Its subject on the rosters.")).table(
        "title_decisions",
        "The subject that each title was given as the rosters were read. It is made from them, and is not a file.",
        "year title subject",
        "decided_by might_be? n_classes n_students",
    ),
    _CHANGE_COLUMNS.table(
        "roster_changes",
        "Corrections that apply on top of the rosters, each with who asked for it and why.",
        "",
        "[student_id] year [subject] teacher_id? [school_id] [class_id] change? [new_share] changed_by? reason? "
        "[listed_share] [start_date] [end_date]",
        pupil_level=True,
    ),
)

DESCRIBED_ROSTERS = _ROSTER_COLUMNS.extended(
    replace(
        TEACHER_COLUMNS.columns["subject"],
        meaning="The subject taught, named as in scores, or homeroom. If it is blank, the class's description decides.",
    ),
    *_DESCRIPTION,
).table(
    "rosters",
    INPUT_TABLES["rosters"].meaning,
    " ".join([_ROSTER_KEY.replace("subject", "[subject]"), *(f"[{name}]" for name in CLASS_DESCRIPTION)]),
    "",
    pupil_level=True,
)

TABLES = by_name(
    _TITLE_COLUMNS.table(
        "class_subjects",
        "The tested subject that the classes with each title count for, and what decided it.",
        "year title subject?",
        "decided_by n_classes n_students",
        published=True,
        small_groups=True,
    ),
    TEACHER_COLUMNS.table(
        "shares",
        "Each teacher's share of each student's year in a tested subject. A student's shares total at most 1.",
        "year subject student_id teacher_id school_id? class_id?",
        "grade? share",
        pupil_level=True,
    ),
    TEACHER_COLUMNS.table(
        "spring_scores",
        "The scores that New York's model uses: ela and math, in spring, on the test that most students took.",
        "year student_id subject",
        "grade scale_score? level?",
        pupil_level=True,
    ),
    TEACHER_COLUMNS.table(
        "other_test_scores",
        "Students whom New York's model leaves out because they took only another test.",
        "year student_id subject",
        "grade reason",
        pupil_level=True,
    ),
    TEACHER_COLUMNS.table(
        "term_rosters",
        "The rosters that New York's model uses: ela, math and homerooms, in fall and in spring.",
        "year student_id term? grade? subject school_id? class_id? teacher_id?",
        "",
        pupil_level=True,
    ),
    left_out_table(
        "teachers_without_shares",
        "Rostered teachers who have no share of any student.",
        "subject school_id? teacher_id",
        kind="teacher",
        left_out_of="shares",
    ),
)
