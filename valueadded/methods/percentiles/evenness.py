"""How evenly percentiles are spread within each tenth of the latest earlier score. A good fit has them even."""

import numpy as np
import pandas as pd

COHORT = ["subject", "grade"]
BANDS = ["1–9", *(f"{start}–{start + 9}" for start in range(10, 100, 10))]
# The curves lie at 0.5%, 1.5% and so on, so 9.5% of students fall below the tenth, and 10.5% above the ninetieth.
EVEN_SHARES = np.array([0.095, *[0.1] * 8, 0.105])


def evenness_grid(student_growth_percentiles: pd.DataFrame) -> pd.DataFrame:
    """The number of students in each band of percentiles, with a row for each subject, grade and tenth.

    Students with the same earlier score stay together, so on a coarse scale some tenths are empty and have no row.
    """
    students = student_growth_percentiles
    earlier = students.groupby("norm_group")["prior_1"]
    # Norm groups may differ in their earlier test, so each is ranked by itself.
    tenth = (10 * (earlier.rank() - 0.5) // earlier.transform("size")).astype(int) + 1
    cells = students[COHORT].assign(tenth=tenth, band=students["percentile"] // 10).value_counts()
    grid = cells.unstack("band", fill_value=0).reindex(columns=range(len(BANDS)), fill_value=0)
    return grid.set_axis(BANDS, axis=1).sort_index()
