"""B5. Median lines: supplied, published or fitted."""

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, of_year, rows_where, split
from valueadded.school.exact import exact, fraction_text
from valueadded.school.scales import published
from valueadded.school.tables import LINE, TABLES
from valueadded.school.years import SCHOOLS
from valueadded.settings import Settings
from valueadded.steps.step import reads, step
from valueadded.tables.frames import stack


def included_pupils(cohorts: pd.DataFrame, input_scores: pd.DataFrame, output_scores: pd.DataFrame) -> pd.DataFrame:
    """The pupils who have an input score. The three tables hold the same pupils in the same order."""
    if not (
        cohorts["pupil_id"].equals(input_scores["pupil_id"]) and cohorts["pupil_id"].equals(output_scores["pupil_id"])
    ):
        raise ValueError("cohorts, input_scores and output_scores must hold the same rows in the same order")
    outputs = output_scores[["output_score", "output_exact", "total_volume"]]
    pupils = cohorts.assign(input_score=input_scores["input_score"], **outputs)
    return rows_where(pupils, pupils["input_score"].notna())


def band_of(edges: Array, inputs: Array) -> Array:
    """The last band whose edge is at or below each input, else the first."""
    return np.asarray(np.maximum(np.searchsorted(edges, inputs, side="right") - 1, 0))


@step(
    SCHOOLS,
    makes=[TABLES["median_lines"]],
    obeys=["school"],
    cohorts=reads("measure pupil_id school_id school_type"),
    input_scores=reads("measure pupil_id input_score"),
    output_scores=reads("measure pupil_id output_score output_exact total_volume"),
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
    rules = settings.school
    supplied = split(of_year(supplied_lines, year), LINE)
    tables = {
        (line["measure"], line["school_type"]): pd.DataFrame(line["bands"], columns=["input_from", "median"])
        for line in published("published_lines")["lines"]
        if line["year"] == year and rules.published_lines
    }
    lines = []
    for (measure, school_type), pupils in split(included_pupils(cohorts, input_scores, output_scores), LINE).items():
        if (measure, school_type) in supplied:
            line = supplied[measure, school_type].sort_values("input_from").assign(source="supplied")
        elif (measure, school_type) in tables:
            line = tables[measure, school_type].assign(source="published")
        else:
            least = rules.custom.band_pupils if measure == "custom" else rules.band_pupils
            line = fit_line(pupils, least, rules.post16_lowest_group if measure == "post16" else -np.inf)
        band = band_of(line["input_from"].to_numpy(), pupils["input_score"].to_numpy())
        lines.append(
            line.assign(measure=measure, school_type=school_type, n_pupils=np.bincount(band, minlength=len(line)))
        )
    return stack(TABLES["median_lines"], lines, year)


def fit_line(pupils: pd.DataFrame, band_pupils: int, one_group_below: float) -> pd.DataFrame:
    inputs, outputs = pupils["input_score"].to_numpy(), pupils["output_score"].to_numpy()
    groups, sizes = np.unique(np.where(inputs < one_group_below, inputs.min(), inputs), return_counts=True)
    edges: list[float] = []
    held = band_pupils
    for group, size in zip(groups, sizes, strict=True):
        if held >= band_pupils:
            edges.append(group)
            held = 0
        held += size
    if held < band_pupils and len(edges) > 1:
        edges.pop()

    band = band_of(np.array(edges), inputs)
    order, count = np.lexsort([outputs, band]), np.bincount(band)
    start = np.cumsum(count) - count
    middles = (pupils.take(order[start + offset]) for offset in ((count - 1) // 2, count // 2))
    below, above = (map(exact, middle["output_score"], middle["output_exact"]) for middle in middles)
    medians = [(low + high) / 2 for low, high in zip(below, above, strict=True)]
    columns = {"input_from": edges, "median": map(float, medians), "median_exact": map(fraction_text, medians)}
    return pd.DataFrame({name: list(values) for name, values in columns.items()}).assign(source="fitted")
