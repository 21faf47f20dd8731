"""The teacher model's experience terms (A7): years in the district, and years in the subject and grade."""

import pandas as pd

from valueadded.core.frames import of_year
from valueadded.records.us.experience import years_in_district

POST = ["subject", "roster_grade", "teacher_id"]


def teacher_experience(
    teachers: pd.DataFrame, teaching_assignments: pd.DataFrame, year: int, starts_at: int
) -> pd.DataFrame:
    """The years of each of this year's teachers in each subject and roster grade. A team has its members' largest."""
    taught = ["subject", "roster_grade", "member_id"]
    in_grade = teaching_assignments.groupby(taught, dropna=False)["year"].nunique().reset_index(name="grade_years")
    members = of_year(teaching_assignments, year).merge(in_grade, on=taught)
    members["district_years"] = years_in_district(teachers, starts_at).reindex(members["member_id"]).to_numpy()
    return members.groupby(POST, dropna=False)[["district_years", "grade_years"]].max().reset_index()


def experience_terms(students: pd.DataFrame, experience: pd.DataFrame) -> dict[str, pd.Series]:
    """The terms of each student's teacher. The bases are 6 to 10 years in the district, and a first in the grade."""
    years = students[POST].merge(experience, on=POST, how="left").set_axis(students.index)
    in_district, in_grade = years["district_years"], years["grade_years"]
    return {
        **{f"district_years_{count}": in_district == count for count in (1, 2, 3, 4, 5)},
        "district_years_over_10": in_district > 10,
        "district_years_unknown": in_district.isna(),
        **{f"grade_years_{count}": in_grade == count for count in (2, 3, 4)},
        "grade_years_5_plus": in_grade >= 5,
    }
