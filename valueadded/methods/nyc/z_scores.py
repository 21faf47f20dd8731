"""Z-scores and proficiency ratings: §4.1 and §4.15 of New York City's technical report."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.step import reads, step
from valueadded.methods.nyc.tables import CELL, MODELLED, STUDENT, TABLES
from valueadded.records.us.inputs import RECORDS

TOP_LEVEL = 4


class ZScores(NamedTuple):
    """The tables that `standardise` returns."""

    z_scores: pd.DataFrame
    score_distributions: pd.DataFrame


@step(
    RECORDS,
    outputs=[TABLES["z_scores"], TABLES["score_distributions"]],
    spring_scores=reads("subject grade student_id scale_score"),
)
def standardise(spring_scores: pd.DataFrame) -> ZScores:
    """Z-scores within each subject and tested grade: z = (score − mean) / standard deviation.

    Takes one year's spring scores. Scores that do not vary get no z-score.

    Returns each student's z-score, and each subject and grade's size, mean and standard deviation.
    """
    tested = spring_scores.dropna(subset="scale_score").sort_values(STUDENT, ignore_index=True)
    cell = tested.groupby(CELL)["scale_score"]
    mean, sd = cell.transform("mean"), cell.transform("std")
    return ZScores(
        tested.assign(z=(tested["scale_score"] - mean) / sd.where(sd > 0)),
        cell.agg(n_students="size", mean_score="mean", sd_score="std").reset_index(),
    )


def student_ratings(scores: pd.DataFrame) -> pd.Series:
    """Each score's level, plus how far it lies through the scores seen in that level of its subject and grade."""
    level, in_level = scores["level"].astype(float), scores.groupby([*CELL, "level"])["scale_score"]
    lowest, highest = in_level.transform("min"), in_level.transform("max")
    through = ((scores["scale_score"] - lowest) / (highest - lowest)).fillna(0)
    return level + np.where(level == TOP_LEVEL, 0.5, 0.99) * through


@step(MODELLED, outputs=[TABLES["proficiency_ratings"]], spring_scores=reads("subject grade scale_score level"))
def rating_scales(spring_scores: pd.DataFrame) -> pd.DataFrame:
    """The linear scale that turns z-scores into proficiency ratings.

    Takes one year's spring scores with their levels. Returns the mean and standard deviation of students' ratings in
    each subject and grade.
    """
    rated = spring_scores.dropna(subset=["scale_score", "level"])
    rated = rated.assign(rating=student_ratings(rated)).sort_values("rating")  # So sums do not hang on the rows' order.
    return rated.groupby(CELL)["rating"].agg(n_students="size", mean_rating="mean", sd_rating="std").reset_index()


def shown_prior_rating(rating: float) -> str:
    """A mean prior rating as the reports print it, cut off at both ends."""
    if rating > 4:
        return "4.0+"
    return "<1.5" if rating < 1.5 else f"{rating:.2f}"
