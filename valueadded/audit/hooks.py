"""What a method gives to `explain` and `diff`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from valueadded.audit.blocks import Block, Rows
from valueadded.audit.records import Records
from valueadded.reports.results import Result


@dataclass(frozen=True)
class Summary:
    """The two sheets that open a teacher's appeal, in words addressed to them."""

    results: Sequence[Result]  # As their report gives them.
    steps: Sequence[str] = ()  # From the students' scores to the result, in a sentence or two each.
    totals: Rows | None = None  # The students of every year, summed up.
    students: Mapping[str, Rows] = field(default_factory=dict)  # This year's, by subject. The first column is their id.
    cautions: Sequence[str] = ()  # `explain` adds those of their rating.


@dataclass(frozen=True)
class Explanation:
    """One method's answer. Every method's results and arithmetic are shown before any method's detail."""

    data: Mapping[str, Any]  # Keys that it adds to the JSON, at full precision. Use the method's name as the key.
    results: Sequence[Result] = ()
    arithmetic: Sequence[Block] = ()
    detail: Sequence[Block] = ()  # The students, with the file and row of each input.
    summary: Summary | None = None  # It opens the page, if this method is the headline.


@dataclass(frozen=True)
class Followed:
    """A table of results that `diff` compares row by row."""

    table: str
    figure: str  # The column whose change is measured.
    verdict: str | None = None  # A change in this column is listed first.
    others: tuple[str, ...] = ()  # A change in any of these also counts as a move. The first is shown.


class Explainer:
    """One method's account of one publication. Each answer is None if the method knows nothing of that id.

    The publication may be older than the method, and then its tables have no rows.
    """

    followed: ClassVar[Sequence[Followed]] = ()  # Any tables besides those of the method's measures.
    # For "teacher", "school" or "student": keys that the JSON holds, as empty lists, even with no answer.
    always: ClassVar[Mapping[str, Sequence[str]]] = {}

    def __init__(self, records: Records, earlier: dict[str, Any]) -> None:
        self.records, self.year, self.settings = records, records.publication.year, records.publication.settings
        self.earlier = earlier  # The JSON so far, which holds the answers of the methods that this one builds on.

    def teacher(self, teacher: str) -> Explanation | None:
        """The method's account of the teacher with this id, or None if it has none."""
        return None

    def school(self, school: str) -> Explanation | None:
        """The method's account of the school with this id, or None if it has none."""
        return None

    def student(self, student: str) -> Explanation | None:
        """The method's account of the student with this id, or None if it has none."""
        return None
