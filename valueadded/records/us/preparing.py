"""What is settled in a district's tables once they are read, before any method or check sees them."""

import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.text import counted, some_of
from valueadded.reading.located import Located
from valueadded.reading.omissions import years_and_schools
from valueadded.reading.problems import Findings
from valueadded.records.us.classes.deciding import decide_subjects
from valueadded.records.us.confirming.reading import change_rosters
from valueadded.records.us.courses import complete_courses
from valueadded.records.us.guards import on_every_roster, with_a_whole_grade
from valueadded.records.us.ids import compare_ids
from valueadded.reports.hooks import names_in


def prepare(tables: dict[str, Located], settings: Settings, findings: Findings) -> None:
    """Decide classes' subjects, complete courses and apply roster changes, in `tables`, and then compare their ids."""
    decide_subjects(tables, findings)
    if findings.problems:
        return
    if settings.district.leave_out_schoolwide_staff and "rosters" in tables:
        _leave_out_schoolwide_staff(tables["rosters"], findings)
    complete_courses(tables, settings, findings)
    change_rosters(tables, settings, findings)
    compare_ids(tables, settings, findings)
    if {"rosters", "scores"} <= tables.keys():
        _warn_of_staff_with_a_whole_grade(tables, findings)


def _warn_of_staff_with_a_whole_grade(tables: dict[str, Located], findings: Findings) -> None:
    """This is a notice and not a check, since it must name them, and checks' messages reach Dagster's log."""
    staff = with_a_whole_grade(tables["rosters"].rows, tables["scores"].rows)
    names = names_in(tables["teachers"].rows, "teacher_id") if "teachers" in tables else {}
    for (year, school), own in staff.groupby(["year", "school_id"], dropna=False):
        ids = sorted(own["teacher_id"].unique())
        people = some_of([f"{names[each]} ({each})" if each in names else each for each in ids])
        findings.notice(
            f"In {year}{f' at the school {school}' * pd.notna(school)}, a whole grade's students are credited to "
            f"{people}, beside their own teachers, who get less of each. If they do not teach them, list their ids in "
            "tables.rosters.skip.teacher_id, or give their class the subject none in class_titles.",
            years_and_schools(own),
        )


def _leave_out_schoolwide_staff(rosters: Located, findings: Findings) -> None:
    """Their rows go where the student has another teacher. A class that is theirs alone stays theirs."""
    rows, post = rosters.rows, ["year", "school_id", "subject", "teacher_id"]
    staff = on_every_roster(rows)
    is_staff = pd.Series(pd.MultiIndex.from_frame(rows[post]).isin(pd.MultiIndex.from_frame(staff[post])), rows.index)
    is_teacher = ~is_staff & rows["teacher_id"].notna()
    seat = [rows[name] for name in ("year", "school_id", "subject", "class_id", "student_id")]
    rosters.rows = rows[~(is_staff & is_teacher.groupby(seat, dropna=False).transform("any"))].reset_index(drop=True)
    if len(staff):
        people = counted(staff["teacher_id"].nunique(), "person", "people")
        findings.notice(
            f"As district.leave_out_schoolwide_staff asks, {people} on nearly every roster of a school had "
            "no share of the classes that have another teacher."
        )
