"""Each pupil's output score (B2, B3, B4)."""

from fractions import Fraction

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.methods.median_lines.awards import awards_of, totals
from valueadded.methods.median_lines.exact import MILLION, fraction_text, millionths
from valueadded.methods.median_lines.input_tables import MEASURES
from valueadded.methods.median_lines.tables import SCHOOLS, TABLES


@step(
    SCHOOLS,
    makes=[TABLES["output_scores"]],
    obeys=["school"],
    cohorts=reads("measure pupil_id"),
    award_points=reads("use pupil_id volume points"),
    progress=reads("pupil_id output_score"),
)
def output_scores(
    cohorts: pd.DataFrame, award_points: pd.DataFrame, progress: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    cohort = {measure: cohorts[cohorts["measure"] == measure] for measure in MEASURES}
    custom = cohort["custom"].merge(progress[["pupil_id", "output_score"]], on="pupil_id", how="left")

    # The two key stage measures have the same pupils and the same output.
    capped = capped_points(cohort["ks2"], awards_of(cohort["ks2"], award_points, "capped"), settings.school.volume_cap)

    advanced = totals(awards_of(cohort["post16"], award_points, "post16_output"), ["points"], cohort["post16"])
    post16 = cohort["post16"].assign(output_score=advanced["points"] / MILLION)
    return pd.concat([custom, capped, capped.assign(measure="ks3"), post16])


def counted_volumes(holder: Array, volume: Array, points: Array, cap: int) -> Array:
    """How much of each award falls within its holder's cap, best first. All are in millionths."""
    awards = pd.DataFrame({"holder": holder, "volume": volume, "quality": points / np.maximum(volume, 1)})
    awards = awards.sort_values("quality", ascending=False, kind="stable")
    better = awards.groupby("holder", sort=False)["volume"].cumsum() - awards["volume"]
    return np.asarray(np.clip(cap - better.sort_index().to_numpy(), 0, volume))


def capped_points(pupils: pd.DataFrame, awards: pd.DataFrame, cap: float) -> pd.DataFrame:
    """The points of each pupil's best awards up to the cap, the last of them in part."""
    holder, volume, points = (awards[name].to_numpy() for name in ("holder", "volume", "points"))
    counted = counted_volumes(holder, volume, points, int(millionths(cap)))
    earned, remainder = np.divmod(points * counted, np.maximum(volume, 1))
    total = totals(awards.assign(counted=counted, earned=earned), ["earned", "counted", "volume"], pupils)

    # A part of an award may be worth no whole number of millionths. A pupil has at most one such.
    inexact = zip(*(each[remainder > 0].tolist() for each in (holder, remainder, volume)), strict=True)
    whole = total["earned"].to_dict()
    fractions = {pupil: (whole[pupil] + Fraction(left, size)) / MILLION for pupil, left, size in inexact}
    score = total["earned"] / MILLION
    score.update(pd.Series({pupil: float(value) for pupil, value in fractions.items()}, dtype=float))
    return pupils.assign(
        output_score=score,
        output_exact=pd.Series({pupil: fraction_text(value) for pupil, value in fractions.items()}, dtype="str"),
        capped_volume=total["counted"] / MILLION,
        total_volume=total["volume"] / MILLION,
    )
