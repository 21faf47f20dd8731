"""Rows whose values are each readable but cannot be true together."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from valueadded.frames import Array, positions
from valueadded.reading.located import Located
from valueadded.reading.problems import Findings
from valueadded.school.awards import Awards, ages, award_uses, on_roll
from valueadded.school.input_scores import key_stage_points
from valueadded.school.scales import USES, disregarded_codes
from valueadded.settings import Settings
from valueadded.tables.school import KEY_STAGE_MEASURES

Fault = tuple[Array, str, str, str]  # The rows, the column, the problem and the remedy.


def check_possible(tables: Mapping[str, Located], settings: Settings, findings: Findings) -> None:
    rows = {name: located.rows for name, located in tables.items()}
    rules: dict[str, Callable[[], Iterator[Fault]]] = {
        "schools": lambda: _schools(rows["schools"]),
        "median_lines": lambda: _lines(rows["median_lines"]),
        "key_stage_results": lambda: _outcomes(rows["key_stage_results"], settings),
        "qualifications": lambda: _awards(rows["qualifications"], rows.get("pupils"), settings),
    }
    for name, rule in rules.items():
        for faulty, column, problem, remedy in rule() if name in rows else ():
            if faulty.any():
                findings.problems.append(tables[name].problem(np.flatnonzero(faulty), column, problem, remedy))


def _schools(schools: pd.DataFrame) -> Iterator[Fault]:
    reversed_span = (schools["min_grade"] > schools["max_grade"]).to_numpy(dtype=bool, na_value=False)
    yield reversed_span, "min_grade", "the lowest grade is above the top grade", "Correct one of them."


def _lines(lines: pd.DataFrame) -> Iterator[Fault]:
    yield (
        np.asarray(lines["measure"].isin(KEY_STAGE_MEASURES) == (lines["school_type"] == "all")),
        "school_type",
        "the measure has no such line",
        "Use mainstream or special for ks2 and ks3, and all for post16 and custom.",
    )


def _outcomes(results: pd.DataFrame, settings: Settings) -> Iterator[Fault]:
    points, outcome = key_stage_points(results, settings)
    yield (
        np.isnan(points) & ~pd.Series(outcome).isin(disregarded_codes().values()).to_numpy(),
        "outcome",
        "no such outcome in this key stage and subject",
        "Correct it, map it in tables.key_stage_results.codes.outcome, or give a scale in school.scales.",
    )


def _awards(qualifications: pd.DataFrame, pupils: pd.DataFrame | None, settings: Settings) -> Iterator[Fault]:
    volume, points = qualifications["volume"].to_numpy(), qualifications["points"].to_numpy()
    has_volume, has_points = ~np.isnan(volume), ~np.isnan(points)
    yield has_volume & ~has_points, "points", "a volume without points", "Give both, or neither."
    yield has_points & ~has_volume, "volume", "points without a volume", "Give both, or neither."
    yield (volume < 1e-6) & (points > 0), "volume", "points for a volume of 0", "Correct one of them."

    awards = Awards(qualifications, settings)
    listed, graded = {}, {}
    for use in USES:
        scale = awards.on(use)
        listed[use], graded[use] = scale.listed, ~np.isnan(scale.points)
    bare = ~has_volume & ~has_points
    unknown = bare & np.any(list(listed.values()), axis=0) & ~np.any(list(graded.values()), axis=0)
    unscored = np.zeros(len(bare), dtype=bool)
    if pupils is not None:
        ids = qualifications["pupil_id"].cat
        for year, cohort in pupils[on_roll(pupils)].groupby("year"):
            at = positions(ids.categories, cohort["pupil_id"].astype("str"))
            uses = award_uses(
                np.append(ages(cohort), -1)[at][ids.codes], qualifications["year"].to_numpy(), year, settings
            )
            unscored |= uses["capped"] & bare & ~listed["capped"]
            for use, applies in uses.items():
                unknown |= applies & listed[use] & ~graded[use] & (bare | (use != "capped"))
    remedy = "Correct it, map it in tables.qualifications.codes.grade, or give a scale in school.scales."
    yield unknown, "grade", "no such grade for this qualification", remedy
    remedy = "Give the row a volume and points, or give the qualification a scale in school.scales.capped."
    yield unscored & ~unknown, "qualification", "this qualification needs its own volume and points", remedy
