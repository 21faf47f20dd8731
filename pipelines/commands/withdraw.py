"""valueadded withdraw"""

from argparse import Namespace

from checks.rules import listed
from pipelines.removing import confirmed, settled
from valueadded.methods import CATALOG
from valueadded.reports.years import write_index
from valueadded.store.folder import OutputFolder
from valueadded.store.publish import readable_years
from valueadded.store.removal import gone_with, withdraw


def main(options: Namespace) -> int:
    with settled(options.out) as out:
        paths = gone_with(out, options.year)
        print(f"{options.year} will be removed from the database, and later runs will not publish it again.")
        if holders := _later_years_with_its_rows(out, options.year):
            print(
                f"The records of {listed(holders)} will still hold pupils' rows of {options.year}, which they rest on."
            )
        if not confirmed(paths, options.yes):
            return 1
        withdraw(out, options.year, options.reason)
        write_index(out, CATALOG)
    print(f"{options.year} is withdrawn, and the ledger records it. Your data folder has not been touched.")
    return 0


def _later_years_with_its_rows(out: OutputFolder, year: int) -> list[int]:
    later = (each for each in readable_years(out, out.read_ledger()) if each.year > year)
    return [each.year for each in later if any(name.endswith(f".{year}.parquet") for name in each.manifest["outputs"])]
