"""A small present-day district, computed once for each test process."""

from functools import cache

from tests.support.checking import Checked
from valueadded.records.us.simulate import SETTINGS, PresentDistrict, simulate_present_district

YEAR = 2024
SMALL = PresentDistrict(students=420, grades=(4, 5), years=(2021, YEAR), school_size=60, districts=2)


@cache
def _simulated():
    return simulate_present_district(SMALL, seed=2)


def small_inputs():
    return {name: rows.copy() for name, rows in _simulated().items() if name != "truth"}


def recent(*years, subjects=("math",)):
    """Only some years and subjects, which is quicker."""
    tables = {name: rows[rows["year"].isin(years)] if "year" in rows else rows for name, rows in small_inputs().items()}
    return {name: rows[rows["subject"].isin(subjects)] if "subject" in rows else rows for name, rows in tables.items()}


@cache
def small_run():
    return Checked(small_inputs(), SETTINGS)


def table(name, year=YEAR, run=None):
    return (run or small_run()).load(name, [year])
