"""valueadded prune"""

from argparse import Namespace

from pipelines.removing import confirmed, settled
from valueadded.common.text import counted
from valueadded.store.removal import prune, slots_of


def main(options: Namespace) -> int:
    with settled(options.out) as out:
        if not (slots := slots_of(out, options.year)):
            print("There is no superseded publication to prune.")
            return 0
        if not confirmed([out.superseded / slot for slot in slots], options.yes):
            return 1
        prune(out, slots, options.reason)
    print(f"Pruned {counted(len(slots), 'superseded publication')}. The ledger records their checksums.")
    return 0
