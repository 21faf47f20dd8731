"""A short name for the contents of a national table, so that a result can say which one it used."""

import hashlib

import pandas as pd

LENGTH = 12


def fingerprint(year: int, *tables: pd.DataFrame) -> str:
    """The year and a checksum of the values. A revised figure changes it; the order of rows does not."""
    lines = sorted(line for table in tables for line in table.to_csv(index=False, header=False).splitlines())
    checksum = hashlib.sha256("\n".join(lines).encode()).hexdigest()
    return f"{year}-{checksum[:LENGTH]}"
