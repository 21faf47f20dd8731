"""Which of the median lines' tables are needed, and which rows belong to each year."""

import pandas as pd

from valueadded.core.dated import schools_in_force, used_in
from valueadded.core.method import Input, Repeats
from valueadded.core.step import InputRows
from valueadded.methods.median_lines.impossible import impossible_awards, impossible_lines, impossible_outcomes
from valueadded.methods.median_lines.input_tables import INPUT_TABLES
from valueadded.methods.median_lines.tables import SCHOOLS


def required_tables(present: set[str]) -> list[str]:
    of_pupils = present & {"pupils", "qualifications", "key_stage_results"}
    only_of_schools = present and present <= {"institutions", "median_lines"}
    return ["pupils", "qualifications"] if of_pupils or only_of_schools else []


def _results_of_the_years_pupils(tables: InputRows, year: int) -> pd.Series:
    return used_in(year, tables["key_stage_results"]["pupil_id"], tables["pupils"])


def _awards_so_far(tables: InputRows, year: int) -> pd.Series:
    awards = tables["qualifications"]
    return used_in(year, awards["pupil_id"], tables["pupils"]) & (awards["year"] <= year)


def _institutions_in_force(tables: InputRows, year: int) -> pd.Series:
    return schools_in_force(year, tables["institutions"], tables["pupils"], tables["progress"])


INPUTS = (
    Input(INPUT_TABLES["pupils"], SCHOOLS),
    Input(INPUT_TABLES["key_stage_results"], SCHOOLS, _results_of_the_years_pupils, impossible_outcomes),
    Input(
        INPUT_TABLES["qualifications"],
        SCHOOLS,
        _awards_so_far,
        impossible_awards,
        repeats=Repeats("repeated_awards", value="subject"),
    ),
    Input(INPUT_TABLES["institutions"], SCHOOLS, _institutions_in_force),
    Input(INPUT_TABLES["supplied_lines"], SCHOOLS, faults=impossible_lines, file_name="median_lines"),
    Input(INPUT_TABLES["progress"], SCHOOLS),
)
