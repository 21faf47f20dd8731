"""A12. Proficiency ratings."""

import numpy as np
import pandas as pd

from valueadded.common.frames import of_year, split
from valueadded.steps.step import reads, step
from valueadded.tables.frames import stack
from valueadded.teacher.tables import (
    CELL,
    RATED,
    TABLES,
)
from valueadded.teacher.years import MODELLED

TOP_LEVEL = 4


def student_ratings(cell: pd.DataFrame) -> pd.Series:
    """Each score's level, plus how far it lies through the scores seen in that level."""
    level, in_level = cell["level"].astype(float), cell.groupby("level")["scale_score"]
    lowest = in_level.transform("min")
    through = ((cell["scale_score"] - lowest) / (in_level.transform("max") - lowest)).fillna(0)
    return level + np.where(level == TOP_LEVEL, 0.5, 0.99) * through


@step(
    MODELLED,
    makes=[TABLES["proficiency_ratings"]],
    spring_scores=reads("subject grade scale_score level"),
)
def rating_scales(spring_scores: pd.DataFrame, year: int) -> pd.DataFrame:
    rated = of_year(spring_scores, year)[[*CELL, "scale_score", "level"]].dropna()
    rows = []
    for (subject, grade), cell in split(rated, CELL).items():
        ratings = np.sort(student_ratings(cell))  # Sums then do not depend on the order of rows.
        sd = ratings.std(ddof=1) if len(ratings) > 1 else np.nan
        rows.append((subject, grade, len(ratings), ratings.mean(), sd))
    return stack(
        TABLES["proficiency_ratings"],
        [pd.DataFrame(rows, columns=[*CELL, "n_students", "mean_rating", "sd_rating"])],
        year,
    )


def with_ratings(results: pd.DataFrame, proficiency_ratings: pd.DataFrame) -> pd.DataFrame:
    scale = results[CELL].merge(proficiency_ratings, on=CELL, how="left").set_axis(results.index)
    return results.assign(
        prior_rating=results["prior"] * scale["sd_rating"] + scale["mean_rating"],
        **{f"{name}_rating": results[name] * scale["sd_rating"] for name in RATED},
    )


def shown_prior_rating(rating: float) -> str:
    if rating > 4:
        return "4.0+"
    return "<1.5" if rating < 1.5 else f"{rating:.2f}"
