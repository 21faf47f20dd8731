"""Evidence on teachers' results from the user's own data, in every subject."""

import numpy as np
import pandas as pd

from valueadded.core.correlation import correlation, slope
from valueadded.core.step import WITH_LAST_YEAR, reads, step
from valueadded.methods.growth.tables import GROWTH, TABLES

# A teacher with a smaller mean share moves their students' raw growth by much less than their effect.
MOSTLY_ALONE = 0.8


@step(
    GROWTH,
    outputs=[TABLES["growth_validity"]],
    teacher_growth=reads(
        "window subject teacher_id n_students n_effective value_added significant borrowed raw_growth mean_expected",
        WITH_LAST_YEAR,
    ),
)
def assess_growth(teacher_growth: pd.DataFrame, year: int) -> pd.DataFrame:
    """Year-to-year correlations, forecast slopes and other evidence on teachers' results.

    Takes teachers' results for this year and the last. Returns a row for each window, subject and statistic.
    """
    now, last = (teacher_growth[teacher_growth["year"] == when] for when in (year, year - 1))
    rows = []
    for key, teachers in now.groupby(["window", "subject"]):
        found = {
            "correlation_with_expected": correlation(teachers["value_added"], teachers["mean_expected"]),
            "share_significant": teachers["significant"].mean(),
            "sd_of_estimates": teachers["value_added"].std(),
            "mean_borrowed": teachers["borrowed"].mean(),
        }
        rows += [(*key, name, value, np.nan, len(teachers)) for name, value in found.items()]
    both_years = now[now["window"] == 1].merge(last, on=["subject", "teacher_id"], suffixes=("", "_last"))
    for (window, subject), pairs in both_years.groupby(["window_last", "subject"]):
        if window == 1:
            stability = correlation(pairs["value_added_last"], pairs["value_added"])
            rows.append((window, subject, "year_to_year_correlation", stability, np.nan, len(pairs)))
        else:
            alone = pairs[pairs["n_effective"].round(9) >= MOSTLY_ALONE * pairs["n_students"]]
            forecast = slope(alone["value_added_last"], alone["raw_growth"])
            rows.append((window, subject, "forecast_slope", *forecast, len(alone)))
    return pd.DataFrame(rows, columns=["window", "subject", "statistic", "value", "se", "n_teachers"])
