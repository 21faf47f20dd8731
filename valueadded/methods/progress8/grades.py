"""What a grade is worth."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

UNGRADED = ("U", "UU", "U-U")
ONE_GRADE = re.compile(r"([1-9])([-+=ABC]?)")  # A fine grade, such as 5+ or 6a, counts as its whole grade.
TWO_GRADES = re.compile(r"([1-9])([+=ABC]?)[-–/]?([1-9])([-+=ABC]?)")
WITH_A_LEVEL = re.compile(r"L[12][*DMP]")
SHORTENED = {"DISTINCTION": "D", "MERIT": "M", "PASS": "P", "LEVEL": "L", "STAR": "*", "D*": "*", "A*": "*"}

BAD_GRADE = "no such GCSE grade"
BAD_DOUBLE_GRADE = "no such grade in combined science"
NO_POINTS = "the points of this grade are not known"


@dataclass(frozen=True)
class Worth:
    """A grade's points and size, or what is wrong with it."""

    points: float | None = None  # None where the award brings its own, or is no entry.
    size: int = 1  # Combined science is two awards.
    entered: bool = True
    is_fine: bool = False
    fault: str | None = None


def plain_grade(grade: str) -> str:
    """One spelling for each grade. Level 2 Distinction*, L2D* and *2 are all L2*."""
    grade = re.sub(r"\s|\.0+$", "", grade).upper()
    for word, short in SHORTENED.items():
        grade = grade.replace(word, short)
    grade = re.sub(r"^DL?([12])\*$", r"*\1", grade)
    found = re.fullmatch(r"L?([12])([*DMP])|([*DMP])L?([12])", grade)
    return f"L{found[1] or found[4]}{found[2] or found[3]}" if found else grade


def is_no_entry(grade: str, codes: list[str]) -> bool:
    """Whether a grade is one of the codes for no entry, alone or doubled."""
    return any(grade in (code, code * 2, f"{code}-{code}") for code in map(str.upper, codes))


def gcse_worth(grade: str) -> Worth:
    """What one GCSE grade is worth."""
    if found := ONE_GRADE.fullmatch(grade):
        return Worth(float(found[1]), is_fine=bool(found[2]))
    return Worth(0.0) if grade == "U" else Worth(fault=BAD_GRADE)


def double_award_worth(grade: str) -> Worth:
    """Two awards, each the mean of the two grades."""
    if (pair := TWO_GRADES.fullmatch(grade)) and abs(int(pair[1]) - int(pair[3])) <= 1:
        return Worth((int(pair[1]) + int(pair[3])) / 2, size=2, is_fine=bool(pair[2] or pair[4]))
    return Worth(0.0, size=2) if grade in UNGRADED else Worth(fault=BAD_DOUBLE_GRADE)


def listed_worth(grade: str, points: Mapping[str, float]) -> Worth:
    """What a grade is worth on a qualification's own list of points."""
    if grade in points:
        return Worth(float(points[grade]))
    return Worth(0.0) if grade in UNGRADED else Worth(fault=NO_POINTS)
