"""What the `level3` section of the configuration may hold. `defaults.toml` has the values and their meanings."""

import math
from typing import Annotated

from pydantic import Field

from valueadded.core.settings.section import Count, Positive, Section
from valueadded.core.text import fold

# The default of `well_from`. Published years record it, so another default would replace them all on an upgrade.
NOT_CHOSEN = 0.5


class CutOffs(Section):
    """The scores beyond which a result is well below or well above average."""

    below: Annotated[float, Field(lt=0)]
    above: Positive


class Level3Settings(Section):
    """The section `[level3]`."""

    interval_z: Positive
    min_students: Count
    well_from: Positive
    well_cut_offs: dict[Annotated[str, Field(pattern=r"^\d{4}$")], dict[str, CutOffs]]
    points_per_grade: Positive
    cohorts_scored_in_grades: list[str]

    def cut_offs(self, year: int, cohort: str) -> tuple[float, float]:
        """Where "well below" and "well above" begin. Without the year's own, no score is either."""
        for name, own in self.well_cut_offs.get(str(year), {}).items():
            if fold(name).removesuffix("s") == fold(cohort).removesuffix("s"):
                return own.below, own.above
        return (-math.inf, math.inf) if self.well_from == NOT_CHOSEN else (-self.well_from, self.well_from)

    def grade_points(self, cohort: str) -> float:
        """The points that make one grade in a cohort, for each unit of a qualification's size."""
        in_grades = {fold(name).removesuffix("s") for name in self.cohorts_scored_in_grades}
        return 1.0 if fold(cohort).removesuffix("s") in in_grades else self.points_per_grade
