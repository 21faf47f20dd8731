"""Which national line a school's own title means, and its grades' points: "Your own results" in level3-method.md."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from valueadded.core.text import fold
from valueadded.methods.level3.entries import academic_id, is_a_level
from valueadded.methods.level3.grades import could_be_distinctions, is_vocational, listed_grade
from valueadded.methods.level3.tables import BETWEEN
from valueadded.methods.progress8.qualifications import key_words, plain_number, subject_named

A_LEVEL, AS_LEVEL, EXTENDED_PROJECT, LEVEL_2 = "A level", "AS level", "extended project", "level 2"
GENERAL = {A_LEVEL, AS_LEVEL, EXTENDED_PROJECT}  # Every board's has the same line.
ABBREVIATIONS = {
    r"\bext\b\.?": "extended ",
    r"\bcert\b\.?": "certificate",
    r"\bdip\b\.?": "diploma",
    r"\bfound\b\.?": "foundation ",
    r"\bf\W+(?=math)": "further ",
    r"(?<=maths)\W+f\b\)?": " further",
}
# What a title may say besides its subject. A qualification fits a title only if it says all that the title does.
KINDS = {
    AS_LEVEL: r"(gce )?\bas\b([- ]levels?)?|advanced subsidiary( gce)?",
    A_LEVEL: r"(gce )?\ba[- ]?levels?\b|(?<!continued to )\ba2\b|advanced gce",
    EXTENDED_PROJECT: r"\bepq\b|extended project( qualification)?",
    "core maths": r"core math\w*",
    "GCSE": r"\bi?gcses?\b",
    "T level": r"\bt[- ]levels?\b",
    "IB": r"\bibo?\b",
    "higher": r"\bhl\b|higher level",
    "standard": r"\bsl\b|standard level",
    "BTEC": r"\bbtec\b",
    "Cambridge Technical": r"cambridge technicals?|\bctec\b|\bcam ?tech\b",
    LEVEL_2: r"\b(level |l)2\b",
    **{
        size: rf"\b{size}\b"
        for size in (
            "extended certificate",
            "extended diploma",
            "foundation diploma",
            "introductory diploma",
            "subsidiary diploma",
            "certificate",
            "diploma",
            "award",
        )
    },
}
BOARDS = r"aqa|ocr|pearson|edexcel|wjec|eduqas|ncfe|cache|ual|libf|rsl|vtct|city (?:&|and) guilds"
NO_A_LEVEL = r"\b((level |l)3|nationals?|applied general|tech level|vrq)\b"  # Unless the title also says that it is.
FILLER = rf"{NO_A_LEVEL}|\b(gce|cambridge)\b|\(\d+\)"
# Schools' names for A levels that the workbook calls something else. One with several is never chosen between.
A_LEVEL_NAMES = {
    **dict.fromkeys(("english", "eng"), ("English Language", "English Literature", "English Language & Literature")),
    "textiles": ("Art & Design (Textiles)", "D&T Textiles Technology"),
    "greek": ("Modern Greek", "Classical Greek"),
    "hebrew": ("Modern Hebrew", "Other Classical Languages"),
    "design product": ("D&T Product Design",),
    **dict.fromkeys(("english lang lit", "eng lang lit", "lang lit"), ("English Language & Literature",)),
}


@dataclass(frozen=True)
class Title:
    """The parts of a qualification's title."""

    subject: str
    kinds: frozenset[str]
    boards: frozenset[str]

    @classmethod
    def parse(cls, text: str) -> "Title":
        """The subject is what follows "in", or else what is left once the kinds and the boards are taken out."""
        rest, kinds = text.casefold(), set()
        for short, whole in ABBREVIATIONS.items():
            rest = re.sub(short, whole, rest)
        rest = " ".join(rest.split())
        for kind, pattern in KINDS.items():
            rest, n_found = re.subn(pattern, " ", rest)
            kinds |= {kind} if n_found else set()
        boards = frozenset(re.findall(rf"\b({BOARDS})\b", rest))
        rest = re.split(r"\b(?:in|for)\b", rest, maxsplit=1)[-1]
        return cls(re.sub(rf"\b({BOARDS})\b|{FILLER}", " ", rest).strip(" -:,"), frozenset(kinds), boards)


@dataclass(frozen=True)
class Course:
    """One qualification in one subject. Several boards' may share a national line."""

    qual_id: str
    qualification: str
    subject: str
    size: float
    number: str
    title: str  # Ofqual's, if the workbook lists it.

    @cached_property
    def parts(self) -> Title:
        """What its title says, or else its qualification's name."""
        own, listed = Title.parse(self.title), Title.parse(self.qualification)
        return Title(own.subject, listed.kinds | own.kinds, own.boards)

    @property
    def name(self) -> str:
        """A title that a user can write for it."""
        if EXTENDED_PROJECT in self.parts.kinds:
            return EXTENDED_PROJECT.title()
        if general := self.parts.kinds & GENERAL:
            return f"{min(general)} {self.subject}"
        return self.title or f"{self.qualification} in {self.subject}"

    def fits(self, title: Title) -> bool:
        """Whether it is of the kind, size and board that a title gives."""
        has_the_board = not (title.boards and self.title) or not title.boards.isdisjoint(self.parts.boards)
        is_of_the_level = (LEVEL_2 in title.kinds) == (LEVEL_2 in self.parts.kinds)
        return title.kinds <= self.parts.kinds and has_the_board and is_of_the_level


class Courses:
    """The qualifications that have a line in one year's national table."""

    def __init__(self, level3_national: pd.DataFrame) -> None:
        lines = level3_national.drop_duplicates("qual_id").astype(object).fillna("")
        self._lines = {line.qual_id: line for line in lines.itertuples()}
        # A and AS levels are listed again for other cohorts.
        again = set(academic_id(lines.loc[is_a_level(lines["cohort"]), "qual_id"].astype("str")))
        self.every = [
            Course(
                line.qual_id, line.qualification, line.subject, line.size, plain_number(number), " ".join(title.split())
            )
            for line in self._lines.values()
            if line.qual_id not in again and "(all)" not in line.cohort.lower()
            for number, title in list(_pairs(line.titles)) or [("", "")]
        ]

    def matching(self, text: str, number: str, grades: Collection[str]) -> list[Course]:
        """One course for each line that some entries could have, given their title, number and all their grades."""
        title = Title.parse(text)
        listed = [each for each in self.every if number and each.number == plain_number(number)]
        if listed := listed or [each for each in self.every if text and fold(each.title) == fold(text)]:
            found = _in_subject(title.subject, listed) or listed
        elif EXTENDED_PROJECT in title.kinds or (title.kinds and not title.subject):
            return _one_for_each_line(each for each in self.every if each.fits(title))
        elif title.kinds:
            found = _in_subject(title.subject, [each for each in self.every if each.fits(title)])
        else:
            found = self._of_no_kind(text, grades)
        lines = _one_for_each_line(found)
        return [each for each in lines if set(grades) <= self.points(each.qual_id, grades).keys()] or lines

    def _of_no_kind(self, text: str, grades: Collection[str]) -> list[Course]:
        """A bare subject is an A level, unless its grades are, or could all be, a vocational award's."""
        title = Title.parse(text)
        fitting = [each for each in self.every if each.fits(title)]
        a_levels = _in_subject(title.subject, [each for each in fitting if A_LEVEL in each.parts.kinds])
        others = _in_subject(title.subject, [each for each in fitting if not each.parts.kinds & {*GENERAL, "IB"}])
        if re.search(NO_A_LEVEL, text.casefold()):
            return others
        if any(map(is_vocational, grades)):
            return others or a_levels
        return [] if a_levels and could_be_distinctions(grades) else a_levels or others

    def nearest(self, text: str) -> list[str]:
        """The names that are most like a title which fits no course."""
        title = Title.parse(text)
        fitting = (
            each
            for each in self.every
            if each.fits(title) and (title.kinds or each.parts.kinds.isdisjoint({AS_LEVEL, "IB"}))
        )
        names = {subject.casefold(): each.name for each in fitting for subject in (each.parts.subject, each.subject)}
        holding_it = [each for each in names if title.subject and title.subject in each]
        return list(
            dict.fromkeys(names[each] for each in holding_it[:3] or difflib.get_close_matches(title.subject, names))
        )

    def points(self, qual_id: str, grades: Collection[str]) -> dict[str, float]:
        """The points of those of some grades that a line has. `grades` are all those of one school's entries."""
        line = self._lines.get(qual_id)
        if line is None or not line.grades:
            return {}
        # The lookup lists only the grades that someone got. Others come from its kind, where that has one scale.
        of_its_kind = self._scales[line.qualification, line.size]
        scale = {"U": {0.0}} | (of_its_kind if all(len(each) == 1 for each in of_its_kind.values()) else _scale([line]))
        if Title.parse(line.qualification).kinds & GENERAL:
            grades = [grade for grade in grades if not is_vocational(grade)]
        if len(scale.get("D", ())) > 1:  # One line has both a distinction and the letter D.
            is_lettered = not {"A", "B", "C", "E"}.isdisjoint(map(listed_grade, grades))
            if is_lettered != any(map(is_vocational, grades)):
                scale["D"] = {(min if is_lettered else max)(scale["D"])}
        found = {grade: scale.get(listed_grade(grade), set()) for grade in grades}
        return {grade: min(points) for grade, points in found.items() if len(points) == 1}

    @cached_property
    def _scales(self) -> Mapping[tuple[str, float], dict[str, set[float]]]:
        kinds: dict[tuple[str, float], list[Any]] = {}
        for line in self._lines.values():
            kinds.setdefault((line.qualification, line.size), []).append(line)
        return {kind: _scale(lines) for kind, lines in kinds.items()}


def _one_for_each_line(courses: Iterable[Course]) -> list[Course]:
    return list({each.qual_id: each for each in courses}.values())


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    for key, _, value in (each.partition("=") for each in text.split(BETWEEN.strip()) if "=" in each):
        yield key.strip(), value.strip()


def _scale(lines: Sequence[Any]) -> dict[str, set[float]]:
    """All the points that some lines give for each grade."""
    scale: dict[str, set[float]] = {}
    for grade, points in (pair for line in lines for pair in _pairs(line.grades)):
        if re.fullmatch(r"\d+(\.\d+)?", points):
            scale.setdefault(listed_grade(grade), set()).add(float(points))
    return scale


def _in_subject(subject: str, courses: list[Course]) -> list[Course]:
    """The courses that have a subject by the strictest comparison that finds any."""
    words, usual = key_words(subject), subject_named(subject).name
    comparisons = [
        [each for each in courses if each.subject in A_LEVEL_NAMES.get(words, ())],
        [each for each in courses if key_words(each.subject) == words],
        [each for each in courses if key_words(each.subject) == key_words(usual)],
        [each for each in courses if key_words(each.parts.subject) == words],
        [each for each in courses if subject_named(each.subject).name == usual],
        [each for each in courses if subject_named(each.parts.subject).name == usual],
        [each for each in courses if key_words(each.parts.subject) == key_words(f"applied {subject}")],
    ]
    return next(filter(None, comparisons), []) if subject else []
