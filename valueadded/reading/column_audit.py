"""What became of every column of every file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

USED = "used"
CONSULTED = "offered to a query or a layout"
NOT_NEEDED = "not needed"
LISTED = "left out by the configuration"
UNUSED_COLUMNS = "unused_columns"  # Beside the input tables, the draft of a table is given the suspects by this name.


class Suspect(NamedTuple):
    """A column that no table uses, though it looks as if one should."""

    file: str
    heading: str
    looks_like: str  # Such as "results".
    table: str


@dataclass
class ColumnAudit:
    """For each file or sheet, its headings with their statuses: `USED`, or the reason for setting the column aside.

    One file can be read for several tables. A column is used if any of them uses it.
    """

    statuses: dict[str, dict[str, str]] = field(default_factory=dict)
    suspects: list[Suspect] = field(default_factory=list)

    def mark(self, source: str, headings: Iterable[str], status: str) -> None:
        """Give some columns a status, unless they have one that says more."""
        own = self.statuses.setdefault(source, {})
        for heading in filter(None, map(str.strip, headings)):
            own[heading] = max(own.get(heading, status), status, key=_rank)

    def include(self, other: "ColumnAudit") -> None:
        """Add another audit."""
        for source, statuses in other.statuses.items():
            for heading, status in statuses.items():
                self.mark(source, [heading], status)
        self.suspects += other.suspects

    def by_status(self, source: str) -> dict[str, list[str]]:
        """A file's headings under each status, the used ones first."""
        statuses = self.statuses.get(source, {})
        in_order = sorted(dict.fromkeys(statuses.values()), key=_rank, reverse=True)
        return {status: [heading for heading, own in statuses.items() if own == status] for status in in_order}

    def unsettled(self) -> Iterator[Suspect]:
        """Each suspect, once, that no other table uses and that the configuration does not leave out."""
        for suspect in {each[:2]: each for each in self.suspects}.values():
            if self.statuses[suspect.file][suspect.heading] not in (USED, LISTED):
                yield suspect


def _rank(status: str) -> int:
    return {CONSULTED: 1, NOT_NEEDED: 0, LISTED: 3, USED: 4}.get(status, 2)
