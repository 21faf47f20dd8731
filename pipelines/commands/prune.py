"""valueadded prune"""

from argparse import Namespace

from pipelines.removing import confirmed, say_what_is_left, settled
from valueadded.core.text import counted
from valueadded.store.removal import prune, slots_of


def main(options: Namespace) -> int:
    """Delete superseded publications, once the user agrees. Returns the exit status."""
    with settled(options.out) as out:
        slots = slots_of(out, options.year)
        folders = [out.superseded / slot for slot in slots]
        if slots and not confirmed(folders, options.yes):
            return 1
        prune(out, slots, options.reason)  # With no slot, this still clears what an earlier release's `prune` left.
        say_what_is_left(out, folders)
    if slots:
        print(f"Pruned {counted(len(slots), 'superseded publication')}. The ledger records their checksums.")
    else:
        print("There is no superseded publication to prune. Stored results and outdated rows at fault are cleared.")
    return 0
