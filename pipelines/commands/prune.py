"""valueadded prune"""

from argparse import Namespace
from pathlib import Path

from pipelines.removing import confirmed, say_what_is_left, say_what_the_database_lacks, say_who_is_still_held, settled
from valueadded.audit.erasure import gone_from
from valueadded.catalog import CATALOG
from valueadded.core.errors import UsageError
from valueadded.core.settings.loading import config_for
from valueadded.core.text import counted
from valueadded.reading.reader import read_folder
from valueadded.store.input_pupils import InputPupils
from valueadded.store.removal import prune, slots_of


def main(options: Namespace) -> int:
    """Delete superseded publications, once the user agrees. Returns the exit status."""
    if options.config and not options.data:
        raise UsageError("--config says how to read the data folder, so it needs --data DIR.")
    with settled(options.out) as out:
        present = _pupils_in(options.data, options.config) if options.data else InputPupils.last_read(out)
        slots = slots_of(out, options.year)
        folders = [out.superseded / slot for slot in slots]
        if slots and not confirmed(folders, options.yes):
            return 1
        gone = gone_from(folders, present) if present else set()
        prune(out, slots, options.reason)  # With no slot, this still clears what an earlier release's `prune` left.
        say_what_is_left(out, folders)
        say_what_the_database_lacks(out)
        say_who_is_still_held(out, present, gone)
        if present and not options.data:
            print("The input was taken as a run last read it. To compare with the files as they are now, add --data.")
    if slots:
        print(f"Pruned {counted(len(slots), 'superseded publication')}. The ledger records their checksums.")
    else:
        print("There is no superseded publication to prune. Stored results and outdated rows at fault are cleared.")
    return 0


def _pupils_in(data: Path, config: Path | None) -> InputPupils:
    return InputPupils.of(read_folder(data, CATALOG, CATALOG.configuration.load(config_for(data, config))))
