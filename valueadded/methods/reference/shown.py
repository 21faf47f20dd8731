"""The gains and standing that pages and the workbook may show: none of a few students, directly or by subtraction."""

import pandas as pd

from valueadded.core.frames import ngroup
from valueadded.methods.reference.measure import GAIN
from valueadded.methods.reference.tables import WINDOWS

DECIMALS = 2
# At two decimals, a whole that is this many times its remainder gives that remainder's mean to within 0.6 at best.
LOST_IN_ROUNDING = 200


def shown_gains(gains: pd.DataFrame, year: int, fewest: int) -> pd.DataFrame:
    """Some years of reference_gains, with the figures blank that may not be shown."""
    rows = gains.reset_index(drop=True)
    gained = rows.dropna(subset="gain")
    is_in_window = (gained["window"] == 1) & (gained["year"] > year - max(WINDOWS))
    is_pooled = (gained["window"] == max(WINDOWS)) & (gained["year"] == year)
    of_years = _totals(gained[is_in_window | is_pooled], ["subject", "school_id", "grade"], is_pooled)
    margins = [
        _totals(gained, ["year", "window", "subject", "grade"], gained["school_id"].isna()),
        _totals(gained, ["year", "window", "subject", "school_id"], gained["grade"].isna()),
        # Earlier years' figures are out already, so the pooled one is the first to go, and then this year's.
        of_years.assign(order=-gained["year"] - is_pooled),
    ]
    rows = GAIN.withheld(rows, _withheld(gained["n_students"], margins, fewest).reindex(rows.index, fill_value=False))
    return rows.assign(median_percentile=rows["median_percentile"].where(rows["n_percentiles"] >= fewest))


def shown_standing(standing: pd.DataFrame, fewest: int) -> pd.DataFrame:
    """Some years of reference_standing, without the rows that may not be shown."""
    rows = standing.reset_index(drop=True)
    return rows[~_withheld(rows["n_students"], [_totals(rows, ["year", "subject"], rows["school_id"].isna())], fewest)]


def _totals(rows: pd.DataFrame, key: list[str], is_whole: pd.Series) -> pd.DataFrame:
    """Which `total` each row belongs to, as the whole or as a part, and the `order` in which they are withheld."""
    members = pd.DataFrame({"total": ngroup(rows, key), "is_whole": is_whole.loc[rows.index]}, rows.index)
    members = members.assign(size=rows["n_students"].astype(float), order=rows["n_students"] + members["is_whole"])
    return members[members.groupby("total")["is_whole"].transform("any").astype(bool)]


def _withheld(sizes: pd.Series, margins: list[pd.DataFrame], fewest: int) -> pd.Series:
    """Complementary suppression: the small rows, and others until no total gives a small group or a withheld row.

    `guards` holds, for each withheld row, the size of the small group that it would give away.
    """
    guards = sizes.astype(float).where(sizes < fewest)
    while True:
        n_withheld = guards.count()
        for members in margins:
            guards = guards.fillna(_next_to_withhold(members.assign(guards=guards), fewest))
        if guards.count() == n_withheld:
            return guards.notna()


def _next_to_withhold(members: pd.DataFrame, fewest: int) -> pd.Series:
    """One more row of each total that gives something away, with the size of the group that is at stake."""
    is_shown, total = members["guards"].isna(), members["total"]

    def summed(values: pd.Series) -> pd.Series:
        return values.groupby(total).transform("sum")

    signed = members["size"].where(members["is_whole"], -members["size"])
    whole, not_shown, in_no_row = summed(signed.clip(lower=0)), summed(signed * is_shown), summed(signed)
    gives_a_row = (summed(~is_shown) == 1) & (in_no_row == 0)
    at_stake = not_shown.where(not_shown.between(1, fewest - 1), summed(members["guards"]).where(gives_a_row))
    exposed = members[is_shown & (whole < LOST_IN_ROUNDING * at_stake)]
    return at_stake[exposed.sort_values("order", kind="stable").drop_duplicates("total").index]
