"""A toy method from outside the source tree: the mean height of each school's pupils."""

import pandas as pd
from valueadded.settings import Count, Section, Settings
from valueadded.steps.dated import years_in
from valueadded.steps.method import Input, Method
from valueadded.steps.step import Stage, reads, step
from valueadded.tables.schema import SHARED, Column

from checks.rules import Faults, Rules, differs

COLUMNS = SHARED.extended(Column("pupil_id", "id", "The pupil."), Column("cm", "float", "Height in centimetres.", 0))
HEIGHTS = COLUMNS.table("heights", "Each pupil's height.", "pupil_id year", "school_id cm", pupil_level=True)
MEAN_HEIGHTS = COLUMNS.table("mean_heights", "Each school's mean height.", "year school_id", "cm", published=True)
MEASURED = Stage("measured", lambda tables, settings: years_in(tables, "heights"))


class HeightSettings(Section):
    min_pupils: Count


@step(MEASURED, makes=[MEAN_HEIGHTS], obeys=["heights"], heights=reads("school_id cm"))
def mean_heights(heights: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    schools = heights.groupby("school_id")["cm"]
    return schools.mean()[schools.size() >= settings.heights.min_pupils].reset_index()


METHOD = Method(
    name="heights",
    title="Heights",
    summary="The mean height of each school's pupils.",
    results=MEASURED,
    inputs=(Input(HEIGHTS, MEASURED),),
    steps=(mean_heights,),
    settings={"heights": HeightSettings},
    defaults="[heights]\nmin_pupils = 2",
)
RULES = Rules()


@RULES.error("mean_heights")
def means_give_back_the_totals(heights: pd.DataFrame, mean_heights: pd.DataFrame) -> Faults:
    """Each mean, times the number of pupils, is the school's total."""
    totals = heights.groupby("school_id")["cm"].agg(["sum", "size"]).loc[mean_heights["school_id"]]
    return Faults(mean_heights[differs(mean_heights["cm"], totals["sum"] / totals["size"])], "Means are wrong")
