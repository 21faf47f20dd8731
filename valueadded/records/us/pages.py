"""The names of a district's schools, teachers, subjects and grades, as every US method's pages write them."""

import re
from collections.abc import Collection, Mapping, Sequence
from statistics import NormalDist
from typing import ClassVar

from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, Reads, reads
from valueadded.records.us.posts import teachers_schools
from valueadded.records.us.subjects import UNTESTED
from valueadded.reports.hooks import Pages, names_in
from valueadded.reports.numbers import signed
from valueadded.reports.results import Verdict

Z_SCORES = "standard deviations of test scores"
LARGE_SCALE = 100  # Scores that reach this are shown in whole points.
SUBJECT_TITLES = {"ela": "English (ELA)", "math": "Mathematics", UNTESTED: "any subject"}
GRADE_TITLES = {-1: "pre-kindergarten", 0: "kindergarten"}
GROUP_TITLES = {
    ("female", "yes"): "Girls",
    ("female", "no"): "Boys, or not recorded",
    ("ell", "yes"): "English language learners",
    ("ell", "no"): "Not English language learners",
    ("special_ed", "yes"): "In special education",
    ("special_ed", "no"): "Not in special education",
    ("gifted", "yes"): "Gifted",
    ("gifted", "no"): "Not recorded as gifted",
    ("free_lunch", "yes"): "On free or reduced-price lunch",
    ("free_lunch", "no"): "Not on free or reduced-price lunch",
}
EARLIER_YEARS = "This result rests mostly or wholly on earlier years, as too few of this year's students count."
VERDICTS: dict[Verdict | None, str] = {
    "above": "This is above average, by more than chance would usually explain.",
    "average": "This cannot be told apart from average.",
    "below": "This is below average, by more than chance would usually explain.",
    None: "No verdict is given, because the data cannot yet tell a lasting difference from one good or bad year.",
}


def subject_title(subject: str) -> str:
    """A subject as pages name it."""
    return SUBJECT_TITLES.get(subject) or subject.replace("_", " ").capitalize()


def group_title(dimension: str, group: str) -> str:
    """Those who have a flag, or those who have not, as pages name them."""
    flag = dimension.replace("_", " ")
    return GROUP_TITLES.get((dimension, group)) or (flag.capitalize() if group == "yes" else f"Others than “{flag}”")


def grade_title(grade: int) -> str:
    """A grade as pages name it."""
    return GRADE_TITLES.get(grade, f"grade {grade}")


def cell_title(subject: str, grade: int) -> str:
    """A subject and grade as pages name them."""
    return f"{subject_title(subject)}, {grade_title(grade)}"


def level_names(settings: Settings) -> dict[int, str]:
    """The state's word for each level: as `reports.level_names` gives them, or else as the scores' files write them.

    The files' words are used only where they all have the same one for a level, and only one.
    """
    if given := settings.reports.level_names:
        return dict(enumerate(given, start=1))
    sources = settings.tables["scores"].each_source() if "scores" in settings.tables else []
    codes = [source.codes.get("level", {}) for source in sources]
    words: dict[int, set[str]] = {}
    for word, level in (pair for own in codes for pair in own.items()) if all(codes) else ():
        if str(level).isdecimal() and re.search(r"[^\W\d_]{3}", word.casefold().replace("level", "")):
            words.setdefault(int(level), set()).add(word.capitalize())
    return {level: word for level, (word, *others) in words.items() if not others}


def period_title(window: int, years: int = 3) -> str:
    """`years` is how many of the window's years have results."""
    return "This year" if window == 1 else {1: "One year so far", 2: "Two years", 3: "Three years"}[years]


def in_percentile_points(value: float) -> str:
    """How far a gain in z-scores moves a student from the middle."""
    points = round(100 * NormalDist().cdf(value) - 50)
    return f"{signed(points, 0)} percentile point{'s' * (abs(points) != 1)}"


class DistrictPages(Pages):
    """Gives the pages the names of a district's schools and teachers, and who teaches where."""

    # Results that pool three years include teachers and schools that have gone.
    reads: ClassVar[Mapping[str, Reads]] = {
        "schools": reads("school_id name district_id email", THREE_YEARS),
        "teachers": reads("teacher_id name email", THREE_YEARS),
        "rosters": reads("student_id subject school_id teacher_id"),
        "scores": reads("student_id subject season school_id"),
    }

    def school_names(self) -> Mapping[str, str]:
        """Each school's name, by its id."""
        return names_in(self.table("schools"), "school_id")

    def teacher_names(self) -> Mapping[str, str]:
        """Each teacher's name, by id."""
        return names_in(self.table("teachers"), "teacher_id")

    def posts(self) -> Mapping[str, Sequence[str]]:
        """Each teacher on this year's rosters, with their schools."""
        return teachers_schools(self.table("rosters"), self.table("scores"))

    def current_schools(self) -> Collection[str]:
        """The schools of this year's rosters and scores."""
        return {school for name in ("rosters", "scores") for school in self.table(name)["school_id"].dropna().unique()}
