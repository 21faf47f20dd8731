"""The tables that a district supplies."""

from valueadded.tables.schema import SHARED, Column, by_name

SUBJECTS = ("ela", "math")
SPELLINGS = {
    "ela": ("reading", "read", "english", "english language arts", "language arts"),
    "math": ("maths", "mathematics"),
}
FLAGS = ("free_lunch", "special_ed", "ell", "retained", "summer_school", "new_to_school", "minority", "female")

TEACHER_COLUMNS = SHARED.extended(
    Column("student_id", "id", "The student."),
    Column("teacher_id", "id", "The teacher. In results, a team is CO: and its members' ids joined by +."),
    Column("class_id", "id", "The class, within its school.", when_absent="all", decisive=True, local=True),
    Column("grade", "grade", "The grade. Kindergarten is 0.", -1, 13, blank_with="scale_score"),
    Column("min_grade", "grade", "The school's lowest grade.", -1, 13),
    Column("max_grade", "grade", "The school's top grade.", -1, 13),
    Column("subject", "code", "The tested subject.", allowed=SUBJECTS, spellings=SPELLINGS),
    Column("scale_score", "float", "The test score. Blank means not tested.", -1e9, 1e9),
    Column("level", "int", "The proficiency level.", 1, 4),
    Column(
        "term",
        "code",
        "The term. A row with none holds for both.",
        allowed=("fall", "spring"),
        spellings={"fall": ("autumn",)},
        decisive=True,
    ),
    Column("free_lunch", "flag", "Gets free or reduced-price lunch.", blank_means="no"),
    Column("special_ed", "flag", "In special education.", blank_means="no"),
    Column("ell", "flag", "An English language learner.", blank_means="no"),
    Column("retained", "flag", "Repeating the grade.", blank_means="no"),
    Column("summer_school", "flag", "Attended summer school.", blank_means="no"),
    Column("new_to_school", "flag", "New to the school.", blank_means="no"),
    Column("minority", "flag", "In a minority group, as the district defines it.", blank_means="no"),
    Column("female", "flag", "Female.", blank_means="no"),
    Column("absences", "float", "Days absent.", 0),
    Column("suspensions", "float", "Number of suspensions.", 0),
    Column("experience", "float", "Years in the district. 1 is the first year.", 0, 100),
)

_ROSTER_COLUMNS = TEACHER_COLUMNS.extended(
    Column("subject", "code", "The subject taught.", allowed=(*SUBJECTS, "homeroom"), spellings=SPELLINGS),
)

INPUT_TABLES = by_name(
    TEACHER_COLUMNS.table(
        "scores",
        "One test result per student, year and subject.",
        "student_id year subject",
        "grade scale_score? [level]",
        pupil_level=True,
    ),
    _ROSTER_COLUMNS.table(
        "rosters",
        "Who taught each student: one row per term, subject, class and teacher.",
        "student_id year [term] grade? subject school_id? [class_id] teacher_id?",
        "",
        pupil_level=True,
    ),
    TEACHER_COLUMNS.table(
        "students",
        "Each student's characteristics in each year.",
        "student_id year",
        " ".join(f"[{name}]" for name in (*FLAGS, "absences", "suspensions")),
        pupil_level=True,
    ),
    TEACHER_COLUMNS.table(
        "teachers",
        "Each teacher's experience: one row per year, or several snapshots.",
        "teacher_id year experience? [name]",
        "",
    ),
    TEACHER_COLUMNS.table(
        "schools",
        "Each school's grades. A row with a year holds from that year on.",
        "school_id [year]",
        "min_grade? max_grade? [name]",
    ),
)
