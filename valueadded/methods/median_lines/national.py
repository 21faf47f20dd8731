"""The figures of all pupils on each line, and the yardstick that its schools are judged against (B6)."""

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.methods.median_lines.lines import published_lines
from valueadded.methods.median_lines.scores import means_and_scores, score_base, score_bases
from valueadded.methods.median_lines.tables import KEY_STAGE_MEASURES, LINE, SCHOOLS, TABLES


@step(
    SCHOOLS,
    makes=[TABLES["national_figures"]],
    obeys=["school"],
    pupil_value_added=reads("measure school_id school_type value_added output_score output_exact median median_exact"),
    median_lines=reads("measure school_type source"),
)
def national_figures(
    pupil_value_added: pd.DataFrame, median_lines: pd.DataFrame, year: int, settings: Settings
) -> pd.DataFrame:
    both_types = pupil_value_added[pupil_value_added["measure"].isin(KEY_STAGE_MEASURES)].assign(school_type="all")
    lines = pd.concat(_figures(pupils, settings) for pupils in (pupil_value_added, both_types)).sort_index()

    sources = median_lines.groupby(LINE)["source"].first()
    yardsticks = [
        (*line, *_yardstick(line, source, lines.loc[line, "value_added"], year, settings))
        for line, source in sources.items()
    ]
    lines = lines.reset_index().merge(pd.DataFrame(yardsticks, columns=[*LINE, "yardstick", "yardstick_kind"]), "left")
    mean = score_bases(lines["measure"], settings) + lines["value_added"]
    margin = settings.school.interval_z * lines["sd"] / np.sqrt(lines["n_pupils"])
    return lines.assign(score_lower=mean - margin, score_upper=mean + margin)


def _figures(pupils: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    sizes = pupils.groupby(LINE).agg(
        n_pupils=("value_added", "size"), n_schools=("school_id", "nunique"), sd=("value_added", "std")
    )
    return sizes.join(means_and_scores(pupils, LINE, settings))


def _yardstick(line: tuple[str, str], source: str, mean: float, year: int, settings: Settings) -> tuple[float, str]:
    """Only a fitted line takes its yardstick from these data, so no other school can change a national verdict."""
    base = score_base(line[0], settings)
    if source == "fitted":
        return base + mean, "these_schools"
    for given in settings.school.national_scores:
        if (given.year, given.measure, given.school_type) == (year, *line):
            return given.score, "national"
    if source == "published" and "national_score" in published_lines(year)[line]:
        return published_lines(year)[line]["national_score"], "national"
    return base, "line"
