"""valueadded diff"""

from argparse import Namespace

from valueadded.audit.diff import compare_folders
from valueadded.audit.diff_text import diff_text
from valueadded.audit.records import as_json_text
from valueadded.catalog import CATALOG


def main(options: Namespace) -> int:
    """Print what moved between two publications. Returns the exit status."""
    found = compare_folders(CATALOG, options.old, options.new, options.year)
    print(as_json_text(found) if options.json else "\n".join(diff_text(CATALOG, found)))
    return 0
