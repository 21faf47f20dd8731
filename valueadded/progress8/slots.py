"""Which award fills each of a pupil's slots, and why any other fills none."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.common.ids import places_among
from valueadded.progress8.awards import gives_way, interpret
from valueadded.progress8.settings import ELEMENTS, Progress8Settings
from valueadded.progress8.tables import (
    DISCOUNTED,
    FITS_NO_SLOT,
    NO_ENTRY,
    NOT_IN_COHORT,
    OUTSCORED,
    SAID_DISCOUNTED,
    TABLES,
    USES,
)
from valueadded.progress8.years import KEY_STAGE_4
from valueadded.settings import Settings
from valueadded.steps.step import reads, step

POINT_DECIMALS = 9  # Rounding a sum here removes the last bits of a float, which depend on the order of adding.


class FilledSlots(NamedTuple):
    award_slots: pd.DataFrame
    pupil_attainment8: pd.DataFrame
    ks4_subjects: pd.DataFrame


@step(
    KEY_STAGE_4,
    makes=[TABLES["award_slots"], TABLES["pupil_attainment8"], TABLES["ks4_subjects"]],
    obeys=["progress8"],
    ks4_pupils=reads("pupil_id"),
    ks4_results=reads(
        "pupil_id subject grade qualification points slot discounted discount_code date qualification_number"
    ),
    ks4_slots=reads("qualification_number slot"),
)
def fill_slots(
    ks4_pupils: pd.DataFrame, ks4_results: pd.DataFrame, ks4_slots: pd.DataFrame, settings: Settings
) -> FilledSlots:
    """Score each award, set aside those that are discounted, and give each slot the best of the rest that it takes."""
    rules: Progress8Settings = settings.progress8
    pupils = ks4_pupils.sort_values("pupil_id", ignore_index=True)
    results = ks4_results.reset_index(drop=True)
    awards = interpret(results, ks4_slots, rules)
    awards["pupil"] = places_among(results["pupil_id"], pupils["pupil_id"])

    # Every award is outscored until it wins a slot, unless one of these keeps it from competing. The last is shown.
    use = pd.Series(pd.Categorical([OUTSCORED], USES).repeat(len(awards)))
    use[~awards["kind"].isin([kind for slots in rules.slots for kind in slots.takes])] = FITS_NO_SLOT
    use[gives_way(awards, results)] = DISCOUNTED
    use[results["discounted"].fillna(False).astype(bool)] = SAID_DISCOUNTED
    use[~awards["entered"]] = NO_ENTRY
    use[awards["pupil"] < 0] = NOT_IN_COHORT

    parts = _best_awards_take_slots(_split_double_awards(awards.assign(use=use)), rules)
    return FilledSlots(parts, _attainment8(pupils, parts), _subjects_seen(results, awards))


def _split_double_awards(awards: pd.DataFrame) -> pd.DataFrame:
    parts = awards[["pupil", "name", "kind", "points", "use"]].take(awards.index.repeat(awards["size"]))
    parts = parts.rename_axis("award").reset_index()
    return parts.assign(part=1 + (parts["award"].diff() == 0))


def _best_awards_take_slots(awards: pd.DataFrame, rules: Progress8Settings) -> pd.DataFrame:
    """Set `use` to the element of each award that fills a slot, and `weight` to the times that its points count."""
    use, weight = awards["use"].array.copy(), np.zeros(len(awards), dtype=np.int64)
    competing = _best_first(awards.loc[use == OUTSCORED, ["pupil", "name", "kind", "points"]])
    for slots in rules.slots:
        candidates = competing[competing["kind"].isin(slots.takes) & (weight[competing.index] == 0)]
        by_pupil = candidates.groupby("pupil")
        chosen = by_pupil.head(slots.best)
        use[chosen.index], weight[chosen.index] = slots.element, slots.weight
        if slots.subjects_for_weight > 1:
            subjects_entered = chosen["pupil"].map(by_pupil["name"].nunique())
            weight[chosen.index[subjects_entered < slots.subjects_for_weight]] = 1
    return awards.assign(use=use, weight=weight)


def _best_first(awards: pd.DataFrame) -> pd.DataFrame:
    """Each pupil's awards from the best down. The subject settles a tie, so that the order of the rows never does."""
    # One whole number sorts several times faster than four columns.
    order = awards["pupil"].to_numpy(dtype=np.int64)
    for column in (-awards["points"], awards["name"].cat.codes, awards["kind"].cat.codes):
        ranks, distinct = pd.factorize(column, sort=True)
        order = order * len(distinct) + ranks
    return awards.take(np.argsort(order, kind="stable"))


def _attainment8(pupils: pd.DataFrame, awards: pd.DataFrame) -> pd.DataFrame:
    """Each pupil's points in each element, and their sum. An empty slot is 0."""
    counted, elements = awards["points"] * awards["weight"], pd.DataFrame(index=pupils.index)
    for element in ELEMENTS:
        filled = awards["use"] == element
        elements[element] = counted[filled].groupby(awards.loc[filled, "pupil"]).sum()
    elements = elements.fillna(0.0)
    return pupils.join(elements.assign(attainment8=elements.sum(axis=1)).round(POINT_DECIMALS))


def _subjects_seen(results: pd.DataFrame, awards: pd.DataFrame) -> pd.DataFrame:
    """Each subject as the file writes it, with the kind of slot that it was given and on whose word."""
    counts = awards.loc[awards["pupil"] >= 0, "first_alike"].value_counts()
    seen = awards.take(counts.index).assign(subject=results["subject"].take(counts.index), n_awards=counts)
    seen = seen.groupby(["subject", "kind", "source"], observed=True)["n_awards"].sum().reset_index()
    return seen.rename(columns={"kind": "slot", "source": "slot_from"})
