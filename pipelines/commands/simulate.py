"""valueadded simulate"""

from argparse import Namespace

from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError
from valueadded.core.schema import FIRST_YEAR, LAST_YEAR
from valueadded.core.simulation import Simulation
from valueadded.store.simulated import simulate_all, write_simulation


def main(options: Namespace) -> int:
    """Write a folder of simulated input. Returns the exit status."""
    (first_grade, last_grade), (first_year, last_year) = options.grades, options.years
    if not FIRST_YEAR + 2 <= first_year < last_year <= LAST_YEAR or first_grade >= last_grade:
        raise UsageError(
            f"--grades and --years each need a first and a later last, with years from {FIRST_YEAR + 2} to {LAST_YEAR}."
        )
    if 0 < options.students < 50 or not (options.students or options.pupils):
        raise UsageError("Ask for at least 50 --students, or for some --pupils.")
    wanted = Simulation(
        options.students, options.pupils, (first_grade, last_grade), (first_year, last_year), options.seed
    )
    for path in write_simulation(simulate_all(CATALOG, wanted), options.out):
        print(path)
    return 0
