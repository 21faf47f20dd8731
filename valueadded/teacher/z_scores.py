"""A1. Z-scores."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.frames import conform, first_rows, group_means, group_numbers, in_key_order, of_year, rows_where
from valueadded.tables.teacher import CELL


class ZScores(NamedTuple):
    z_scores: pd.DataFrame
    score_distributions: pd.DataFrame


def standardise(scores: pd.DataFrame, year: int) -> ZScores:
    """Standardise a year's scores within subject and tested grade. Scores that do not vary get no z-score."""
    scores = of_year(scores, year)
    tested = in_key_order("z_scores", rows_where(scores, scores["scale_score"].notna()))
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
        conform("z_scores", tested.assign(z=deviation / np.where(sd > 0, sd, np.nan)[cell]), year),
        conform("score_distributions", distributions, year),
    )
