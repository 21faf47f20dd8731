"""The tables that users supply."""

from dataclasses import replace

from valueadded.tables.schema import Column, Glossary, by_name

FIRST_YEAR, LAST_YEAR = 1950, 2100
SUBJECTS = ("ela", "math")
MEASURES = ("ks2", "ks3", "post16", "custom")
FLAGS = ("free_lunch", "special_ed", "ell", "retained", "summer_school", "new_to_school", "minority", "female")

SHARED = Glossary(
    Column("year", "year", "The year in which the school year ends.", FIRST_YEAR, LAST_YEAR),
    Column("school_id", "id", "The school."),
    Column("name", "text", "A name to show on reports."),
)

TEACHER_COLUMNS = SHARED.extended(
    Column("student_id", "id", "The student."),
    Column("teacher_id", "id", "The teacher. In results, a team is CO: and its members' ids joined by +."),
    Column("class_id", "id", "The class, within its school."),
    Column("grade", "grade", "The grade. Kindergarten is 0.", -1, 13),
    Column("min_grade", "grade", "The school's lowest grade.", -1, 13),
    Column("max_grade", "grade", "The school's top grade.", -1, 13),
    Column("subject", "code", "The tested subject.", allowed=SUBJECTS),
    Column("scale_score", "float", "The test score. Blank means not tested.", -1e9, 1e9),
    Column("level", "int", "The proficiency level.", 1, 4),
    Column("term", "code", "The term. A row with none holds for both.", allowed=("fall", "spring")),
    Column("free_lunch", "flag", "Gets free or reduced-price lunch."),
    Column("special_ed", "flag", "In special education."),
    Column("ell", "flag", "An English language learner."),
    Column("retained", "flag", "Repeating the grade."),
    Column("summer_school", "flag", "Attended summer school."),
    Column("new_to_school", "flag", "New to the school."),
    Column("minority", "flag", "In a minority group, as the district defines it."),
    Column("female", "flag", "Female."),
    Column("absences", "float", "Days absent.", 0),
    Column("suspensions", "float", "Number of suspensions.", 0),
    Column("experience", "float", "Years in the district. 1 is the first year.", 0, 100),
)

SCHOOL_COLUMNS = SHARED.extended(
    Column("pupil_id", "id", "The pupil."),
    Column("date_of_birth", "date", "The date of birth."),
    Column("on_roll", "flag", "On the school's roll. Blank means yes."),
    Column("key_stage", "int", "The key stage.", 2, 3),
    Column("subject", "code", "The tested subject.", allowed=("english", "maths", "science")),
    Column("outcome", "text", "A level, E, N, B, or a disregarded result: D, A, Z, L, M, V or its word."),
    Column("qualification", "text", "gcse, a_level or another name on the point scales, or any other name."),
    Column("grade", "text", "The grade awarded, such as A*, AB or intermediate merit."),
    Column("volume", "float", "Size in GCSEs. Overrides the scale, and needs points.", 0, 100),
    Column("points", "float", "Points for the whole award. Overrides the scale, and needs volume.", 0, 10_000),
    Column("registered", "date", "When the pupil registered for an Advanced GNVQ."),
    Column("units_certified", "int", "Advanced GNVQ units certified in the row's year.", 0),
    Column("type", "code", "The kind of school. Blank means mainstream.", allowed=("mainstream", "special")),
    Column("measure", "code", "The measure.", allowed=MEASURES),
    Column("school_type", "code", "Whose line it is.", allowed=("mainstream", "special", "all")),
    Column("input_from", "float", "The band's lower edge.", -1e9, 1e9),
    Column("median", "float", "The median output score of the band.", -1e9, 1e9),
    Column("input_score", "float", "The pupil's starting point.", -1e9, 1e9),
    Column("output_score", "float", "The pupil's outcome.", -1e9, 1e9),
)

_ROSTER_COLUMNS = TEACHER_COLUMNS.extended(
    Column("subject", "code", "The subject taught.", allowed=(*SUBJECTS, "homeroom")),
)
_AWARD_COLUMNS = SCHOOL_COLUMNS.extended(Column("subject", "text", "The subject, used to notice a repeated award."))

TEACHER_INPUTS = by_name(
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

SCHOOL_INPUTS = by_name(
    SCHOOL_COLUMNS.table(
        "pupils",
        "Each pupil's school in each year.",
        "pupil_id year",
        "school_id date_of_birth [on_roll]",
        pupil_level=True,
    ),
    SCHOOL_COLUMNS.table(
        "key_stage_results",
        "Key stage 2 and 3 test outcomes.",
        "pupil_id key_stage subject",
        "outcome?",
        pupil_level=True,
    ),
    _AWARD_COLUMNS.table(
        "qualifications",
        "One row per award.",
        "",
        "pupil_id year qualification grade? [subject] [volume] [points] [registered] [units_certified]",
        pupil_level=True,
    ),
    SCHOOL_COLUMNS.table(
        "institutions",
        "Each school's type. A row with a year holds from that year on.",
        "school_id [year]",
        "type? [name]",
    ),
    SCHOOL_COLUMNS.table(
        "median_lines",
        "Lines to use in place of published or fitted ones: one row per band.",
        "year measure school_type input_from",
        "median",
    ),
    SCHOOL_COLUMNS.table(
        "progress",
        "Any baseline and outcome, for the custom measure.",
        "pupil_id year",
        "school_id input_score? output_score?",
        pupil_level=True,
    ),
)

INPUTS = TEACHER_INPUTS | SCHOOL_INPUTS


def asset_name(input_name: str) -> str:
    """`median_lines` is also an output, so the supplied table goes by another name inside the pipeline."""
    return "supplied_lines" if input_name == "median_lines" else input_name


INPUT_ASSETS = by_name(*(replace(table, name=asset_name(name)) for name, table in INPUTS.items()))
