"""Where each pupil started: key stage 2 scaled scores, or a baseline of the user's own."""

import re

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.core.text import fold
from valueadded.methods.progress8.settings import HIGHEST_SCALED_SCORE, LOWEST_SCALED_SCORE, Progress8Settings
from valueadded.methods.progress8.tables import KEY_STAGE_4, TABLES

KS2_COLUMNS = ["ks2_reading", "ks2_maths"]


def scaled_scores(outcomes: pd.Series, year: int, rules: Progress8Settings) -> pd.Series:
    """A number stands for itself, and a code for its nominal score. Anything else, or out of range, is blank."""
    own = rules.nominal_scores | rules.nominal_scores_by_year.get(str(year), {})
    nominal = {fold(code): score for code, score in own.items()}

    def score(outcome: str) -> float:
        if fold(outcome) in map(fold, rules.no_score_codes):
            return np.nan
        if fold(outcome) in nominal or not re.fullmatch(r"\d+([.,]\d+)?", outcome):
            return nominal.get(fold(outcome), np.nan)
        number = float(outcome.replace(",", "."))
        return number if LOWEST_SCALED_SCORE <= number <= HIGHEST_SCALED_SCORE else np.nan

    scores = pd.Series({outcome: score(outcome) for outcome in outcomes.dropna().unique()}, dtype=float)
    return outcomes.map(scores).astype(float)


@step(
    KEY_STAGE_4,
    makes=[TABLES["starting_points"]],
    obeys=["progress8"],
    ks4_pupils=reads("pupil_id ks2_reading ks2_maths baseline"),
)
def find_starting_points(ks4_pupils: pd.DataFrame, year: int, settings: Settings) -> pd.DataFrame:
    """The mean of reading and maths, or the one there is; or the baseline. A year uses one kind for every pupil."""
    rules: Progress8Settings = settings.progress8
    reading, maths = (scaled_scores(ks4_pupils[column], year, rules) for column in KS2_COLUMNS)
    points = {"ks2": pd.concat([reading, maths], axis=1).mean(axis=1), "baseline": ks4_pupils["baseline"]}
    kind = rules.starting_point
    if kind == "auto":
        with_ks2, with_baseline = points["ks2"].count(), points["baseline"].count()
        kind = "baseline" if 2 * with_ks2 < len(ks4_pupils) and with_baseline > with_ks2 else "ks2"
    found = ks4_pupils[["pupil_id"]].assign(starting_point=points[kind], measured_by=kind)
    return found.sort_values("pupil_id")
