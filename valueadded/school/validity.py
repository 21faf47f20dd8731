"""Beyond the publications: shrunken school scores, and evidence on the published ones."""

import numpy as np
import pandas as pd

from valueadded.common.correlation import correlation
from valueadded.common.frames import of_year, split
from valueadded.school.scales import award_scale
from valueadded.school.scores import score_base
from valueadded.school.tables import KEY_STAGE_MEASURES, LINE, TABLES
from valueadded.school.years import SCHOOLS
from valueadded.settings import Settings
from valueadded.steps.step import WITH_LAST_YEAR, reads, step
from valueadded.tables.frames import stack

MIN_SCHOOLS = 5


@step(
    SCHOOLS,
    makes=[TABLES["school_shrunken"]],
    obeys=["school"],
    school_value_added=reads("measure school_id school_type n_included value_added score"),
    pupil_value_added=reads("measure school_type school_id value_added"),
)
def shrink_schools(
    school_value_added: pd.DataFrame, pupil_value_added: pd.DataFrame, year: int, settings: Settings
) -> pd.DataFrame:
    """Empirical Bayes, with DerSimonian and Laird's variance. Withheld schools take no part, so stay hidden."""
    pupils = split(pupil_value_added[[*LINE, "school_id", "value_added"]], LINE)
    parts = []
    for line, schools in split(school_value_added.dropna(subset="score"), LINE).items():
        n, mean = schools["n_included"].to_numpy(), schools["value_added"].to_numpy()
        if len(schools) < MIN_SCHOOLS or n.sum() == len(schools):
            continue
        spread = pupils[line].groupby("school_id")["value_added"].var(ddof=0).loc[schools["school_id"]].to_numpy()
        within = n @ spread / (n.sum() - len(schools))
        if within <= 0:
            continue
        precision = n / within
        excess = precision @ (mean - np.average(mean, weights=precision)) ** 2 - (len(schools) - 1)
        between = max(0.0, excess / (precision.sum() - precision @ precision / precision.sum()))
        weights = 1 / (between + 1 / precision)
        centre, reliability = np.average(mean, weights=weights), between * weights
        shrunken = score_base(line[0], settings) + centre + reliability * (mean - centre)
        margin = settings.school.interval_z * np.sqrt(
            between * (1 - reliability) + (1 - reliability) ** 2 / weights.sum()
        )
        bounds = {"shrunken_lower": shrunken - margin, "shrunken_upper": shrunken + margin}
        parts.append(schools.assign(reliability=reliability, shrunken_score=shrunken, **bounds))
    return stack(TABLES["school_shrunken"], parts, year)


@step(
    SCHOOLS,
    makes=[TABLES["school_validity"]],
    obeys=["school"],
    school_value_added=reads("measure school_id school_type value_added score mean_input significant", WITH_LAST_YEAR),
    pupil_value_added=reads("measure school_type output_score median"),
)
def assess_schools(
    school_value_added: pd.DataFrame, pupil_value_added: pd.DataFrame, year: int, settings: Settings
) -> pd.DataFrame:
    """`school_value_added` covers this year and the last."""
    published = school_value_added.dropna(subset="score")
    now, last = split(of_year(published, year), LINE), of_year(published, year - 1)
    rows = []
    for line, pupils in split(pupil_value_added[[*LINE, "output_score", "median"]], LINE).items():
        schools = now.get(line, published[:0])
        pairs = schools.merge(last, on=[*LINE, "school_id"])
        judged = schools["significant"].dropna().astype(float)
        rows += [
            (
                *line,
                "correlation_with_intake",
                correlation(schools["value_added"], schools["mean_input"]),
                len(schools),
            ),
            (*line, "share_at_ceiling", (pupils["median"] >= _ceiling(line[0], pupils, settings)).mean(), len(pupils)),
            (*line, "share_significant", judged.mean(), len(judged)),
            (
                *line,
                "year_to_year_correlation",
                correlation(pairs["value_added_x"], pairs["value_added_y"]),
                len(pairs),
            ),
        ]
    return stack(TABLES["school_validity"], [pd.DataFrame(rows, columns=[*LINE, "statistic", "value", "n"])], year)


def _ceiling(measure: str, pupils: pd.DataFrame, settings: Settings) -> float:
    """The best output that the scale allows. Where it sets no limit, or someone passed it, the best seen."""
    best = float(pupils["output_score"].max())
    if measure not in KEY_STAGE_MEASURES:
        return best
    grades = [grade for scale in award_scale("capped", settings).values() for grade in scale.values()]
    return max(best, settings.school.volume_cap * max(points / volume for volume, points in grades))
