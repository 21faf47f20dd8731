"""What is wrong with the input, gathered so that a user hears all of it at once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from valueadded.core.errors import ValueAddedError
from valueadded.reading.column_audit import ColumnAudit
from valueadded.reading.row_audit import RowAudit

SHOWN_ROWS = 3
SHOWN_CHARACTERS = 60
ROW_COLUMNS = ["file", "row", "column", "value", "problem", "remedy", "cells"]


@dataclass(frozen=True)
class Settlement:
    """A setting that would settle a problem, for `init` to ask about."""

    setting: str
    topic: str  # It completes "What is ...?"
    choices: Mapping[str | int, str]  # Each value, and what it does.
    table: str = ""  # The one whose rows disagree.


@dataclass(frozen=True)
class Problem:
    """One fault in a file, with its remedy and the rows that have it."""

    file: str
    problem: str
    remedy: str
    column: str = ""
    rows: pd.DataFrame | None = None  # file, row, value and cells of each offending row
    quoted: str = ""  # A part of the problem or the remedy that quotes the data. Logs are given the rest.
    settlement: Settlement | None = None
    rival_files: tuple[str, ...] = ()  # Files that disagree with one another.
    quotes_whole_lines: bool = False  # They may hold a pupil's name.

    def __str__(self) -> str:
        where = f"{self.file}, column {self.column}" if self.column else self.file
        lines = [f"{where}: {self.problem}."]
        if self.rows is not None:
            for file, row, value in self.rows[["file", "row", "value"]].head(SHOWN_ROWS).itertuples(index=False):
                place = "" if file == self.file else f"{file}, "
                lines.append(f"    {place}row {row}: {value[:SHOWN_CHARACTERS]!r}")
            if len(self.rows) > SHOWN_ROWS:
                lines.append(f"    and {len(self.rows) - SHOWN_ROWS:,} more")
        return "\n".join([*lines, f"    {self.remedy}"])

    @property
    def without_values(self) -> str:
        """The file, column, rows, cause and remedy, with nothing from anybody's record."""
        rows = [] if self.rows is None else self.rows["row"].tolist()
        listed = ", ".join(map(str, rows[:SHOWN_ROWS])) + f" and {len(rows) - SHOWN_ROWS:,} more" * (
            len(rows) > SHOWN_ROWS
        )
        place = [
            self.file,
            f"column {self.column}" * bool(self.column),
            f"row{'s' * (len(rows) > 1)} {listed}" * bool(rows),
        ]
        return f"{', '.join(filter(None, place))}: {self.problem}. {self.remedy}".replace(self.quoted, "")

    def as_rows(self) -> pd.DataFrame:
        """The problem as rows of a problems file, with their values."""
        rows = pd.DataFrame({"file": [self.file]}) if self.rows is None else self.rows
        rows = rows.assign(column=self.column, problem=self.problem, remedy=self.remedy).reindex(columns=ROW_COLUMNS)
        return rows.astype(dict.fromkeys(ROW_COLUMNS, "str") | {"row": "Int64"})


@dataclass
class Findings:
    """What reading has found so far: problems, notices, cautions, and what became of each row."""

    problems: list[Problem] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)  # How a file was read, where that was a judgement.
    row_audit: RowAudit = field(default_factory=RowAudit)  # What became of its rows.
    cautions: list[Problem] = field(default_factory=list)  # The rows behind some of the notices, for `check` to quote.
    column_audit: ColumnAudit = field(default_factory=ColumnAudit)
    # For some of the notices, each year and school on whose page they belong.
    affected: dict[str, set[tuple[int, str]]] = field(default_factory=dict)

    def caution(self, problem: Problem) -> None:
        """A fault that does not stop the reading. Notices are published, so its own gives rows and not their values."""
        self.cautions.append(problem)
        self.notice(problem.without_values)

    def notice(self, text: str, schools: Iterable[tuple[int, str]] = ()) -> None:
        """Add a notice, unless it is already there, with the years and schools that it affects."""
        if text not in self.notices:
            self.notices.append(text)
        for school in schools:
            self.affected.setdefault(text, set()).add(school)


class UnreadableFile(Exception):
    """A fault that stops one file from being read at all."""

    def __init__(self, problem: str, remedy: str, quoted: str = "") -> None:
        super().__init__(problem, remedy, quoted)
        self.problem, self.remedy, self.quoted = problem, remedy, quoted

    def as_problem(self, file: str) -> Problem:
        """The fault as a problem of the named file."""
        return Problem(file, self.problem, self.remedy, quoted=self.quoted)


class DataRefused(ValueAddedError):
    """The input cannot be used. The message quotes values, so it is for the user and not for a log."""

    def __init__(self, problems: list[Problem], notices: Sequence[str] = ()) -> None:
        super().__init__(problems)
        self.notices = notices  # What may be behind the problems.
        # The parts of a wide file share columns, and so can report the same fault.
        self.problems = list({str(problem): problem for problem in problems}.values())

    def __str__(self) -> str:
        return "\n\n".join(
            [f"{self.summary}:", *map(str, self.problems), *(f"Warning: {each}" for each in self.notices)]
        )

    @property
    def summary(self) -> str:
        """A sentence that counts the problems."""
        count = len(self.problems)
        return f"The data were refused, with {count} problem{'s' * (count != 1)}"

    def rows(self, whole_lines: bool = True) -> pd.DataFrame:
        """Every row at fault, as a problems file holds them. Without `whole_lines`, it has no pupil's name."""
        parts = [
            problem.as_rows().assign(value=None, cells=None)
            if problem.quotes_whole_lines and not whole_lines
            else problem.as_rows()
            for problem in self.problems
        ]
        return pd.concat(parts, ignore_index=True)
