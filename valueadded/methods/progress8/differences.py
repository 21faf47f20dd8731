"""Where our pupils' scores differ from those that the Department's checking files carry."""

import pandas as pd

from valueadded.core.step import reads, step
from valueadded.methods.progress8.tables import KEY_STAGE_4, TABLES

# Each of our figures, and the decimals to which the Department writes it.
COMPARED = {
    "english": 2,
    "maths": 2,
    "ebacc": 2,
    "open": 2,
    "attainment8": 2,
    "progress8_unadjusted": 3,
    "progress8": 3,
}
DFE_COLUMNS = [f"dfe_{figure}" for figure in COMPARED]
# The Department uses its estimates unrounded but publishes them to 2 decimals, which moves Progress 8 by up to this.
ESTIMATE_ROUNDING = 0.005 / 10


def tolerance(figure: str) -> float:
    """The largest difference in a figure that the Department's rounding can explain."""
    return 0.5 * 10.0 ** -COMPARED[figure] + (ESTIMATE_ROUNDING if figure.startswith("progress8") else 0) + 1e-9


@step(
    KEY_STAGE_4,
    outputs=[TABLES["progress8_differences"]],
    ks4_pupils=reads(["pupil_id", *DFE_COLUMNS]),
    pupil_progress8=reads(["school_id", "pupil_id", *COMPARED]),
)
def list_differences(ks4_pupils: pd.DataFrame, pupil_progress8: pd.DataFrame) -> pd.DataFrame:
    """Compare our pupils' scores with those in the Department's checking files.

    Takes the pupils as supplied and as scored. Returns a row for each pupil and figure that differs by more than
    rounding, or that only one side has.
    """
    theirs = ks4_pupils.dropna(subset=DFE_COLUMNS, how="all")
    pupils = pupil_progress8.merge(theirs, on="pupil_id")
    found = []
    for figure in COMPARED:
        pair = pupils[["school_id", "pupil_id"]].assign(figure=figure, ours=pupils[figure], dfe=pupils[f"dfe_{figure}"])
        pair["difference"] = pair["ours"] - pair["dfe"]
        # A blank of theirs means that they left the pupil out only if they scored others in the school.
        compared = pair["dfe"].notna().groupby(pair["school_id"]).transform("any")
        one_sided = (pair["ours"].isna() != pair["dfe"].isna()) & figure.startswith("progress8")
        found.append(pair[compared & (one_sided | (pair["difference"].abs() > tolerance(figure)))])
    return pd.concat(found).sort_values(["school_id", "pupil_id"], kind="stable")
