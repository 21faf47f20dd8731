"""The Department's files say which year they are for only in their names, if at all."""

import re
from pathlib import PurePosixPath

YEAR = re.compile(r"(?<!\d)(20\d\d)(?:[-_](20\d\d|\d\d))?(?!\d)")


def year_in_name(path: str) -> int | None:
    """The year in a file's name, or else in its nearest folder's. 2023-24 is 2024."""
    for part in reversed(PurePosixPath(path).parts):
        if found := YEAR.search(part):
            year = int(found[1])
            return year + 1 if found[2] and str(year + 1).endswith(found[2]) else year
    return None
