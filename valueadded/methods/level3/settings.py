"""What the `level3` section of the configuration may hold. `defaults.toml` has the values and their meanings."""

from valueadded.core.settings.section import Count, Positive, Section
from valueadded.core.text import fold


class Level3Settings(Section):
    interval_z: Positive
    min_students: Count
    well_from: Positive
    points_per_grade: Positive
    cohorts_scored_in_grades: list[str]

    def grade_points(self, cohort: str) -> float:
        """The points that make one grade in a cohort, for each unit of a qualification's size."""
        in_grades = {fold(name).removesuffix("s") for name in self.cohorts_scored_in_grades}
        return 1.0 if fold(cohort).removesuffix("s") in in_grades else self.points_per_grade
