"""Which award fills each of a pupil's slots, and why any other fills none."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.progress8.awards import interpret, is_discounted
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
    ks4_subjects: pd.DataFrame


@step(
    KEY_STAGE_4,
    makes=[TABLES["award_slots"], TABLES["ks4_subjects"]],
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
    results = ks4_results.reset_index(drop=True)
    awards = interpret(results, ks4_slots, rules)
    awards["pupil"], pupil_ids = pd.factorize(results["pupil_id"])
    in_cohort = (pd.Index(ks4_pupils["pupil_id"]).get_indexer(pupil_ids) >= 0)[awards["pupil"]]

    entries = awards.join(results[["year", "date", "discounted", "discount_code"]])[awards["entered"] & in_cohort]
    discounted = is_discounted(entries).reindex(awards.index, fill_value=False)
    del entries
    # Every award is outscored until it wins a slot, unless one of these keeps it from competing. The last is shown.
    awards["use"] = pd.Series(OUTSCORED, awards.index, pd.CategoricalDtype(USES))
    awards.loc[~awards["kind"].isin([kind for slots in rules.slots for kind in slots.takes]), "use"] = FITS_NO_SLOT
    awards.loc[discounted, "use"] = DISCOUNTED
    awards.loc[results["discounted"].fillna(False).astype(bool), "use"] = SAID_DISCOUNTED
    awards.loc[~awards["entered"], "use"] = NO_ENTRY
    awards.loc[~in_cohort, "use"] = NOT_IN_COHORT

    parts = awards.loc[awards.index.repeat(awards["size"]), ["pupil", "name", "kind", "points", "use"]]
    parts = parts.rename_axis("award").reset_index()
    parts["part"] = 1 + parts["award"].duplicated()
    parts = _best_awards_take_slots(parts, rules)
    return FilledSlots(
        parts.assign(pupil_id=pupil_ids.take(parts["pupil"])), _subjects_seen(results[in_cohort], awards[in_cohort])
    )


def _best_awards_take_slots(awards: pd.DataFrame, rules: Progress8Settings) -> pd.DataFrame:
    """Set `use` to the element of each award that fills a slot, and `weight` to the times that its points count."""
    awards = awards.assign(weight=np.int8(0))
    # The name settles a tie, so that the order of the rows never does.
    left = awards.loc[awards["use"] == OUTSCORED, ["pupil", "name", "kind", "points"]]
    left = left.sort_values(["points", "name", "kind"], ascending=[False, True, True])
    for slots in rules.slots:
        candidates = left[left["kind"].isin(slots.takes)]
        chosen = candidates.groupby("pupil", sort=False).head(slots.best)
        awards.loc[chosen.index, "use"] = slots.element
        awards.loc[chosen.index, "weight"] = slots.weight
        if slots.subjects_for_weight > 1:
            subjects_entered = chosen["pupil"].map(candidates.groupby("pupil")["name"].nunique())
            awards.loc[chosen.index[subjects_entered < slots.subjects_for_weight], "weight"] = 1
        left = left[awards["weight"].to_numpy()[left.index] == 0]
    return awards


def _subjects_seen(results: pd.DataFrame, awards: pd.DataFrame) -> pd.DataFrame:
    """Each subject as the file writes it, with the kind of slot that it was given and on whose word."""
    seen = awards[["kind", "source"]].assign(subject=results["subject"])
    counts = seen.groupby(["subject", "kind", "source"], observed=True).size()
    return counts.reset_index(name="n_awards").rename(columns={"kind": "slot", "source": "slot_from"})


@step(
    KEY_STAGE_4,
    makes=[TABLES["pupil_attainment8"]],
    ks4_pupils=reads("pupil_id"),
    award_slots=reads("pupil_id points use weight"),
)
def add_up_slots(ks4_pupils: pd.DataFrame, award_slots: pd.DataFrame) -> pd.DataFrame:
    """Each pupil's points in each element, and their sum, which is Attainment 8. An empty slot is 0."""
    pupils = ks4_pupils.set_index("pupil_id")
    for element in ELEMENTS:
        filled = award_slots[award_slots["use"] == element]
        points = (filled["points"] * filled["weight"]).groupby(filled["pupil_id"], sort=False).sum()
        pupils[element] = points.reindex(pupils.index, fill_value=0.0).round(POINT_DECIMALS)
    pupils["attainment8"] = pupils[list(ELEMENTS)].sum(axis=1).round(POINT_DECIMALS)
    return pupils.sort_index().reset_index()
