"""Median lines, supplied, published or fitted: "The line" in docs/school-method.md."""

from typing import Any

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.core.settings import Settings
from valueadded.core.step import reads, step
from valueadded.core.typed_frames import stack
from valueadded.methods.median_lines.exact import exact, fraction_text
from valueadded.methods.median_lines.scales import published
from valueadded.methods.median_lines.tables import LINE, PUPIL, SCHOOLS, TABLES


def included_pupils(cohorts: pd.DataFrame, input_scores: pd.DataFrame, output_scores: pd.DataFrame) -> pd.DataFrame:
    """The pupils who have an input score, with their line and both scores."""
    included = input_scores.drop(columns="year").dropna(subset="input_score")
    return cohorts.merge(included, on=PUPIL).merge(output_scores.drop(columns="year"), on=PUPIL)


def published_lines(year: int) -> dict[tuple[str, str], dict[str, Any]]:
    """The year's published lines, by measure and type of school."""
    lines = published("published_lines")["lines"]
    return {(line["measure"], line["school_type"]): line for line in lines if line["year"] == year}


def band_of(edges: Any, inputs: Any) -> Array:
    """The last band whose edge is at or below each input, else the first."""
    return np.asarray(np.maximum(np.searchsorted(edges, inputs, side="right") - 1, 0))


@step(
    SCHOOLS,
    outputs=[TABLES["median_lines"]],
    config_sections=["school"],
    cohorts=reads("measure pupil_id school_type"),
    input_scores=reads("measure pupil_id input_score"),
    output_scores=reads("measure pupil_id output_score output_exact"),
    supplied_lines=reads("measure school_type input_from median"),
)
def choose_lines(
    cohorts: pd.DataFrame,
    input_scores: pd.DataFrame,
    output_scores: pd.DataFrame,
    supplied_lines: pd.DataFrame,
    year: int,
    settings: Settings,
) -> pd.DataFrame:
    """The median lines: the median output score of the pupils in each band of input scores.

    Takes pupils' input and output scores, and any lines that the user supplied. A supplied line comes first, then the
    year's published one, and otherwise a line is fitted to these pupils.

    Returns a row for each measure, type of school and band, with its median, source and number of pupils.
    """
    rules = settings.school
    supplied = dict(iter(supplied_lines.groupby(LINE)))
    national = published_lines(year) if rules.published_lines else {}
    lines = []
    for key, pupils in included_pupils(cohorts, input_scores, output_scores).groupby(LINE):
        measure, school_type = key
        if key in supplied:
            line = supplied[key].sort_values("input_from").assign(source="supplied")
        elif key in national:
            line = pd.DataFrame(national[key]["bands"], columns=["input_from", "median"]).assign(source="published")
        else:
            least = rules.custom.band_pupils if measure == "custom" else rules.band_pupils
            line = fit_line(pupils, least, rules.post16_lowest_group if measure == "post16" else -np.inf)
        sizes = np.bincount(band_of(line["input_from"], pupils["input_score"]), minlength=len(line))
        lines.append(line.assign(measure=measure, school_type=school_type, n_pupils=sizes))
    return stack(TABLES["median_lines"], lines, year)


def fit_line(pupils: pd.DataFrame, band_pupils: int, one_group_below: float) -> pd.DataFrame:
    """Going upward, pupils with the same input join a band until it is full. A short last band joins the one before."""
    inputs = pupils["input_score"]
    edges: list[float] = []
    held = band_pupils
    for group, size in inputs.mask(inputs < one_group_below, inputs.min()).value_counts().sort_index().items():
        if held >= band_pupils:
            edges.append(group)
            held = 0
        held += size
    if held < band_pupils and len(edges) > 1:
        edges.pop()

    ranked = pupils[["output_score", "output_exact"]].assign(band=band_of(edges, inputs)).sort_values("output_score")
    medians = []
    for _, band in ranked.groupby("band"):
        middle = band.iloc[[(len(band) - 1) // 2, len(band) // 2]]
        below, above = map(exact, middle["output_score"], middle["output_exact"])
        medians.append((below + above) / 2)
    return pd.DataFrame(
        {
            "input_from": edges,
            "median": [float(median) for median in medians],
            "median_exact": [fraction_text(median) for median in medians],
            "source": "fitted",
        }
    )
