"""The simulator's preset for a district of New York's time: ela and math, homerooms, teams, and two rosters a year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valueadded.records.us.simulate import FIRST_MIDDLE_GRADE, PresentDistrict, simulate_present_district
from valueadded.records.us.simulated_staff import Staffing
from valueadded.records.us.subjects import HOMEROOM

UNRECORDED_EXPERIENCE = 0.04
CLASS = ["year", "subject", "grade", "school_id", "class_id"]


@dataclass(frozen=True)
class District:
    """What to simulate. Effects are in z-scores."""

    students: int = 2400  # In each grade.
    grades: tuple[int, int] = (4, 6)
    years: tuple[int, int] = (2005, 2008)
    teacher_sd: float = 0.15
    novice_penalty: float = 0.08  # In the first year; it halves with each year after.
    class_shock_sd: float = 0.08
    carry_over: float = 0.6  # How much of a teacher's effect, and a class's shock, a student keeps a year later.
    drift: float = 0.0  # 1 less the correlation of a teacher's effect between years.
    reliability: float = 0.85  # Of a test.
    sorting: float = 0.15  # How strongly a school sets its classes by ability, from 0 to 1.
    teacher_sorting: float = 0.0  # Correlation of a teacher's effect with their school's intake.
    movers: float = 0.08  # Change school between years.
    mobile: float = 0.04  # Change class within a year.
    unknown: float = 0.02
    co_taught: float = 0.03
    small_classes: float = 0.02  # Share of students in them.
    retained: float = 0.015
    missing_scores: float = 0.03
    turnover: float = 0.15
    class_size: int = 23
    school_size: int = 85  # Students in a grade of an elementary school.


def simulate_district(district: District | None = None, seed: int = 1) -> dict[str, pd.DataFrame]:
    """The five input tables, and `truth`: each teacher's real effect, experience included, in each year."""
    district, random = district or District(), np.random.default_rng([seed, 2])
    tables = simulate_present_district(_preset(district), seed)
    teachers = tables["teachers"]
    return {
        "scores": tables["scores"].drop(columns=["season", "sem", "school_id"]),
        "rosters": _in_two_terms(tables["rosters"], district.unknown, random),
        "students": tables["students"].drop(columns="homeless"),
        "truth": _of_teachers_and_teams(tables["truth"], tables["rosters"]),
        "teachers": teachers.loc[
            random.random(len(teachers)) >= UNRECORDED_EXPERIENCE, ["teacher_id", "year", "experience"]
        ],
        "schools": tables["schools"].drop(columns="district_id"),
    }


def _preset(district: District) -> PresentDistrict:
    staffing = Staffing(
        # What goes with the intake is common to a school's teachers.
        teacher_sd=district.teacher_sd * np.sqrt(1 - district.teacher_sorting**2),
        school_sd=district.teacher_sd * district.teacher_sorting,
        follow_intake=1.0,
        novice_penalty=district.novice_penalty,
        drift=district.drift,
        turnover=district.turnover,
        change_grade=0.0,
        change_school=0.0,
    )
    alike = {name: value for name, value in vars(district).items() if name in vars(PresentDistrict())}
    return PresentDistrict(
        **alike,
        staffing=staffing,
        tracking=district.sorting,
        intake_growth_sd=0.0,
        newcomers=0.0,
        supported=0.0,
        unrostered=0.0,
        ela_and_math_only=True,
        full_records=True,
    )


def _in_two_terms(rosters: pd.DataFrame, unknown: float, random: np.random.Generator) -> pd.DataFrame:
    """A row for each term, with no share. One homeroom row stands for both subjects in an elementary grade."""
    elementary = rosters["grade"] < FIRST_MIDDLE_GRADE
    rows = rosters.assign(subject=rosters["subject"].mask(elementary, HOMEROOM))[
        ~elementary | (rosters["subject"] == "ela")
    ]
    student = rows.groupby(["year", "subject", "student_id"], sort=False).ngroup()
    rows["teacher_id"] = rows["teacher_id"].mask(random.random(student.max() + 1)[student] < unknown)
    terms = (rows[rows["term"].fillna(term) == term].assign(term=term) for term in ("fall", "spring"))
    return (
        pd.concat(terms).drop(columns="share").drop_duplicates().sort_values("year", kind="stable", ignore_index=True)
    )


def _of_teachers_and_teams(truth: pd.DataFrame, rosters: pd.DataFrame) -> pd.DataFrame:
    """A team has the mean of its members' effects."""
    members = rosters[[*CLASS, "teacher_id"]].drop_duplicates().merge(truth).sort_values("teacher_id")
    classes = members.groupby(CLASS).agg(teacher_id=("teacher_id", "+".join), true_effect=("true_effect", "mean"))
    classes["teacher_id"] = classes["teacher_id"].mask(
        classes["teacher_id"].str.contains("+", regex=False), "CO:" + classes["teacher_id"]
    )
    return classes.reset_index().drop(columns="class_id").drop_duplicates(ignore_index=True)
