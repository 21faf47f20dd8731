"""valueadded simulate"""

from argparse import Namespace

import pandas as pd

from valueadded.errors import UsageError
from valueadded.simulate.district import District, simulate_district
from valueadded.simulate.england import simulate_england
from valueadded.simulate.files import write_simulation
from valueadded.tables.inputs import FIRST_YEAR, LAST_YEAR


def main(options: Namespace) -> int:
    (first_grade, last_grade), (first_year, last_year) = options.grades, options.years
    if not FIRST_YEAR + 2 <= first_year < last_year <= LAST_YEAR or first_grade >= last_grade:
        raise UsageError(
            f"--grades and --years each need a first and a later last, with years from {FIRST_YEAR + 2} to {LAST_YEAR}."
        )
    if 0 < options.students < 50 or not (options.students or options.pupils):
        raise UsageError("Ask for at least 50 --students, or for some --pupils.")
    tables: dict[str, pd.DataFrame] = {}
    if options.students:
        tables |= simulate_district(
            District(options.students, (first_grade, last_grade), (first_year, last_year)), options.seed
        )
    if options.pupils:
        tables |= simulate_england(options.pupils, (last_year - 1, last_year), options.seed)
    for path in write_simulation(tables, options.out):
        print(path)
    return 0
