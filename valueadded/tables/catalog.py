"""Every table of the pipeline by name, with the few that both methods share."""

from valueadded.tables.calibrated import CALIBRATED_TABLES
from valueadded.tables.inputs import INPUT_ASSETS, MEASURES
from valueadded.tables.schema import Column, by_name
from valueadded.tables.school import SCHOOL_TABLES
from valueadded.tables.teacher import COLUMNS, TEACHER_TABLES

_COLUMNS = COLUMNS.extended(
    Column("kind", "code", "Who is left out.", allowed=("student", "teacher", "pupil")),
    Column("measure", "code", "The measure. Blank for a pupil in no cohort.", allowed=MEASURES),
    Column("pupil_id", "id", "The pupil."),
    Column(
        "left_out_of",
        "code",
        "The first thing that they are not part of.",
        allowed=("student model", "teacher effects", "results", "cohort", "school score"),
    ),
    Column("data_year", "int", "The year checked: this one, or an earlier one that has no results of its own."),
    Column("asset", "text", "The asset checked."),
    Column("check", "text", "The check."),
    Column("severity", "code", "An error blocks publication; a warning does not.", allowed=("error", "warning")),
    Column("passed", "flag", "Whether the check passed."),
    Column("detail", "text", "What the check found, or what it holds true when it passed."),
    Column("path", "text", "The file, within the year's reports folder."),
    Column("sha256", "text", "The file's checksum."),
)

SHARED_TABLES = by_name(
    _COLUMNS.table(
        "exclusions",
        "Each student, pupil or teacher left out, and why.",
        "year kind measure? window? subject? grade? school_id? teacher_id? student_id? pupil_id?",
        "left_out_of reason",
        published=True,
        pupil_level=True,
    ),
    _COLUMNS.table("reports", "The year's pages and workbook.", "year path", "sha256"),
    _COLUMNS.table(
        "check_results",
        "Every check on the year's assets.",
        "year data_year asset check",
        "severity passed detail",
        published=True,
    ),
)

TABLES = INPUT_ASSETS | TEACHER_TABLES | CALIBRATED_TABLES | SCHOOL_TABLES | SHARED_TABLES
PUBLISHED = {name: table for name, table in TABLES.items() if table.published}
