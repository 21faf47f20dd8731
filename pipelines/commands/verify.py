"""valueadded verify"""

from argparse import Namespace
from itertools import chain

from pipelines.terminal import say
from valueadded.audit.verify import Verification, verify
from valueadded.catalog import CATALOG
from valueadded.core.text import counted
from valueadded.store.files import checksum
from valueadded.store.folder import OutputFolder

TOLERANCE = 1e-8


def main(options: Namespace) -> int:
    """Compare an output folder with its ledger. Returns 1 if anything differs, and otherwise 0."""
    out = OutputFolder(options.out)
    verification = verify(CATALOG, out, options.data)
    if options.recompute:
        _recompute(verification)
    for line in (*verification.notes, *verification.mismatches):
        print(line)
    if verification.mismatches:
        print(f"NOT VERIFIED: {counted(len(verification.mismatches), 'mismatch', 'mismatches')}.")
        return 1
    years = ", ".join(str(publication.year) for publication in verification.publications) or "the ledger"
    print(f"Verified {years}: {counted(verification.files, 'file')} and the database are as recorded.")
    print(f"Ledger checksum: {checksum(out.ledger)}")
    return 0


def _recompute(verification: Verification) -> None:
    gaps = []
    for publication in verification.publications:
        refits = (method.refit(publication) for method in CATALOG.methods.values() if method.refit)
        for name, gap in chain.from_iterable(refits):
            model = f"{publication.year} {name}"
            say(f"Refitted {model}: largest difference {gap:.1e}")
            gaps.append(gap)
            if not gap <= TOLERANCE:
                verification.mismatches.append(f"refit differs: {model}, by {gap:.1e}")
    largest = f" The largest difference is {max(gaps):.1e}." if gaps else ""
    verification.notes.append(
        f"Refitted {counted(len(gaps), 'student model')} with linearmodels' AbsorbingLS.{largest}"
    )
