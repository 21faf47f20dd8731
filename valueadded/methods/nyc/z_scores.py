"""Z-scores (A1)."""

from typing import NamedTuple

import pandas as pd

from valueadded.core.step import reads, step
from valueadded.methods.nyc.tables import CELL, STUDENT, TABLES
from valueadded.records.us.inputs import RECORDS


class ZScores(NamedTuple):
    z_scores: pd.DataFrame
    score_distributions: pd.DataFrame


@step(
    RECORDS,
    makes=[TABLES["z_scores"], TABLES["score_distributions"]],
    spring_scores=reads("subject grade student_id scale_score"),
)
def standardise(spring_scores: pd.DataFrame) -> ZScores:
    """Standardise a year's scores within subject and tested grade. Scores that do not vary get no z-score."""
    tested = spring_scores.dropna(subset="scale_score").sort_values(STUDENT, ignore_index=True)
    cell = tested.groupby(CELL)["scale_score"]
    mean, sd = cell.transform("mean"), cell.transform("std")
    return ZScores(
        tested.assign(z=(tested["scale_score"] - mean) / sd.where(sd > 0)),
        cell.agg(n_students="size", mean_score="mean", sd_score="std").reset_index(),
    )
