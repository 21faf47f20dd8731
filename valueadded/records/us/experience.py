"""Teachers' years in the district."""

import numpy as np
import pandas as pd


def years_in_district(teachers: pd.DataFrame, starts_at: int) -> pd.Series:
    """Which year in the district each teacher is in, 1 being the first. `teachers` holds one year's snapshots."""
    experience = teachers.groupby("teacher_id")["experience"].max()
    return np.floor(experience) + 1 if starts_at == 0 else np.ceil(experience).clip(lower=1)
