"""The tables that every publication has, whatever its methods."""

from typing import Any

from valueadded.core.schema import SHARED, Column, Table

NOTE, ALARM = "note", "alarm"
_COLUMNS = SHARED.extended(
    Column("kind", "text", "What is left out: a student, a pupil, a teacher or a whole year."),
    Column("measure", "text", "The measure, for a method that has several."),
    Column("window", "int", "The number of years pooled, for a result that pools them.", 1),
    Column("subject", "text", "The subject."),
    Column("grade", "grade", "The grade."),
    Column("teacher_id", "id", "The teacher."),
    Column("student_id", "id", "The student."),
    Column("pupil_id", "id", "The pupil."),
    Column("left_out_of", "text", "The first thing that they are not part of."),
    Column("reason", "text", "Why."),
    Column("method", "text", "The method that left them out."),
    Column("data_year", "int", "The year checked: this one, or an earlier one that has no results of its own."),
    Column("asset", "text", "The asset checked."),
    Column("check", "text", "The check."),
    Column("severity", "code", "An error blocks publication; a warning does not.", allowed=("error", "warning")),
    Column("passed", "flag", "Whether the check passed."),
    Column("detail", "text", "What the check found, or what it holds true when it passed."),
    Column("measured", "text", "What the check measured, as JSON."),
    Column(
        "attention",
        "code",
        "note: a warning of what is merely usual. alarm: one that should stop a reader from using the results.",
        allowed=(NOTE, ALARM),
    ),
    Column("path", "text", "The file, within the year's reports folder."),
    Column("sha256", "text", "The file's checksum."),
)

EXCLUSIONS = _COLUMNS.table(
    "exclusions",
    "Each student, pupil, teacher or year that a method left out, and why.",
    "",
    "year kind measure? window? subject? grade? school_id? teacher_id? student_id? pupil_id? "
    "left_out_of reason method?",
    published=True,
    pupil_level=True,
)
REPORTS = _COLUMNS.table("reports", "The year's pages and workbook.", "year path", "sha256")
CHECK_RESULTS = _COLUMNS.table(
    "check_results",
    "Every check on the year's assets, and every notice from reading the files.",
    "year data_year asset check",
    "severity passed detail measured? attention?",
    published=True,
    small_groups=True,
)


def left_out_table(name: str, meaning: str, columns: str, **values: str) -> Table:
    """Declare a step's own list of whom it left out, with some of the columns of `exclusions` and a `reason`."""
    is_of_pupils = "student_id" in columns or "pupil_id" in columns
    return _COLUMNS.table(name, meaning, "", f"year {columns} reason", pupil_level=is_of_pupils).as_exclusions(**values)


def warnings_in(manifest: dict[str, Any]) -> set[tuple[str, str]]:
    """The asset and check of each. One that holds for several years' data counts once, and a note does not count."""
    failed = (check for check in manifest["checks"] if not check["passed"] and check.get("attention") != NOTE)
    return {(check["asset"], check["check"]) for check in failed}
