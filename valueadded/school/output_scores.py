"""B2, B3, B4. Each pupil's output score."""

from fractions import Fraction

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, of_year, pick, positions, split
from valueadded.school.awards import awards_for
from valueadded.school.exact import MILLION, fraction_text, millionths, sum_by
from valueadded.school.tables import TABLES
from valueadded.school.years import SCHOOLS
from valueadded.settings import Settings
from valueadded.steps.step import reads, step
from valueadded.tables.frames import stack


@step(
    SCHOOLS,
    makes=[TABLES["output_scores"]],
    obeys=["school"],
    cohorts=reads("measure pupil_id"),
    award_points=reads("award use pupil_id volume points"),
    progress=reads("pupil_id output_score"),
)
def output_scores(
    cohorts: pd.DataFrame, award_points: pd.DataFrame, progress: pd.DataFrame, year: int, settings: Settings
) -> pd.DataFrame:
    parts, capped = [], None
    for (measure,), cohort in split(cohorts, ["measure"]).items():
        if measure == "custom":
            rows = of_year(progress, year)
            scores = {"output_score": pick(rows["output_score"], positions(cohort["pupil_id"], rows["pupil_id"]))}
        elif measure == "post16":
            holder, awards = awards_for("post16_output", award_points, cohort)
            scores = {"output_score": sum_by(holder, millionths(awards["points"]), len(cohort)) / MILLION}
        else:  # ks2 and ks3 have the same pupils and the same output.
            if capped is None:
                holder, awards = awards_for("capped", award_points, cohort)
                capped = capped_points(
                    holder, awards["volume"], awards["points"], len(cohort), settings.school.volume_cap
                )
            scores = dict(capped)
        parts.append(cohort.assign(**scores))
    return stack(TABLES["output_scores"], parts, year)


def counted_volumes(holder: Array, volume: Array, points: Array, cap: int) -> Array:
    """How much of each award falls within its holder's cap, best first. All in millionths."""
    quality, distinct = pd.factorize(-points / np.maximum(volume, 1), sort=True)
    order = np.argsort(holder.astype(np.int64) * len(distinct) + quality, kind="stable")
    ordered = volume[order]
    before = np.cumsum(ordered) - ordered
    before -= np.maximum.accumulate(np.where(np.diff(holder[order], prepend=-1) > 0, before, 0))
    counted = np.empty_like(volume)
    counted[order] = np.clip(cap - before, 0, ordered)
    return counted


def capped_points(
    holder: Array, volumes: pd.Series, award_points: pd.Series, n_pupils: int, cap: float
) -> pd.DataFrame:
    volume, points = millionths(volumes), millionths(award_points)
    counted = counted_volumes(holder, volume, points, int(millionths(cap)))
    total = sum_by(holder, np.where(counted == volume, points, 0), n_pupils)

    # At most one award of a pupil's straddles the cap.
    part = np.flatnonzero((counted > 0) & (counted < volume))
    whole, remainder = np.divmod(points[part] * counted[part], volume[part])
    total[holder[part]] += whole
    score = total / MILLION
    fractions = np.full(n_pupils, None, dtype=object)
    for pupil, left, size in zip(
        *(each[remainder > 0].tolist() for each in (holder[part], remainder, volume[part])), strict=True
    ):
        value = Fraction(int(total[pupil]) * size + left, size * MILLION)
        score[pupil], fractions[pupil] = float(value), fraction_text(value)
    return pd.DataFrame(
        {
            "output_score": score,
            "output_exact": pd.array(fractions, dtype="str"),
            "capped_volume": sum_by(holder, counted, n_pupils) / MILLION,
            "total_volume": sum_by(holder, volume, n_pupils) / MILLION,
        }
    )
