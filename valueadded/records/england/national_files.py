"""Telling the editions of the Department's national files apart, by a short name for their contents."""

import hashlib

import pandas as pd

LENGTH = 12


def fingerprint(year: int, *tables: pd.DataFrame) -> str:
    """The year and a checksum of the values. A revised figure changes it; the order of rows does not."""
    lines = sorted(line for table in tables for line in table.to_csv(index=False, header=False).splitlines())
    checksum = hashlib.sha256("\n".join(lines).encode()).hexdigest()
    return f"{year}-{checksum[:LENGTH]}"
