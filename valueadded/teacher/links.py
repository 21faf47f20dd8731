"""A2. Links from students to teachers.

Ids are handled as their ranks in text order, with -1 for a blank, so that millions of rows need no text work.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, decode, of_year, pick, positions, sorted_codes
from valueadded.district.inputs import RECORDS
from valueadded.district.tables import SUBJECTS
from valueadded.settings import Settings
from valueadded.steps.step import reads, step
from valueadded.tables.frames import conform, in_key_order, stack
from valueadded.teacher.tables import (
    MOBILE,
    TABLES,
    UNKNOWN,
)

BLANK = -1
NO_GRADE = -99
FIELDS = ("school", "class", "teacher", "grade")
BLANKS = {"school": BLANK, "class": BLANK, "teacher": BLANK, "grade": NO_GRADE}


class Links(NamedTuple):
    links: pd.DataFrame
    school_spans: pd.DataFrame
    teaching_assignments: pd.DataFrame


class Staff:
    """Numbers for teachers, to which teams and the two placeholders are added as they are met."""

    def __init__(self, ids: pd.Index) -> None:
        self.ids: list[str] = ids.tolist()
        self.numbers = {name: number for number, name in enumerate(self.ids)}
        self.members: dict[int, tuple[int, ...]] = {}
        self.mobile, self.unknown = self.number(MOBILE), self.number(UNKNOWN)

    def number(self, name: str) -> int:
        if name not in self.numbers:
            self.numbers[name] = len(self.ids)
            self.ids.append(name)
        return self.numbers[name]

    def team(self, members: tuple[int, ...]) -> int:
        number = self.number("CO:" + "+".join(self.ids[member] for member in members))
        self.members[number] = members
        return number


@step(
    RECORDS,
    makes=[TABLES["links"], TABLES["school_spans"], TABLES["teaching_assignments"]],
    obeys=["teacher"],
    term_rosters=reads("student_id term grade subject school_id class_id teacher_id"),
    schools=reads("school_id min_grade max_grade"),
)
def link_students(term_rosters: pd.DataFrame, schools: pd.DataFrame, year: int, settings: Settings) -> Links:
    """One link per student and subject. `schools` holds the rows in force in this year."""
    rosters = of_year(term_rosters, year)
    spans = _school_spans(rosters, schools, year)
    student, students = sorted_codes(rosters["student_id"])
    school, school_ids = sorted_codes(rosters["school_id"])
    classroom, class_ids = sorted_codes(rosters["class_id"])
    teacher, teacher_ids = sorted_codes(rosters["teacher_id"])
    grade = rosters["grade"].to_numpy(dtype=int, na_value=NO_GRADE)
    rows = {"student": student, "school": school, "class": classroom, "teacher": teacher, "grade": grade}
    staff = Staff(teacher_ids)

    top = np.append(spans["max_grade"].to_numpy(dtype=int, na_value=NO_GRADE), NO_GRADE)[school]
    limit = settings.teacher.top_elementary_grade
    elementary = (grade != NO_GRADE) & ((grade <= limit) | ((grade == limit + 1) & (top == grade)))
    homeroom = (rosters["subject"] == "homeroom").to_numpy() & elementary
    terms = [(rosters["term"] != other).to_numpy() for other in ("spring", "fall")]

    links, assignments = [], []
    for subject in SUBJECTS:
        own = (rosters["subject"] == subject).to_numpy()
        fall, spring = (_term(rows, own & term, homeroom & term, len(students), staff) for term in terms)
        link = _year(fall, spring, staff)
        listed = np.flatnonzero((fall["listed"] | spring["listed"]).astype(bool))
        link = {field: values[listed] for field, values in link.items()}
        frame = {
            "student_id": decode(listed, students),
            "roster_grade": _grades(link["grade"]),
            "school_id": decode(link["school"], school_ids),
            "class_id": decode(link["class"], class_ids),
            "teacher_id": decode(link["teacher"], pd.Index(staff.ids, dtype="str")),
        }
        links.append(pd.DataFrame(frame).assign(subject=subject))
        assignments.append(_assignments(link, staff).assign(subject=subject))
    taught = in_key_order(TABLES["teaching_assignments"], stack(TABLES["teaching_assignments"], assignments, year))
    return Links(stack(TABLES["links"], links, year), spans, taught)


def _grades(grades: Array) -> pd.arrays.IntegerArray:
    return pd.arrays.IntegerArray(grades.astype(np.int64), grades == NO_GRADE)


def _school_spans(rosters: pd.DataFrame, schools: pd.DataFrame, year: int) -> pd.DataFrame:
    spans = rosters.groupby("school_id")["grade"].agg(min_grade="min", max_grade="max").reset_index()
    declared = positions(spans["school_id"], schools["school_id"])
    for column in ("min_grade", "max_grade"):
        spans[column] = pick(schools[column], declared).fillna(spans[column])
    lowest, top = (spans[column].astype(float) for column in ("min_grade", "max_grade"))
    span = pd.Series(np.select([top < 6, lowest >= 6], ["K-5", "6-8"], "K-8")).where(top.notna())
    return conform(TABLES["school_spans"], spans.assign(span=span), year)


def _term(rows: dict[str, Array], own: Array, homeroom: Array, n_students: int, staff: Staff) -> dict[str, Array]:
    """Each student's school, class, teacher and grade in one term."""
    has_own = np.zeros(n_students, dtype=bool)
    has_own[rows["student"][own]] = True
    used = np.flatnonzero(own | (homeroom & ~has_own[rows["student"]]))
    student = rows["student"][used]
    count = np.bincount(student, minlength=n_students)
    term = {field: np.full(n_students, blank) for field, blank in BLANKS.items()}
    for field in FIELDS:
        term[field][student] = rows[field][used]

    several = used[count[student] > 1]
    if len(several):
        settled = _settle(pd.DataFrame({field: values[several] for field, values in rows.items()}), staff)
        for field in FIELDS:
            term[field][settled.index] = settled[field]
    return term | {"listed": count > 0}


def _settle(rows: pd.DataFrame, staff: Staff) -> pd.DataFrame:
    """One row each for students who have several in a term."""
    rows = rows.sort_values(["student", "school", "class", "grade"])
    settled = rows.drop_duplicates("student").set_index("student")
    classes = rows.drop_duplicates(["student", "school", "class"]).groupby("student").size()
    named = (
        rows.loc[rows["teacher"] != BLANK, ["student", "teacher"]].drop_duplicates().sort_values(["student", "teacher"])
    )

    student, teacher = named["student"].to_numpy(), named["teacher"].tolist()
    starts = np.flatnonzero(np.diff(student, prepend=-1))
    in_one_class = (classes.loc[student[starts]] == 1).tolist()
    known: dict[tuple[int, ...], int] = {}
    chosen = []
    for start, end, together in zip(starts.tolist(), [*starts[1:].tolist(), len(student)], in_one_class, strict=False):
        members = tuple(teacher[start:end])
        if len(members) == 1:
            chosen.append(members[0])
        elif together:
            if members not in known:
                known[members] = staff.team(members)
            chosen.append(known[members])
        else:
            chosen.append(staff.mobile)
    settled["teacher"] = pd.Series(chosen, index=student[starts], dtype=int).reindex(settled.index, fill_value=BLANK)
    return settled


def _year(fall: dict[str, Array], spring: dict[str, Array], staff: Staff) -> dict[str, Array]:
    link = {field: np.where(spring[field] == blank, fall[field], spring[field]) for field, blank in BLANKS.items()}
    moved = link["teacher"] == staff.mobile
    for field in ("school", "teacher"):
        moved |= (fall[field] != BLANK) & (fall[field] != link[field])
    incomplete = (link["school"] == BLANK) | (link["class"] == BLANK) | (link["teacher"] == BLANK)
    return link | {"teacher": np.select([moved, incomplete], [staff.mobile, staff.unknown], link["teacher"])}


def _assignments(link: dict[str, Array], staff: Staff) -> pd.DataFrame:
    taught = pd.DataFrame({"teacher": link["teacher"], "grade": link["grade"]}).drop_duplicates()
    rows = [
        (None if grade == NO_GRADE else grade, staff.ids[teacher], staff.ids[member])
        for teacher, grade in taught.itertuples(index=False)
        if teacher not in (staff.mobile, staff.unknown)
        for member in staff.members.get(teacher, (teacher,))
    ]
    return pd.DataFrame(rows, columns=["roster_grade", "teacher_id", "member_id"])


def has_teacher(frame: pd.DataFrame) -> Array:
    return np.asarray((frame["teacher_id"] != MOBILE) & (frame["teacher_id"] != UNKNOWN))
