"""What one grade is worth."""

import re
from dataclasses import dataclass

from valueadded.methods.progress8.subjects import COMBINED_SCIENCE, Subject

UNGRADED = ("U", "UU", "U-U")
TWO_GRADES = re.compile(r"([1-9])[-–/]?([1-9])")

BAD_GRADE = "no such GCSE grade"
BAD_DOUBLE_GRADE = "no such grade in combined science"
NO_POINTS = "an award that is not a GCSE has no points"


@dataclass(frozen=True)
class Worth:
    points: float | None = None  # None where the award brings its own, or is no entry.
    size: int = 1  # Combined science is two awards.
    entered: bool = True
    fault: str | None = None


def is_gcse(qualification: str) -> bool:
    """Whether a qualification's name is that of a full GCSE."""
    name = qualification.casefold()
    return bool(re.search(r"(?<![a-z])gcse", name)) and not re.search(r"short|\bnon|\bnot\b|international", name)


def worth(
    subject: Subject, qualification: str | None, grade: str | None, has_points: bool, no_entry: list[str]
) -> Worth:
    """A GCSE scores its grade, and anything else brings its own points.

    An award whose qualification is not named is a GCSE unless it brings points.
    """
    grade = re.sub(r"\s|\.0+$", "", grade or "").upper()
    if any(grade in (code, code * 2, f"{code}-{code}") for code in map(str.upper, no_entry)):
        return Worth(entered=False)
    combined = subject.name == COMBINED_SCIENCE
    pair = TWO_GRADES.fullmatch(grade)
    if not ((combined and pair) or (is_gcse(qualification) if qualification else not has_points)):
        if has_points:
            return Worth(size=2 if combined and not qualification else 1)
        return Worth(0.0) if grade in UNGRADED else Worth(fault=NO_POINTS)

    if combined or (pair and _may_be_combined_science(subject)):
        if pair and abs(int(pair[1]) - int(pair[2])) <= 1:
            return Worth((int(pair[1]) + int(pair[2])) / 2, size=2)
        return Worth(0.0, size=2) if grade in UNGRADED else Worth(fault=BAD_DOUBLE_GRADE)
    if re.fullmatch(r"[1-9U]", grade):
        return Worth(0.0 if grade == "U" else float(grade))
    return Worth(fault=BAD_GRADE)


def _may_be_combined_science(subject: Subject) -> bool:
    """A name such as "Science" does not say whether it is the double award, so its grade decides."""
    return subject.name == "Science" or (subject.name.islower() and "sci" in subject.name)
