"""C2. How much of a student's real growth their score can show.

A score at the top or the bottom of its scale does not move with teaching. So a small effect moves a student's score, on
average, by that effect times their headroom: the chance that a student who is expected to do as well scores in between.
"""

import numpy as np
import pandas as pd

from valueadded.core.frames import Array

# An end of the scale is a limit only if students pile up on it: at least so many, and so large a share.
FEWEST_AT_A_LIMIT, LEAST_SHARE_AT_A_LIMIT = 5, 0.01
STUDENTS_IN_A_BAND, MOST_BANDS = 50, 40
LEAST_HEADROOM = 0.2


def headroom(z: Array, expected: Array) -> Array:
    """For each student of one test. It is 1 for all where the scores show no limit."""
    at_a_limit = np.zeros(len(z), dtype=bool)
    for at_the_end in (z == z.min(), z == z.max()):
        if at_the_end.sum() >= max(FEWEST_AT_A_LIMIT, LEAST_SHARE_AT_A_LIMIT * len(z)):
            at_a_limit |= at_the_end
    if not at_a_limit.any():
        return np.ones(len(z))
    n_bands = np.clip(len(z) // STUDENTS_IN_A_BAND, 1, MOST_BANDS)
    band = (pd.Series(expected.round(9)).rank(method="min") - 1) * n_bands // len(z)
    bands = pd.DataFrame({"expected": expected, "between": ~at_a_limit}).groupby(band).mean()
    return np.asarray(np.interp(expected, bands["expected"], bands["between"]).clip(LEAST_HEADROOM, 1))
