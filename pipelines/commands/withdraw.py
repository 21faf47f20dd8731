"""valueadded withdraw"""

from argparse import Namespace

from checks.registry import listed
from pipelines.removing import confirmed, say_what_is_left, say_what_the_database_lacks, say_who_is_still_held, settled
from valueadded.audit.erasure import gone_from
from valueadded.catalog import CATALOG
from valueadded.store.folder import OutputFolder
from valueadded.store.index import write_index
from valueadded.store.input_pupils import InputPupils
from valueadded.store.publish import readable_years
from valueadded.store.removal import publications_of, withdraw


def main(options: Namespace) -> int:
    """Delete every publication of a year, once the user agrees. Returns the exit status."""
    with settled(options.out) as out:
        folders = publications_of(out, options.year)
        write_index(out, CATALOG)  # If this is refused, it should be before anything is deleted.
        print(f"{options.year} will be removed from the database, and later runs will not publish it again.")
        if holders := _later_years_with_its_rows(out, options.year):
            print(
                f"The records of {listed(holders)} will still hold pupils' rows of {options.year}, which they rest on."
            )
        if not confirmed(folders, options.yes):
            return 1
        present = InputPupils.last_read(out)
        gone = gone_from(folders, present) if present else set()
        withdraw(out, options.year, options.reason)
        write_index(out, CATALOG)
        say_what_is_left(
            out, [*folders, out.teacher_reports / str(options.year), out.student_lists / str(options.year)]
        )
        say_what_the_database_lacks(out)
        say_who_is_still_held(out, present, gone)
    print(f"{options.year} is withdrawn, and the ledger records it. Your data folder has not been touched.")
    return 0


def _later_years_with_its_rows(out: OutputFolder, year: int) -> list[int]:
    later = (each for each in readable_years(out, out.read_ledger()) if each.year > year)
    return [each.year for each in later if any(name.endswith(f".{year}.parquet") for name in each.manifest["outputs"])]
