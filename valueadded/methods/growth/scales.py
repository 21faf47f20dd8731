"""Each score as a z-score on its own scale: "Scales" in docs/growth-method.md."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import InputRows, reads, step
from valueadded.core.text import suggestion
from valueadded.methods.growth.tables import TABLES, TESTED
from valueadded.records.us.subjects import SPRING, subject_name

SCALE = ["subject", "test", "season", "scale_grade"]
FEWEST_ON_A_SCALE = 10  # Among fewer students, a z-score says more about the others than about the student.


class Standardised(NamedTuple):
    """The tables that `standardise_scales` returns."""

    growth_scores: pd.DataFrame
    growth_scales: pd.DataFrame


@step(
    TESTED,
    outputs=[TABLES[name] for name in Standardised._fields],
    config_sections=["growth"],
    scores=reads("student_id subject test season grade school_id scale_score sem"),
)
def standardise_scales(scores: pd.DataFrame, settings: Settings) -> Standardised:
    """Z-scores within each scale: z = (score − mean) / standard deviation.

    Takes a year's scores. A scale is a subject, test, season and grade. A course has one scale for all its grades.

    Returns each score with its z-score and standard error of measurement, and each scale's size, mean and spread.
    """
    tested = scores[scores["scale_score"].notna()]
    in_course = tested["subject"].isin([subject_name(name) for name in settings.growth.courses])
    tested = tested.assign(season=tested["season"].fillna(SPRING), scale_grade=tested["grade"].mask(in_course))
    by_scale = tested.groupby(SCALE, dropna=False)
    scales = by_scale["scale_score"].agg(n_students="size", mean_score="mean", sd_score="std", low="min", top="max")
    usable = (scales["n_students"] >= FEWEST_ON_A_SCALE) & (scales["low"] < scales["top"])

    scale = by_scale.ngroup().to_numpy()
    mean, sd = scales["mean_score"].to_numpy()[scale], scales["sd_score"].where(usable).to_numpy()[scale]
    z_scores = tested.assign(scale=scale, z=(tested["scale_score"] - mean) / sd, z_sem=tested["sem"] / sd)
    return Standardised(z_scores, scales.reset_index().reset_index(names="scale"))


def unknown_courses(tables: InputRows, settings: Settings) -> Iterator[str]:
    """A misspelt course would silently get a scale for each grade."""
    subjects = sorted(tables["scores"]["subject"].unique())
    for name in settings.growth.courses:
        if subjects and subject_name(name) not in subjects:
            yield f"growth.courses names {name!r}, but no score has that subject.{suggestion(name, subjects)}"
