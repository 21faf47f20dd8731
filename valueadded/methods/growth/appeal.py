"""The two sheets that open a teacher's appeal: each step from their students' scores to their result, in words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from statistics import fmean
from types import SimpleNamespace
from typing import Any

from valueadded.audit.blocks import Rows
from valueadded.audit.hooks import Summary
from valueadded.core.settings import Settings
from valueadded.core.text import counted
from valueadded.methods.growth.measure import VALUE_ADDED
from valueadded.records.us.explain import class_list
from valueadded.records.us.pages import in_percentile_points, subject_title
from valueadded.reports.numbers import number, school_year, signed
from valueadded.reports.results import Result

Row = dict[str, Any]
AGREES_WITHIN = 1e-6
DECIMALS = 3  # One more than the result has, so that the steps can be seen to add up.


def summarise(data: Mapping[str, list[Row]], year: int, settings: Settings) -> Summary | None:
    """The summary of a teacher's first result, which is over all their subjects and years. `data` is `explain`'s."""
    if not data["results"]:
        return None
    pooled = [each for each in data["results"] if each["window"] == data["results"][0]["window"]]
    # A total over one subject goes by that subject's name, as it does in the report.
    row = pooled[-1] if len(pooled) == 2 and pooled[0]["n_students"] == pooled[1]["n_students"] else pooled[0]
    students = [each for each in data["students"] if row["subject"] in (None, each["subject"])]
    classes: dict[tuple[int, str], list[Row]] = {}
    for student in sorted(students, key=lambda each: (each["year"], each["subject"])):
        classes.setdefault((student["year"], student["subject"]), []).append(student)
    result = VALUE_ADDED.result(SimpleNamespace(**row))
    return Summary(
        [result],
        [_who_counts(row, data["left_out"]), *_steps(row, result, settings.growth.interval_z), _verdict(row, result)],
        _totals(classes, row),
        {
            subject_title(subject): class_list(own, "expected_score")
            for (when, subject), own in classes.items()
            if when == year
        },
    )


def _who_counts(row: Row, left_out: list[Row]) -> str:
    counts = (
        f"Your result rests on {counted(row['n_students'], 'test score')} from {counted(row['n_years'], 'year')}. A "
        "student whom you shared, or taught for part of the year, counts only for the part that was yours."
    )
    if not left_out:
        return counts
    ((reason, _),) = Counter(each["reason"] for each in left_out).most_common(1)
    return f"{counts} Another {len(left_out):,} on your rosters do not count. The commonest reason is: {reason}."


def _steps(row: Row, result: Result, interval_z: float) -> Iterator[str]:
    raw, kept, borrowed, total, school, others, weighing = (
        signed(row[name], DECIMALS)
        for name in (
            *("raw_growth", "from_own_students", "from_other_evidence", "value_added"),
            *("from_their_school", "from_other_schools", "from_weighing"),
        )
    )
    yield (
        "Each student has an expected score. It is what students across the district scored who had the same earlier "
        "scores and the same background."
    )
    yield (
        f"On average, your students' actual scores less their expected ones came to {raw} standard deviations. That "
        f"unit lets different tests be averaged, and +0.100 is {in_percentile_points(0.1)} for a middle student."
    )
    yield (
        f"Any class can have a good or a bad year, so only {row['own_weight']:.1%} of that is kept, which is {kept}. "
        "The more students a teacher has had, the more is kept."
    )
    yield (
        f"The other {row['borrowed']:.1%} is called borrowed, because it rests on other evidence than that plain "
        f"average. It comes to {borrowed}. Of that, {school} is from your school's other classes, {others} is from "
        f"the other schools, which set the average, and {weighing} is from weighing your own students by how sure "
        "each score is and by who else taught them."
    )
    agrees = abs(row["from_own_students"] + row["from_other_evidence"] - row["value_added"]) <= AGREES_WITHIN
    yield (
        f"Together, {kept} and {borrowed} make {total}, give or take rounding. That is your result of {result.figure}."
        if agrees
        else f"These do not add up to the published result of {total}, so please report it."
    )
    yield (
        f"Chance, and what no score shows, leave that uncertain by {number(interval_z * row['se'], DECIMALS)} either "
        f"way, which gives the range of {result.range}."
    )


def _verdict(row: Row, result: Result) -> str:
    if not result.verdict:
        return result.sentence
    if result.verdict == "average":
        return "That range includes 0, which is the average, so you are called neither above nor below it."
    side = "above" if row["value_added"] > 0 else "below"
    clear = f"That range is wholly {side} 0, which is the average."
    within = row.get("within_school")
    apart = "" if within is None else f"{signed(within, DECIMALS)} from your colleagues'"
    needed = "" if within is None else number(row["within_school_se"], DECIMALS)
    if result.verdict != "like_school":
        also = f", and your result is {apart}, where {needed} is enough to set you apart" * bool(apart)
        return f"{clear} Your students' own growth is {side} 0 too{also}. So you are called {side} average."
    if row["raw_growth"] * row["value_added"] <= 0:
        return f"{clear} But your students' own growth is not, so you are called neither above nor below average."
    return (
        f"{clear} But your result is {apart}, and it would take {needed} {side} theirs to set you apart. So you are "
        "called neither above nor below average."
    )


def _totals(classes: Mapping[tuple[int, str], list[Row]], row: Row) -> Rows:
    def mean(students: list[Row], name: str) -> float:
        return fmean((each[name] for each in students), [each["share"] for each in students])

    lines = [
        [
            f"{school_year(year)}, {subject_title(subject)}",
            len(students),
            *(number(mean(students, name), 1) for name in ("expected_score", "actual_score")),
            signed(mean(students, "residual"), DECIMALS),
        ]
        for (year, subject), students in classes.items()
    ]
    lines.append(["All, weighted by your shares", row["n_students"], None, None, signed(row["raw_growth"], DECIMALS)])
    return Rows(["Year and subject", "Scores", "Mean expected", "Mean actual", "Gap in standard deviations"], lines)
