"""A1. Z-scores."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.common.frames import first_rows, group_means, group_numbers, of_year, rows_where
from valueadded.district.inputs import RECORDS
from valueadded.steps.step import reads, step
from valueadded.tables.frames import conform, in_key_order
from valueadded.teacher.tables import (
    CELL,
    TABLES,
)


class ZScores(NamedTuple):
    z_scores: pd.DataFrame
    score_distributions: pd.DataFrame


@step(
    RECORDS,
    makes=[TABLES["z_scores"], TABLES["score_distributions"]],
    spring_scores=reads("subject grade student_id scale_score"),
)
def standardise(spring_scores: pd.DataFrame, year: int) -> ZScores:
    """Standardise a year's scores within subject and tested grade. Scores that do not vary get no z-score."""
    scores = of_year(spring_scores, year)
    tested = in_key_order(TABLES["z_scores"], rows_where(scores, scores["scale_score"].notna()))
    cell = group_numbers(tested["subject"], tested["grade"])
    score, first, count = tested["scale_score"].to_numpy(), first_rows(cell), np.bincount(cell)

    # Measuring from one of the cell's own scores makes a constant cell exactly constant.
    offset = score - score[first][cell]
    mean_offset = group_means(cell, offset)
    deviation = offset - mean_offset[cell]
    sd = np.sqrt(np.bincount(cell, deviation**2) / np.where(count > 1, count - 1, np.nan))
    distributions = (
        tested[CELL].take(first).assign(n_students=count, mean_score=score[first] + mean_offset, sd_score=sd)
    )
    return ZScores(
        conform(TABLES["z_scores"], tested.assign(z=deviation / np.where(sd > 0, sd, np.nan)[cell]), year),
        conform(TABLES["score_distributions"], distributions, year),
    )
