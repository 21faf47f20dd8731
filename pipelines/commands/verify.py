"""valueadded verify"""

from argparse import Namespace

from pipelines.workspace import say
from valueadded.audit.recompute import TOLERANCE, refit_differences
from valueadded.audit.verify import Verdict, verify
from valueadded.store.files import checksum
from valueadded.store.folder import OutputFolder
from valueadded.text import counted


def main(options: Namespace) -> int:
    out = OutputFolder(options.out)
    verdict = verify(out, options.data)
    if options.recompute:
        _recompute(verdict)
    for line in (*verdict.notes, *verdict.mismatches):
        print(line)
    if verdict.mismatches:
        print(f"NOT VERIFIED: {counted(len(verdict.mismatches), 'mismatch', 'mismatches')}.")
        return 1
    years = ", ".join(str(publication.year) for publication in verdict.publications)
    print(f"Verified {years}: {counted(verdict.files, 'file')} and the database are as recorded.")
    print(f"Ledger checksum: {checksum(out.ledger)}")
    return 0


def _recompute(verdict: Verdict) -> None:
    gaps = []
    for publication in verdict.publications:
        for subject, grade, gap in refit_differences(publication):
            model = f"{publication.year} {subject} grade {grade}"
            say(f"Refitted {model}: largest difference {gap:.1e}")
            gaps.append(gap)
            if not gap <= TOLERANCE:
                verdict.mismatches.append(f"refit differs: {model}, by {gap:.1e}")
    largest = f" The largest difference is {max(gaps):.1e}." if gaps else ""
    verdict.notes.append(f"Refitted {counted(len(gaps), 'student model')} with linearmodels' AbsorbingLS.{largest}")
