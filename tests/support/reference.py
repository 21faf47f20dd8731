"""A made-up state's figures, and scores whose gains against it can be worked out by hand."""

import numpy as np
import pandas as pd

from tests.support.state_files import ROWS


def state_figures(years=range(2021, 2026), grades=(3, 4, 5), subjects=("ela", "math")):
    """The state's mean rises by 15 a grade where that of `ROWS` rises by 20, so they gain 5 / 25 = 0.2 a year."""
    rows = pd.MultiIndex.from_product([years, subjects, grades], names=["year", "subject", "grade"])
    rows = rows.to_frame(index=False)
    return rows.assign(mean_score=420.0 + 15 * rows["grade"], sd_score=25.0, proficient=0.5)


def district(rows=ROWS, **more):
    scores = rows[["student_id", "year", "subject", "grade", "scale_score", "level", "school_id"]]
    return {"scores": scores, "reference_scores": state_figures()} | more


def sat(z, year, grade, school="a", first=0, **more):
    """Scores in math at some reference z, for students who are numbered from `first`."""
    z = np.asarray(z, dtype=float)
    ids = [f"s{at}" for at in range(first, first + len(z))]
    scores = pd.DataFrame({"student_id": ids, "scale_score": 420 + 15 * grade + 25 * z})
    return scores.assign(year=year, subject="math", grade=grade, school_id=school, **more)
