"""Beyond the publications: shrunken school scores, and evidence on the published ones."""

import numpy as np
import pandas as pd

from valueadded.core.correlation import FLAT, correlation
from valueadded.core.frames import of_year
from valueadded.core.settings import Settings
from valueadded.core.step import WITH_LAST_YEAR, reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.median_lines.scales import award_scale
from valueadded.methods.median_lines.scores import score_base
from valueadded.methods.median_lines.tables import KEY_STAGE_MEASURES, LINE, SCHOOL, SCHOOLS, TABLES

MIN_SCHOOLS = 5


@step(
    SCHOOLS,
    outputs=[TABLES["school_shrunken"]],
    config_sections=["school"],
    school_value_added=reads("measure school_id school_type n_included value_added score"),
    pupil_value_added=reads("measure school_id value_added"),
)
def shrink_schools(
    school_value_added: pd.DataFrame, pupil_value_added: pd.DataFrame, year: int, settings: Settings
) -> pd.DataFrame:
    """Empirical Bayes shrinkage of schools' scores, with DerSimonian and Laird's variance between schools.

    Takes schools' scores and pupils' value added. Withheld schools take no part, so they stay hidden.

    Returns each published school's reliability, shrunken score and interval.
    """
    spreads = pupil_value_added.groupby(SCHOOL)["value_added"].var(ddof=0).rename("spread")
    parts = []
    for (measure, _), schools in school_value_added.dropna(subset="score").join(spreads, on=SCHOOL).groupby(LINE):
        n, mean = schools["n_included"].to_numpy(), schools["value_added"].to_numpy()
        if len(schools) < MIN_SCHOOLS or n.sum() == len(schools):
            continue
        within = n @ schools["spread"].to_numpy() / (n.sum() - len(schools))
        if within <= FLAT:
            continue
        precision = n / within
        excess = precision @ (mean - np.average(mean, weights=precision)) ** 2 - (len(schools) - 1)
        between = max(0.0, excess / (precision.sum() - precision @ precision / precision.sum()))
        weights = 1 / (between + 1 / precision)
        centre, reliability = np.average(mean, weights=weights), between * weights
        shrunken = score_base(measure, settings) + centre + reliability * (mean - centre)
        margin = settings.school.interval_z * np.sqrt(
            between * (1 - reliability) + (1 - reliability) ** 2 / weights.sum()
        )
        bounds = {"shrunken_lower": shrunken - margin, "shrunken_upper": shrunken + margin}
        parts.append(schools.assign(reliability=reliability, shrunken_score=shrunken, **bounds))
    return stack(TABLES["school_shrunken"], parts, year)


@step(
    SCHOOLS,
    outputs=[TABLES["school_validity"]],
    config_sections=["school"],
    school_value_added=reads("measure school_id school_type value_added score mean_input significant", WITH_LAST_YEAR),
    pupil_value_added=reads("measure school_type output_score median"),
)
def assess_schools(
    school_value_added: pd.DataFrame, pupil_value_added: pd.DataFrame, year: int, settings: Settings
) -> pd.DataFrame:
    """Correlations with intake and with last year, and the shares at the ceiling and called significant.

    Takes schools' scores for this year and the last, and this year's pupils. Returns a row for each line and statistic.
    """
    published = school_value_added.dropna(subset="score")
    rows = []
    for (measure, school_type), pupils in pupil_value_added.groupby(LINE):
        on_line = published[(published["measure"] == measure) & (published["school_type"] == school_type)]
        schools = of_year(on_line, year)
        pairs = schools.merge(of_year(on_line, year - 1), on="school_id", suffixes=("", "_last"))
        judged = schools["significant"].dropna().astype(float)
        statistics = {
            "correlation_with_intake": (correlation(schools["value_added"], schools["mean_input"]), len(schools)),
            "share_at_ceiling": ((pupils["median"] >= _ceiling(measure, pupils, settings)).mean(), len(pupils)),
            "share_significant": (judged.mean(), len(judged)),
            "year_to_year_correlation": (correlation(pairs["value_added"], pairs["value_added_last"]), len(pairs)),
        }
        rows += [(measure, school_type, name, value, n) for name, (value, n) in statistics.items()]
    return stack(TABLES["school_validity"], [pd.DataFrame(rows, columns=[*LINE, "statistic", "value", "n"])], year)


def _ceiling(measure: str, pupils: pd.DataFrame, settings: Settings) -> float:
    """The best output that the scale allows. Where it sets no limit, or someone passed it, the best seen."""
    best = float(pupils["output_score"].max())
    if measure not in KEY_STAGE_MEASURES:
        return best
    grades = [grade for scale in award_scale("capped", settings).values() for grade in scale.values()]
    return max(best, settings.school.volume_cap * max(points / volume for volume, points in grades))
