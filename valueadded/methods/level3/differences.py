"""Where our entries' figures differ from those that the Department's checking file carries."""

import pandas as pd

from valueadded.core.step import reads, step
from valueadded.methods.level3.tables import SIXTH_FORM, TABLES

ENTRY = ["school_id", "pupil_id", "qual_id", "prior_attainment", "points"]
TOLERANCE = 0.005 + 1e-9  # Its figures may be rounded to 2 decimals.


@step(
    SIXTH_FORM,
    makes=[TABLES["level3_differences"]],
    level3_entries=reads([*ENTRY, "dfe_expected", "dfe_value_added"]),
    entry_value_added=reads([*ENTRY, "expected", "value_added"]),
)
def list_differences(level3_entries: pd.DataFrame, entry_value_added: pd.DataFrame) -> pd.DataFrame:
    """One row for each figure of the Department's that ours does not match to 2 decimals."""
    theirs = level3_entries.dropna(subset=["dfe_expected", "dfe_value_added"], how="all")
    entries = theirs.merge(entry_value_added.drop_duplicates(ENTRY), on=ENTRY)

    def matches(ours: pd.Series, dfe: pd.Series) -> pd.Series:
        return dfe.isna() | ((ours - dfe).abs() <= TOLERANCE)

    # The file does not say whether its value added is in grades or in points, so either is accepted.
    agreed = {
        "expected": matches(entries["expected"], entries["dfe_expected"]),
        "value_added": matches(entries["value_added"], entries["dfe_value_added"])
        | matches(entries["points"] - entries["expected"], entries["dfe_value_added"]),
    }
    found = pd.concat(
        entries.assign(figure=figure, ours=entries[figure], dfe=entries[f"dfe_{figure}"])[~same]
        for figure, same in agreed.items()
    )
    return found.assign(difference=found["ours"] - found["dfe"]).sort_values([*ENTRY, "figure", "dfe"])
