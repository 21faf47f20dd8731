"""Links from students to teachers: §3.3.3 and §4.2 of New York City's technical report."""

from typing import NamedTuple

import pandas as pd

from valueadded.core.frames import first_that_holds
from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.methods.nyc.tables import MOBILE, TABLES, UNKNOWN
from valueadded.records.us.inputs import RECORDS
from valueadded.records.us.subjects import ELA_AND_MATH, HOMEROOM

FIELDS = ["school_id", "class_id", "teacher_id", "roster_grade"]


class Links(NamedTuple):
    """The tables that `link_students` returns."""

    links: pd.DataFrame
    school_spans: pd.DataFrame
    teaching_assignments: pd.DataFrame


@step(
    RECORDS,
    outputs=[TABLES["links"], TABLES["school_spans"], TABLES["teaching_assignments"]],
    config_sections=["teacher"],
    term_rosters=reads("student_id term grade subject school_id class_id teacher_id"),
    schools=reads("school_id min_grade max_grade"),
)
def link_students(term_rosters: pd.DataFrame, schools: pd.DataFrame, settings: Settings) -> Links:
    """Link each student to one school, class and teacher or team in each subject, from the fall and spring rosters.

    Takes the two terms' rosters and the schools' grades. Returns a link for each student and subject, each school's
    span of grades, and the members of each teacher or team.
    """
    spans = _school_spans(term_rosters, schools)
    rows = term_rosters.rename(columns={"grade": "roster_grade"})[["student_id", *FIELDS]]
    homeroom = (term_rosters["subject"] == HOMEROOM) & _elementary(term_rosters, spans, settings)
    in_fall, in_spring = term_rosters["term"] != "spring", term_rosters["term"] != "fall"

    by_subject, teams = [], []
    for subject in ELA_AND_MATH:
        own = term_rosters["subject"] == subject
        fall, fall_teams = _one_term(rows[own & in_fall], rows[homeroom & in_fall])
        spring, spring_teams = _one_term(rows[own & in_spring], rows[homeroom & in_spring])
        by_subject.append(_whole_year(fall, spring).reset_index().assign(subject=subject))
        teams += [fall_teams, spring_teams]
    links = pd.concat(by_subject, ignore_index=True)
    return Links(links, spans, _assignments(links, pd.concat(teams).drop_duplicates()))


def has_teacher(students: pd.DataFrame) -> pd.Series:
    """Whether each student is linked to a named teacher or team."""
    return ~students["teacher_id"].isin([MOBILE, UNKNOWN])


def _school_spans(rosters: pd.DataFrame, schools: pd.DataFrame) -> pd.DataFrame:
    """Each school's lowest and top grade: as `schools` gives them, or else as its rosters do."""
    seen = rosters.groupby("school_id")["grade"].agg(min_grade="min", max_grade="max")
    spans = schools.set_index("school_id")[seen.columns].reindex(seen.index).fillna(seen)
    lowest, top = spans["min_grade"].astype(float), spans["max_grade"].astype(float)
    return spans.assign(
        span=first_that_holds({"K-5": top < 6, "6-8": (lowest >= 6) & top.notna(), "K-8": top.notna()})
    ).reset_index()


def _elementary(rosters: pd.DataFrame, spans: pd.DataFrame, settings: Settings) -> pd.Series:
    """Grades up to 5, and grade 6 in a school that ends there."""
    limit, grade = settings.teacher.top_elementary_grade, rosters["grade"].astype(float)
    ends_there = spans.loc[spans["max_grade"].astype(float) == limit + 1, "school_id"]
    return (grade <= limit) | ((grade == limit + 1) & rosters["school_id"].isin(ends_there))


def _one_term(own: pd.DataFrame, homerooms: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each student's school, class, teacher and grade in one term, and the members of that term's teams."""
    rows = pd.concat([own, homerooms[~homerooms["student_id"].isin(own["student_id"])]])
    repeated = rows.duplicated("student_id", keep=False)
    single, several = rows[~repeated].set_index("student_id"), rows[repeated]

    in_order = several.sort_values(["school_id", "class_id", "roster_grade"], na_position="first")
    first = in_order.drop_duplicates("student_id").set_index("student_id")
    n_classes = several.drop_duplicates(["student_id", "school_id", "class_id"]).groupby("student_id").size()
    named = several[["student_id", "teacher_id"]].dropna().drop_duplicates().sort_values("teacher_id")
    n_teachers = named.groupby("student_id").size().reindex(n_classes.index, fill_value=0)
    joined = ("+" + named["teacher_id"]).groupby(named["student_id"]).sum().str[1:].reindex(n_classes.index)

    team, apart = (n_teachers > 1) & (n_classes == 1), (n_teachers > 1) & (n_classes > 1)
    teacher = joined.mask(team, "CO:" + joined).mask(apart, MOBILE)
    members = named.rename(columns={"teacher_id": "member_id"}).join(teacher[team], on="student_id", how="inner")
    term = pd.concat([single.assign(several_classes=False), first.assign(teacher_id=teacher, several_classes=apart)])
    return term, members[["teacher_id", "member_id"]]


def _whole_year(fall: pd.DataFrame, spring: pd.DataFrame) -> pd.DataFrame:
    """The terms fill each other's blanks. A change of school or teacher is MOBILE, and a remaining blank UNKNOWN."""
    students = fall.index.union(spring.index).sort_values()
    fall, spring = fall.reindex(students), spring.reindex(students)
    link = spring[FIELDS].fillna(fall[FIELDS])
    place = ["school_id", "teacher_id"]
    moved = (fall[place].notna() & (fall[place] != link[place])).any(axis=1) | (link["teacher_id"] == MOBILE)
    incomplete = link[["school_id", "class_id", "teacher_id"]].isna().any(axis=1)
    return link.assign(
        teacher_id=link["teacher_id"].mask(incomplete, UNKNOWN).mask(moved, MOBILE),
        several_classes=fall["several_classes"].eq(True) | spring["several_classes"].eq(True),
    )


def _assignments(links: pd.DataFrame, teams: pd.DataFrame) -> pd.DataFrame:
    """The subjects and grades of each teacher, and of each member of a team."""
    taught = links.loc[has_teacher(links), ["subject", "roster_grade", "teacher_id"]].drop_duplicates()
    taught = taught.merge(teams, on="teacher_id", how="left")
    taught["member_id"] = taught["member_id"].fillna(taught["teacher_id"])
    return taught.sort_values(list(taught.columns))
