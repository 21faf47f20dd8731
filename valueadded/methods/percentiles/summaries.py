"""Students' percentiles summarised: "Teachers, schools and districts" in docs/percentiles-method.md."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.step import reads, step
from valueadded.methods.percentiles.cohorts import COMPARED
from valueadded.methods.percentiles.tables import TABLES

STUDENT = ["subject", "student_id"]
MEDIAN_TO_MEAN_ERROR = 1.253
# Shares such as 0.1 and 1/3 do not add up exactly. Sums that are this close count as equal.
SAME_WEIGHT = 1e-9
COHORT = ["subject", "grade"]
BANDS = ["1–9", *(f"{start}–{start + 9}" for start in range(10, 100, 10))]
# The curves lie at 0.5%, 1.5% and so on, so 9.5% of students fall below the tenth, and 10.5% above the ninetieth.
EVEN_SHARES = np.array([0.095, *[0.1] * 8, 0.105])


class Summaries(NamedTuple):
    """The tables that `summarise_percentiles` returns."""

    teacher_growth_percentiles: pd.DataFrame
    school_growth_percentiles: pd.DataFrame
    district_growth_percentiles: pd.DataFrame


@step(
    COMPARED,
    outputs=[TABLES[name] for name in Summaries._fields],
    student_growth_percentiles=reads("subject grade student_id school_id percentile achievement"),
    shares=reads("subject student_id teacher_id school_id share"),
    schools=reads("school_id district_id"),
)
def summarise_percentiles(
    student_growth_percentiles: pd.DataFrame, shares: pd.DataFrame, schools: pd.DataFrame
) -> Summaries:
    """Medians and means of students' growth percentiles, with each student weighted by their share.

    Takes the percentiles, the shares and the schools' districts. Returns a table each for teachers, schools and
    districts.
    """
    students = student_growth_percentiles
    by_teacher = shares.merge(students.drop(columns="school_id"), on=STUDENT)
    by_school = school_shares(students, shares)
    by_district = by_school.merge(schools[["school_id", "district_id"]].dropna(), on="school_id")
    return Summaries(
        summarise(by_teacher, ["subject", "teacher_id"]),
        _overall_and_by_grade(by_school, "school_id"),
        _overall_and_by_grade(by_district, "district_id"),
    )


def school_shares(students: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """Students count where they were taught. One whom no roster places counts wholly where they were tested."""
    taught = shares[[*STUDENT, "school_id", "share"]].dropna(subset="school_id")
    rows = students.rename(columns={"school_id": "tested_at"}).merge(taught, on=STUDENT, how="left")
    return rows.fillna({"school_id": rows["tested_at"], "share": 1.0}).dropna(subset="school_id")


def _overall_and_by_grade(rows: pd.DataFrame, unit: str) -> pd.DataFrame:
    return pd.concat([summarise(rows, ["subject", unit]), summarise(rows, ["subject", "grade", unit])])


def summarise(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """With shares w, their sum W and n students, the mean's error is √(Σw(x − mean)² / (W − 1)) / √n."""
    groups = rows.groupby(by)
    result = groups.agg(n_students=("student_id", "nunique"))
    # Sums run in order of value, so that their last digit does not depend on ids or on the order of the input.
    rows = rows[["share", "percentile", "achievement"]].assign(group=groups.ngroup())
    rows = rows.sort_values(["percentile", "share"])
    group, w, x = rows["group"], rows["share"], rows["percentile"]
    total = w.groupby(group).sum()
    mean = ((w * x).groupby(group).sum() / total).clip(x.min(), x.max())
    variance = (w * (x - group.map(mean)) ** 2).groupby(group).sum() / (total - 1).where(total > 1 + SAME_WEIGHT)
    mean_se = np.sqrt(variance.to_numpy() / result["n_students"].to_numpy())
    return result.reset_index().assign(
        n_effective=total,
        mean_percentile=mean,
        mean_se=mean_se,
        median_percentile=weighted_medians(x, w, group),
        median_se=MEDIAN_TO_MEAN_ERROR * mean_se,
        median_achievement=weighted_medians(rows["achievement"], w, group),
    )


def weighted_medians(values: pd.Series, weights: pd.Series, group: pd.Series) -> pd.Series:
    """The value with at most half of its group's weight on each side. Where two qualify, their mean."""
    values = values.sort_values(kind="stable")
    weights, group = weights[values.index], group[values.index]
    up_to, total = weights.groupby(group).cumsum(), weights.groupby(group).transform("sum")
    half = total / 2 + SAME_WEIGHT
    qualifying = values[(up_to - weights <= half) & (total - up_to <= half)].groupby(group)
    return (qualifying.min() + qualifying.max()) / 2


def evenness_grid(student_growth_percentiles: pd.DataFrame) -> pd.DataFrame:
    """The number of students in each band of percentiles, with a row for each subject, grade and tenth.

    Students with the same earlier score stay together, so on a coarse scale some tenths are empty and have no row.
    """
    students = student_growth_percentiles
    earlier = students.groupby("norm_group")["prior_1"]
    # Norm groups may differ in their earlier test, so each is ranked by itself.
    tenth = (10 * (earlier.rank() - 0.5) // earlier.transform("size")).astype(int) + 1
    cells = students[COHORT].assign(tenth=tenth, band=students["percentile"] // 10).value_counts()
    grid = cells.unstack("band", fill_value=0).reindex(columns=range(len(BANDS)), fill_value=0)
    return grid.set_axis(BANDS, axis=1).sort_index()
