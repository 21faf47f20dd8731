"""The two sheets that open a teacher's appeal under New York's model: each step to each result, in words."""

from collections.abc import Collection, Mapping
from typing import Any

from valueadded.audit.hooks import Summary
from valueadded.core.text import counted
from valueadded.methods.nyc.measure import RATINGS, VALUE_ADDED, unit_title
from valueadded.methods.nyc.tables import UNIT_WINDOW
from valueadded.records.us.explain import class_list
from valueadded.records.us.pages import subject_title
from valueadded.reports.numbers import signed

DECIMALS = 3
METHOD_IN_WORDS = (
    "Each student has an expected score, which comes from their scores last year, their background and last year's "
    "class. Students who changed teacher or school during the year, or had no score the year before, do not count.",
    "The gaps between actual and expected scores are averaged in standard deviations, so that years can be pooled. "
    "Only a part of that average is kept, since any class can have a good or a bad year.",
)


def summarise(
    found: Mapping[str, Any], longest: Collection[Any], partners: Mapping[str, str], year: int
) -> Summary | None:
    """The summary of a teacher's classes.

    `found` is their trace, `longest` has each class's row of its longest window, and `partners` names each team.
    """
    if not longest:
        return None
    traced = {tuple(row[name] for name in UNIT_WINDOW): row for row in found["results"]}
    has_moved = len({row.school_id for row in longest}) > 1
    results, steps = [], []
    for row in longest:
        title = unit_title(row, f"school {row.school_id}" * has_moved)
        title += f", with {partners[row.teacher_id]}" if row.teacher_id in partners else ""
        results.append(VALUE_ADDED.result(row, title))
        steps.append(_steps(title, traced[tuple(getattr(row, name) for name in UNIT_WINDOW)], row))
    classes: dict[str, list[Any]] = {}
    for student in (each for roster in found["years"] if roster["year"] == year for each in roster["counted"]):
        classes.setdefault(subject_title(student["subject"]), []).append(student)
    students = {title: class_list(own, "predicted_score") for title, own in classes.items()}
    return Summary(results, [*METHOD_IN_WORDS, *steps], students=students)


def _steps(title: str, result: Mapping[str, Any], shown: Any) -> str:
    raw, residual, kept, centred = (
        signed(result[name], DECIMALS)
        for name in ("raw_effect", "teacher_residual", "peer_value_added", "value_added_centred")
    )
    in_ratings = f", or {signed(shown.shown)} in proficiency ratings" * (shown.unit == RATINGS)
    return (
        f"{title}: the mean gap of {counted(result['n_students'], 'student')} is {raw}. Allowing for the make-up of "
        f"the class and for experience leaves {residual}. Of that, {result['reliability']:.1%} is kept, which is "
        f"{kept}. With experience put back and the district's average taken off, the result is {centred}{in_ratings}."
    )
