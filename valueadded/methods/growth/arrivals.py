"""Who arrived during the year, and who came from another school, as the rosters and the scores show it."""

import pandas as pd

MOST_OF_THE_YEAR = 0.9  # A student with less of the year than this at any one school arrived during it.
PART_YEAR, CHANGED_SCHOOL = "arrived_during_the_year", "came_from_another_school"
# A flag that nearly all of a school's grade have is a sign of a semester's course, or of the move up to middle school.
USUAL = 0.8


def arrivals(spring: pd.DataFrame, scores: pd.DataFrame, shares: pd.DataFrame, year: int) -> pd.DataFrame:
    """Two flags for each `student` who has a spring score. Where the data cannot show one, it is 0."""
    students = spring.groupby("student")[["grade"]].min()
    now, before = (_time_at_schools(shares[shares["year"] == when]) for when in (year, year - 1))
    school = _school(spring, now).reindex(students.index)
    last_school = _school(scores[scores["year"] == year - 1], before).reindex(students.index)
    flags = pd.DataFrame(
        {
            PART_YEAR: now.groupby("student")["share"].max().reindex(students.index).round(9) < MOST_OF_THE_YEAR,
            CHANGED_SCHOOL: school.notna() & last_school.notna() & (school != last_school),
        }
    )
    among_schoolmates = flags.groupby([school.fillna(""), students["grade"]]).transform("mean")
    return (flags & (among_schoolmates <= USUAL)).astype(float)


def _time_at_schools(shares: pd.DataFrame) -> pd.DataFrame:
    """Each student's share of the year at each school, in each subject."""
    return shares.groupby(["student", "school_id", "subject"], dropna=False, as_index=False, sort=False)["share"].sum()


def _school(scores: pd.DataFrame, time_at_schools: pd.DataFrame) -> pd.Series:
    """A student's school at testing, or else the one that had the most of their year. It is blank if there are two."""
    most = time_at_schools["share"].round(9) == time_at_schools.groupby("student")["share"].transform("max").round(9)
    found = [
        rows[["student", "school_id"]].dropna().drop_duplicates().drop_duplicates("student", keep=False)
        for rows in (scores, time_at_schools[most])
    ]
    return pd.concat(found).drop_duplicates("student").set_index("student")["school_id"]
