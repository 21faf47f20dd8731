"""A7's experience terms: years in the district, and years in the subject and grade."""

import numpy as np
import pandas as pd

from valueadded.common.frames import Array, of_year
from valueadded.district.experience import years_in_district
from valueadded.teacher.tables import EXPERIENCE_TERMS


def teacher_experience(
    teachers: pd.DataFrame, teaching_assignments: pd.DataFrame, year: int, starts_at: int = 1
) -> pd.DataFrame:
    """For each of this year's teachers and teams, subjects and roster grades: the members' largest years."""
    in_district = years_in_district(of_year(teachers, year), starts_at)
    taught = ["subject", "roster_grade", "member_id"]
    so_far = teaching_assignments[teaching_assignments["year"] <= year]
    in_grade = so_far.drop_duplicates(["year", *taught]).groupby(taught, dropna=False).size().rename("grade_years")
    members = of_year(teaching_assignments, year).merge(in_grade.reset_index(), on=taught)
    members["district_years"] = in_district.reindex(members["member_id"]).to_numpy()
    units = members.groupby(["subject", "roster_grade", "teacher_id"], dropna=False)
    return units[["district_years", "grade_years"]].max().reset_index()


def experience_terms(district_years: Array, grade_years: Array) -> dict[str, Array]:
    indicators = [
        *(district_years == years for years in (1, 2, 3, 4, 5)),
        district_years > 10,
        np.isnan(district_years),
        *(grade_years == years for years in (2, 3, 4)),
        grade_years >= 5,
    ]
    return dict(zip(EXPERIENCE_TERMS, indicators, strict=True))
