"""A small school's own files, and the schools that are read from a folder."""

import pandas as pd

from tests.support.commands import valueadded
from tests.support.england import Results
from tests.support.reading import listed
from valueadded import load_settings

HEADER = "UPN,PP,KS2 Reading,KS2 Maths,English Language,English Literature,Maths,Combined Science,History"
GRADES = "5,4,5,55,5"  # Attainment 8 is 39.


def schools(folder):
    """Each year and school, with its number of pupils and their mean Attainment 8."""
    pupils = Results(folder, load_settings(folder / "valueadded.toml"))["pupil_progress8"]
    means = pupils.groupby(["year", "school_id"], as_index=False)["attainment8"].agg(["size", "mean"])
    return listed(means.round(2), "year school_id size mean")


SUBJECTS = HEADER.split(",")[4:]
OAK = [(2024, "Oak", 6, 39)]


def cohort(first=0, grades=GRADES, **more):
    rows = [[f"A{number:012}", "N", 104, 105, *grades.split(",")] for number in range(first, first + 6)]
    return pd.DataFrame(rows, columns=HEADER.split(",")).assign(**more)


def as_a_list(rows):
    return rows.melt(rows.columns.drop(SUBJECTS), SUBJECTS, "Subject", "Grade")


def oak(folder, parts, *options, name="Oak 2024.csv", status=0):
    pd.concat(parts).to_csv(folder / name, index=False)
    return valueadded("init", folder, "--yes", *options, status=status)
