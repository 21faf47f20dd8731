"""The values of each column of some files, as evidence of what the column is."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from valueadded.reading.headings import heading_key, heading_words
from valueadded.reading.raw import WORKBOOK_EPOCH, Cells
from valueadded.reading.survey import SurveyedFile
from valueadded.reading.words import date_order, parse_date, whole

MOST_TRIED = 150  # Of a column's distinct values. More would not change a judgement.
SHOWN_VALUES, SHOWN_CHARACTERS = 3, 24
MOSTLY, NEARLY_ALL = 0.8, 0.95


class Profile:
    """One column of some files that have the same headings."""

    def __init__(self, heading: str, files: Sequence[SurveyedFile]) -> None:
        self.heading, self._files = heading, files
        self.words = " ".join(heading_words(heading))

    def __repr__(self) -> str:
        return self.heading

    def says(self, pattern: str) -> bool:
        """Whether the heading's words, in lower case with a space between them, hold a pattern."""
        return bool(re.search(pattern, self.words))

    @property
    def _cells(self) -> list[Cells]:
        return [file.cells[self.heading] for file in self._files if self.heading in file.cells]

    @cached_property
    def counts(self) -> Counter[str]:
        """How many rows have each value. Blanks are not counted."""
        counts: Counter[str] = Counter()
        for cells in self._cells:
            for text, count in zip(cells.texts.tolist(), np.bincount(cells.codes).tolist(), strict=False):
                counts[text] += count
        del counts[""]
        return counts

    @cached_property
    def texts(self) -> pd.Series:
        """Every row's value, one file below another."""
        parts = (file.cells.get(self.heading) or Cells.constant("", file.n_rows) for file in self._files)
        return pd.concat([cells.at(slice(None)) for cells in parts], ignore_index=True)

    @property
    def filled(self) -> float:
        """The share of rows that have a value."""
        return self.counts.total() / sum(file.n_rows for file in self._files)

    def share(self, test: Callable[[str], Any]) -> float:
        """The share of values that pass a test. It fails by raising ValueError, or by returning None or False."""
        return sum(count for text, count in self._tried if passes(test, text)) / sum(count for _, count in self._tried)

    @cached_property
    def _tried(self) -> list[tuple[str, int]]:
        return list(self.counts.items())[:: 1 + len(self.counts) // MOST_TRIED]

    @cached_property
    def quartiles(self) -> list[float]:
        """Roughly the lower quartile, the median and the upper quartile of its numbers."""
        pairs = sorted((as_number(text), count) for text, count in self._tried if passes(as_number, text))
        numbers, counts = np.array(pairs or [(0, 1)]).T
        return list(numbers[np.searchsorted(np.cumsum(counts) / counts.sum(), [0.25, 0.5, 0.75])])

    def matches(self, pattern: str) -> float:
        """The share of values that are wholly of a pattern, in any case."""
        return self.share(re.compile(pattern, re.IGNORECASE).fullmatch)

    @cached_property
    def numbers(self) -> pd.Series:
        """Every row's value as a number, or blank."""
        return self.mapped({text: as_number(text) for text in self.counts if passes(as_number, text)}).astype(float)

    @cached_property
    def date_order(self) -> str | None:
        """Whether its dates can only be day-first, or only month-first."""
        return date_order(pd.Series(list(self.counts), dtype="str"))

    def dates(self, usual_order: str) -> dict[str, date]:
        """The date of each value that is one."""
        found = {}
        for text in self.counts if self.matches(r"\d{5}([.,]\d+)?|\d{8}|.*\d.*[-/. ].*[-/. ].*\d.*") else ():
            with suppress(ValueError, OverflowError):
                found[text] = parse_date(text, (self.date_order or usual_order) == "month-first", WORKBOOK_EPOCH)
        return found

    @cached_property
    def ids(self) -> set[str]:
        """Its values, as ids are compared."""
        return set(map(bare_id, self.counts))

    def mapped(self, meanings: dict[str, Any]) -> pd.Series:
        """What each row's value means. It is blank where the value is not among the meanings."""
        return self.texts.astype(object).map(meanings)

    def equals(self, other: "Profile") -> bool:
        """Whether two columns nearly always have the same value, where both have one."""
        both = (self.texts != "") & (other.texts != "")
        same = (self.texts == other.texts) | (self.numbers == other.numbers)
        return bool(both.any() and same[both].mean() >= NEARLY_ALL)

    def corresponds_to(self, other: "Profile") -> bool:
        """Whether each value of either column nearly always goes with one value of the other."""
        return determines(self.texts, other.texts) and determines(other.texts, self.texts)

    @property
    def examples(self) -> str:
        """A few of its values, to show in a terminal."""
        shown = [text[:SHOWN_CHARACTERS] for text, _ in self.counts.most_common(SHOWN_VALUES)]
        return ", ".join(shown) + ", ..." * (len(self.counts) > SHOWN_VALUES)


class FileGroup:
    """Files with the same headings, such as one test's in several years. They are drafted together."""

    def __init__(self, files: Sequence[SurveyedFile]) -> None:
        self.files = files
        self.labels = [file.label for file in files]

    @cached_property
    def columns(self) -> list[Profile]:
        """Those that have a value, and a heading of their own by which a mapping can name them."""
        headings = self.files[0].headings
        times = Counter(map(heading_key, headings))
        filled = (heading for heading in headings if any(heading in file.cells for file in self.files))
        return [Profile(heading, self.files) for heading in filled if times[heading_key(heading)] == 1]

    def column(self, heading: str) -> Profile:
        """The column with a heading, in any case. It raises ValueError if there is none with a value."""
        (found,) = (each for each in self.columns if heading_key(each.heading) == heading_key(heading))
        return found

    @cached_property
    def file_of_row(self) -> pd.Series:
        """The label of each row's file."""
        return pd.Series(np.repeat(np.array(self.labels, dtype=object), [file.n_rows for file in self.files]))


def grouped(files: Iterable[SurveyedFile]) -> list[FileGroup]:
    """Some files, with those together that have the same headings."""
    groups: dict[frozenset[str], list[SurveyedFile]] = {}
    for file in files:
        groups.setdefault(frozenset(file.headings), []).append(file)
    return list(map(FileGroup, groups.values()))


def passes(test: Callable[[str], Any], text: str) -> bool:
    """Whether a test neither raises ValueError nor returns None or False."""
    try:
        return (found := test(text)) is not None and found is not False
    except (ValueError, OverflowError):
        return False


def as_number(text: str) -> float:
    """Near enough to judge a column by. The reader is stricter."""
    if not re.fullmatch(r"[-+]?\d[\d.,]*|\.\d+", text):
        raise ValueError
    return float(text.replace(",", "" if re.search(r",\d{3}\b", text) else "."))


def bare_id(text: str) -> str:
    """An id without what a spreadsheet adds to it or takes from it."""
    return whole(text.strip("'=\"")).lstrip("0") or text[:1]


def overlap(ours: set[Any], theirs: set[Any]) -> float:
    """The share of the smaller set that is in the larger."""
    return len(ours & theirs) / max(min(len(ours), len(theirs)), 1)


def determines(one: pd.Series, other: pd.Series) -> bool:
    """Whether nearly all rows have the value of `other` that is commonest for their value of `one`."""
    pairs = pd.DataFrame({"one": one, "other": other}).replace("", None).value_counts()
    return bool(len(pairs) and pairs.groupby("one").max().sum() >= NEARLY_ALL * pairs.sum())
