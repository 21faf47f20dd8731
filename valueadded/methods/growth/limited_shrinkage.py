"""Limited translation (Efron and Morris, 1972): a school's result is shrunk only so far, so that a large change shows.

A normal prior keeps the same share of every school's growth, however large, so it halves a turnaround. With Huber's
prior, which is normal in the middle and has longer tails, shrinkage stops growing at a limit. "A school's limit" in
docs/growth-derivation.md has these symbols.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from valueadded.core.frames import Array
from valueadded.methods.growth.design import Panel

# Where the prior's tails begin, in its standard deviations. At this, a school that keeps half of its growth is shrunk
# by at most one typical shrinkage.
TAILS_FROM = 0.7
SCHOOL_SUBJECT = ["school_id", "subject"]


def shrunk_away(panel: Panel, parts: pd.DataFrame) -> Array:
    """The part of each section's growth that the model puts down to luck and to its students' noise."""
    unexplained = panel.residual - panel.shares @ parts.sum(axis=1).to_numpy()
    noise = panel.shares.T @ (panel.weight * unexplained) / (panel.shares.T @ panel.weight).clip(1e-12)
    return np.asarray(parts["from_luck"] + noise)


def limited_moves(schools: pd.DataFrame) -> pd.DataFrame:
    """How far each school's estimate in a subject moves back toward its own growth, and the error that this adds.

    Takes the mixed model's estimates, each with its `shrinkage`: the unshrunken estimate less the model's.
    Returns `from_limit`, and `limit_error`, which has the same sign.
    """
    # A school is part of the average that it is measured from, which takes `own_part` off its weight.
    k = (schools["own_weight"] / (1 - schools["own_part"]).clip(lower=1e-9)).clip(1e-9, 1)
    typical = np.sqrt(schools["variance"] * (1 - k) / k)
    limit = TAILS_FROM * typical / np.sqrt(k)
    move = schools["shrinkage"] - schools["shrinkage"].clip(-limit, limit)
    # The error never passes that of the unshrunken estimate and the limit, so more evidence still reaches a verdict.
    most = np.hypot(typical, limit)
    return pd.DataFrame({"from_limit": move, "limit_error": move.clip(-most, most)})


def schools_moves(estimates: pd.DataFrame, sections: pd.DataFrame, means: sparse.csr_array) -> pd.DataFrame:
    """The limit moves all of a school's sections in a subject alike, so that its results still average one another."""
    is_school = estimates["school_id"].notna()
    by_subject = estimates[is_school & estimates["subject"].notna() & estimates["grade"].isna()]
    moves = limited_moves(by_subject).set_axis(pd.MultiIndex.from_frame(by_subject[SCHOOL_SUBJECT]))
    of_section = sections[SCHOOL_SUBJECT].join(moves, on=SCHOOL_SUBJECT)[moves.columns].fillna(0)
    return pd.DataFrame(means @ of_section.to_numpy(), columns=moves.columns).where(is_school, 0.0)
