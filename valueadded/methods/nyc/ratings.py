"""Proficiency ratings (A12)."""

import numpy as np
import pandas as pd

from valueadded.core.step import reads, step
from valueadded.methods.nyc.tables import CELL, MODELLED, TABLES

TOP_LEVEL = 4


def student_ratings(scores: pd.DataFrame) -> pd.Series:
    """Each score's level, plus how far it lies through the scores seen in that level of its subject and grade."""
    level, in_level = scores["level"].astype(float), scores.groupby([*CELL, "level"])["scale_score"]
    lowest, highest = in_level.transform("min"), in_level.transform("max")
    through = ((scores["scale_score"] - lowest) / (highest - lowest)).fillna(0)
    return level + np.where(level == TOP_LEVEL, 0.5, 0.99) * through


@step(MODELLED, makes=[TABLES["proficiency_ratings"]], spring_scores=reads("subject grade scale_score level"))
def rating_scales(spring_scores: pd.DataFrame) -> pd.DataFrame:
    rated = spring_scores.dropna(subset=["scale_score", "level"])
    rated = rated.assign(rating=student_ratings(rated)).sort_values("rating")  # So sums do not hang on the rows' order.
    return rated.groupby(CELL)["rating"].agg(n_students="size", mean_rating="mean", sd_rating="std").reset_index()


def shown_prior_rating(rating: float) -> str:
    if rating > 4:
        return "4.0+"
    return "<1.5" if rating < 1.5 else f"{rating:.2f}"
