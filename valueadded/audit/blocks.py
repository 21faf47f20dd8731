"""The pieces of an explanation, which can be written as text or as a page."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from valueadded.reports.numbers import BLANK, is_blank, signed

DECIMALS = 4


@dataclass(frozen=True)
class Heading:
    """A heading within an explanation."""

    text: str


class Rows:
    """A table. Its cells are shown as they are, so write numbers with `exact` or `short` first."""

    def __init__(self, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        self.headings = list(headings)
        self.rows = [[BLANK if is_blank(value) else str(value) for value in row] for row in rows]

    def with_names(self, names: Mapping[str, Mapping[str, str]], keep_ids: bool = True) -> "Rows":
        """The same table with pupils' names, which `names` has by id under the folded heading of a column of ids.

        Where the ids are kept, only the first of a pupil's consecutive rows has the name.
        """
        rows = [list(row) for row in self.rows]
        for at, heading in enumerate(self.headings):
            own, above = names.get(heading.casefold(), {}), None
            for row in rows:
                pupil = row[at]
                if pupil in own and not (keep_ids and pupil == above):
                    row[at] = f"{own[pupil]} ({pupil})" if keep_ids else own[pupil]
                above = pupil
        return Rows(self.headings, rows)

    def lines(self) -> Iterator[str]:
        """The table as lines of text, with its columns aligned."""
        lines = [self.headings, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            yield ("  " + "  ".join(text.ljust(width) for text, width in zip(line, widths, strict=True))).rstrip()


Block = str | Heading | Rows  # Plain text is a paragraph.


def as_lines(blocks: Iterable[Block]) -> Iterator[str]:
    """Some blocks as lines of text."""
    for block in blocks:
        if isinstance(block, Rows):
            yield from block.lines()
        else:
            yield f"\n-- {block.text} --" if isinstance(block, Heading) else block


def exact(value: float | None) -> str:
    """A signed figure with enough places to follow the arithmetic."""
    return signed(value, DECIMALS)


def short(value: Any) -> str:
    """A figure with no trailing zeros."""
    return BLANK if is_blank(value) else f"{round(value, DECIMALS):z.10g}"


def source_rows(rows: Iterable[Mapping[str, Any]]) -> str:
    """Where some input rows came from, as in "scores.csv row 4, 90"."""
    files: dict[str, set[int]] = {}
    for row in rows:
        files.setdefault(row["file"], set()).add(row["row"])
    return "; ".join(f"{file} row {', '.join(map(str, sorted(numbers)))}" for file, numbers in files.items())
