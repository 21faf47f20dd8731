"""Telling the Department's national files apart: by the year in their names, and by a short name for their contents."""

import hashlib
import re
from pathlib import PurePosixPath

import pandas as pd

YEAR = re.compile(r"(?<!\d)(20\d\d)(?:[-_](20\d\d|\d\d))?(?!\d)")
LENGTH = 12


def year_in_name(path: str) -> int | None:
    """The year in a file's name, or else in its nearest folder's. 2023-24 is 2024."""
    for part in reversed(PurePosixPath(path).parts):
        if found := YEAR.search(part):
            year = int(found[1])
            return year + 1 if found[2] and str(year + 1).endswith(found[2]) else year
    return None


def fingerprint(year: int, *tables: pd.DataFrame) -> str:
    """The year and a checksum of the values. A revised figure changes it; the order of rows does not."""
    lines = sorted(line for table in tables for line in table.to_csv(index=False, header=False).splitlines())
    checksum = hashlib.sha256("\n".join(lines).encode()).hexdigest()
    return f"{year}-{checksum[:LENGTH]}"
