"""The check on links. A sample of students is linked one at a time, by the rules as they are written."""

from collections import defaultdict
from typing import Any, NamedTuple

import pandas as pd

from checks.recompute import agreement, compare, query, sampled
from checks.registry import CheckOutcome, Checks
from valueadded.core.settings import Settings
from valueadded.methods.nyc.tables import MOBILE, UNKNOWN
from valueadded.records.us.subjects import ELA_AND_MATH, HOMEROOM

CHECKS = Checks()
SAMPLE = 2000
NO_GRADE = -99
ASSIGNMENT = ["subject", "roster_grade", "teacher_id"]


class Place(NamedTuple):
    """A blank is an empty text or NO_GRADE, which sort first."""

    school_id: str = ""
    class_id: str = ""
    roster_grade: int = NO_GRADE
    teacher_id: str = ""


def _in_term(rows: list[Any], subject: str, term: str) -> Place | None:
    rows = [row for row in rows if row.term in (term, "")]
    used = [row for row in rows if row.subject == subject] or [row for row in rows if row.is_elementary_homeroom]
    if not used:
        return None
    teachers = sorted({row.teacher_id for row in used} - {""})
    teacher = "+".join(teachers)
    if len(teachers) > 1:
        teacher = f"CO:{teacher}" if len({(row.school_id, row.class_id) for row in used}) == 1 else MOBILE
    return Place(*min((row.school_id, row.class_id, row.grade) for row in used), teacher)


def _in_year(fall: Place, spring: Place) -> Place:
    link = Place._make(early if late in ("", NO_GRADE) else late for early, late in zip(fall, spring, strict=True))
    schools, teachers = {fall.school_id, spring.school_id} - {""}, {fall.teacher_id, spring.teacher_id} - {""}
    if len(schools) > 1 or len(teachers) > 1 or MOBILE in teachers:
        return link._replace(teacher_id=MOBILE)
    return link if link.school_id and link.class_id and link.teacher_id else link._replace(teacher_id=UNKNOWN)


@CHECKS.error("links")
def links_follow_the_rosters(
    links: pd.DataFrame,
    school_spans: pd.DataFrame,
    teaching_assignments: pd.DataFrame,
    term_rosters: pd.DataFrame,
    schools: pd.DataFrame,
    settings: Settings,
) -> CheckOutcome:
    """A sample of students have the links that their roster rows give, and every linked teacher has an assignment."""
    spans = query(
        """
        SELECT school_id, coalesce(any_value(min_grade), min(grade)) AS min_grade,
            coalesce(any_value(max_grade), max(grade)) AS max_grade
        FROM term_rosters LEFT JOIN schools USING (school_id) WHERE school_id IS NOT NULL GROUP BY school_id""",
        term_rosters=term_rosters[["school_id", "grade"]],
        schools=schools[["school_id", "min_grade", "max_grade"]],
    )
    sample, limit = sampled(term_rosters, "student_id", SAMPLE), settings.teacher.top_elementary_grade
    rows = term_rosters[term_rosters["student_id"].isin(sample)].merge(spans, on="school_id", how="left")
    elementary = (rows["grade"] <= limit) | ((rows["grade"] == limit + 1) & (rows["max_grade"] == limit + 1))
    rows = rows.assign(is_elementary_homeroom=(rows["subject"] == HOMEROOM) & elementary.fillna(False))
    rows = rows.fillna({"grade": NO_GRADE} | dict.fromkeys(["term", "school_id", "class_id", "teacher_id"], ""))
    by_student = defaultdict(list)
    for row in rows.itertuples():
        by_student[row.student_id].append(row)

    linked = []
    for student, own in by_student.items():
        for subject in ELA_AND_MATH:
            fall, spring = (_in_term(own, subject, term) for term in ("fall", "spring"))
            if fall or spring:
                linked.append((subject, student, *_in_year(fall or Place(), spring or Place())))
    found = links[links["student_id"].isin(sample)].fillna({"school_id": "", "class_id": "", "roster_grade": NO_GRADE})
    expected = pd.DataFrame(linked, columns=["subject", "student_id", *Place._fields])

    named = links.loc[~links["teacher_id"].isin([MOBILE, UNKNOWN]), ASSIGNMENT].drop_duplicates()
    assigned = query(
        """
        SELECT subject, roster_grade, teacher_id,
            if(count(*) > 1, 'CO:', '') || string_agg(member_id, '+' ORDER BY member_id) AS members
        FROM teaching_assignments GROUP BY subject, roster_grade, teacher_id""",
        teaching_assignments=teaching_assignments,
    ).astype({"roster_grade": "Int64"})
    return agreement(
        compare("links", found, expected, ["subject", "student_id"]),
        compare("school_spans", school_spans, spans, ["school_id"]),
        compare("teaching_assignments", assigned, named.assign(members=named["teacher_id"]), ASSIGNMENT),
    )
