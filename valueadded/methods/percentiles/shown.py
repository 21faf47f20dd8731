"""Mean and median growth percentiles as a reader meets them, on a page or in an explanation."""

from typing import Any

import numpy as np
import pandas as pd

from valueadded.core.text import counted
from valueadded.methods.percentiles.curves import HIGHEST, LOWEST
from valueadded.records.us.pages import cell_title, subject_title
from valueadded.reports.numbers import is_blank
from valueadded.reports.results import Result, Verdict, verdict_of
from valueadded.reports.withholding import withheld_groups

TYPICAL = 50
Z_95 = 1.96
FIGURES = ["mean_percentile", "mean_se", "median_percentile", "median_se", "median_achievement"]
SENTENCES: dict[Verdict | None, str] = {
    "above": "These students grew more than others who had the same earlier scores.",
    "average": "Their growth cannot be told apart from that of others who had the same earlier scores.",
    "below": "These students grew less than others who had the same earlier scores.",
    None: "There are too few students to give a range.",
}


def withhold_small(rows: pd.DataFrame, unit: str, fewest: int) -> pd.DataFrame:
    """Blank the figures of a small group, and of a grade that would reveal one by subtraction."""
    hidden = rows["n_students"] < fewest
    if "grade" in rows:
        by_grade, whole = rows.dropna(subset="grade"), ["year", "subject", unit]
        with_a_small_one = by_grade.groupby(whole)["n_students"].transform("min") < fewest
        for _, grades in by_grade[with_a_small_one].groupby(whole):
            names = grades["grade"].astype("str")
            reasons = withheld_groups({"grade": dict(zip(names, grades["n_students"], strict=True))}, fewest)
            hidden[grades.index] = [("grade", name) in reasons for name in names]
    return rows.assign(**{name: rows[name].mask(hidden) for name in FIGURES})


def result_of(row: Any) -> Result:
    """The median, with its 95% range."""
    grade = getattr(row, "grade", None)
    label = subject_title(row.subject) if is_blank(grade) else cell_title(row.subject, row.grade)
    size, median, margin = counted(row.n_students, "student"), row.median_percentile, Z_95 * row.median_se
    if is_blank(median):
        return Result(label, None, sentence="It is withheld, because it could reveal a student's result.", size=size)
    lower, upper = np.clip([median - margin, median + margin], LOWEST, HIGHEST).tolist()
    verdict = verdict_of(None if is_blank(margin) else abs(median - TYPICAL) > margin, median - TYPICAL)
    return Result(
        label,
        median,
        lower,
        upper,
        unit="median growth percentile",
        sentence=SENTENCES[verdict],
        verdict=verdict,
        size=size,
        about=row.subject if is_blank(grade) else "",
        decimals=0 if median % 1 == 0 else 1,
        with_sign=False,
    )
