"""Schools' and the whole district's gains and standing: "Gains" and "Standing" in docs/reference-method.md."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from valueadded.core.frames import ngroup
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads, step
from valueadded.methods.reference.tables import REFERENCED, TABLES, WINDOWS

# Each kind of result is a mean over the students who agree in these columns. A column that is left out means all.
RESULT_KEYS = (["subject"], ["subject", "grade"], ["subject", "school_id"], ["subject", "school_id", "grade"])
OF_A_GAIN = ["mean_z", "gain", "students_se", "luck_se"]
USUAL_PROFICIENT_LEVEL = 3
TOO_FEW = "fewer than {} different students have a gain or a reported percentile"


class Gains(NamedTuple):
    """The tables that `average_gains` returns."""

    reference_gains: pd.DataFrame
    unreported_gains: pd.DataFrame


@step(
    REFERENCED,
    outputs=[TABLES[name] for name in Gains._fields],
    config_sections=["reference"],
    student_gains=reads("subject student_id grade school_id z gain reported_percentile", THREE_YEARS),
)
def average_gains(student_gains: pd.DataFrame, year: int, settings: Settings) -> Gains:
    """The plain mean of students' gains, with se² = their variance / n + grade_year_sd² × Σ (each cohort's share)².

    A cohort is one school's grade in one year. Takes three years of students' gains.

    Returns the result of each subject, school and grade in each window, and the schools that have too few students.
    """
    students = student_gains.assign(cohort=ngroup(student_gains, ["year", "school_id", "grade"]))
    parts = [
        _results(students[students["year"] > year - window], key, settings).assign(window=window)
        for window in WINDOWS
        for key in RESULT_KEYS
    ]
    rows = pd.concat(parts, ignore_index=True)
    rows["se"] = np.hypot(rows["students_se"], rows["luck_se"])
    margin = settings.reference.interval_z * rows["se"]
    is_reported = rows[["gain", "median_percentile"]].notna().any(axis=1)
    unreported = rows[~is_reported & rows["school_id"].notna() & rows["grade"].isna()]
    return Gains(
        rows.assign(lower=rows["gain"] - margin, upper=rows["gain"] + margin)[is_reported],
        unreported.assign(reason=TOO_FEW.format(settings.reference.min_students)),
    )


def _results(students: pd.DataFrame, key: list[str], settings: Settings) -> pd.DataFrame:
    gained, ranked = (students.dropna(subset=name) for name in ("gain", "reported_percentile"))
    gains = gained.groupby(key).agg(
        n_students=("gain", "size"),
        n_years=("year", "nunique"),
        last_year=("year", "max"),
        n_distinct=("student_id", "nunique"),
        mean_z=("z", "mean"),
        gain=("gain", "mean"),
        students_se=("gain", "sem"),
    )
    squared_sizes = (gained.groupby([*key, "cohort"]).size() ** 2).groupby(key).sum()
    gains["luck_se"] = settings.reference.grade_year_sd * np.sqrt(squared_sizes) / gains["n_students"]
    gains[OF_A_GAIN] = gains[OF_A_GAIN].where(gains["n_distinct"] >= settings.reference.min_students)

    by_key = ranked.groupby(key)
    medians = by_key.agg(n_students=("year", "size"), n_years=("year", "nunique"), last_year=("year", "max"))
    is_enough = by_key["student_id"].nunique() >= settings.reference.min_students
    medians["median_percentile"] = by_key["reported_percentile"].median().where(is_enough)
    rows = gains.combine_first(medians)
    return rows.assign(n_percentiles=medians["n_students"].reindex(rows.index, fill_value=0)).reset_index()


@step(
    REFERENCED,
    outputs=[TABLES["reference_standing"]],
    config_sections=["reference"],
    student_gains=reads("subject student_id grade school_id standing_test standing_z level proficient"),
    students_without_gains=reads("subject student_id school_id"),
)
def average_standing(
    student_gains: pd.DataFrame, students_without_gains: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """The mean reference z of all tested students, and the share who are proficient beside the state's.

    Takes a year's students, with and without gains. Returns a row for each subject, for all schools and for each that
    has enough students.
    """
    students = pd.concat([student_gains, students_without_gains]).drop_duplicates(["subject", "student_id"])
    students = students.rename(columns={"standing_test": "test", "standing_z": "z"}).reset_index(drop=True)
    chosen = settings.reference.proficient_level
    levels = {
        subject: proficient_level(rated) if chosen == "auto" else chosen
        for subject, rated in students.dropna(subset="level").groupby("subject")
    }
    least = students["subject"].map(levels).astype(float)
    students = students.assign(
        proficient_level=least,
        is_proficient=(students["level"] >= least).astype(float),
        state_proficient=students["proficient"].where(students["level"].notna()),
    )
    rows = pd.concat(
        students.groupby(key, as_index=False).agg(
            n_tested=("z", "size"),
            n_students=("z", "count"),
            mean_z=("z", "mean"),
            n_levels=("level", "count"),
            proficient_level=("proficient_level", "first"),
            share_proficient=("is_proficient", "mean"),
            state_proficient=("state_proficient", "mean"),
            n_compared=("state_proficient", "count"),
        )
        for key in (["subject"], ["subject", "school_id"])
    )
    has_levels = rows["n_levels"] >= settings.reference.min_students
    rows["share_proficient"] = rows["share_proficient"].where(has_levels)
    # The state's share of some tests is no yardstick for a share of them all.
    rows["state_proficient"] = rows["state_proficient"].where(has_levels & (rows["n_compared"] == rows["n_levels"]))
    return rows[rows["n_students"] >= settings.reference.min_students]


def proficient_level(rated: pd.DataFrame) -> int:
    """The level whose cut best gives the state's own share of proficient students, were its scores normal.

    Takes students with a level and a reference z. A level's cut is the lowest z that reached it on each test.
    """
    rated = rated.dropna(subset="proficient")
    misses = {}
    for level in sorted(set(rated["level"]) - {1}):
        tests = rated[rated["level"] >= level].groupby(["grade", "test"], dropna=False)[["z", "proficient"]].min()
        misses[level] = abs(ndtr(-tests["z"]) - tests["proficient"]).median()
    return int(min(misses, key=misses.__getitem__, default=USUAL_PROFICIENT_LEVEL))
