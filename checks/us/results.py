"""A check on what all the methods that read a district's records give together."""

import pandas as pd

from checks.rules import Faults, Rule
from valueadded.catalog import CATALOG
from valueadded.core.method import Method
from valueadded.core.settings import Settings
from valueadded.core.step import THREE_YEARS, reads
from valueadded.records.us.subjects import in_spring


def _reads_district(method: Method) -> bool:
    return any(base.name == "district" or _reads_district(base) for base in method.builds_on)


# The results of a method are its published tables that have a row for each teacher, school or student.
RESULT_TABLES = [
    table.name
    for method in filter(_reads_district, CATALOG.methods.values())
    for step in method.steps
    for table in step.makes
    if table.published and {"teacher_id", "school_id", "student_id"} & set(table.key)
]


def _has_results(scores: pd.DataFrame, year: int, settings: Settings, **results: pd.DataFrame) -> Faults:
    scores = scores.dropna(subset="scale_score")
    is_outcome = (scores["year"] == year) & in_spring(scores)
    n_results = sum(map(len, results.values()))
    empty = is_outcome.any() and not is_outcome.all() and not n_results and not settings.checks.allow_no_results
    problem = (
        f"No teacher, school or student would have a result for {year}, although it has {is_outcome.sum():,} spring "
        "scores. Usually too few students have both an earlier score and a teacher or school: see the warnings of "
        "`valueadded check`. To publish the year with no results, and with the list of who was left out and why, set "
        "checks.allow_no_results = true."
    )
    return Faults(pd.DataFrame({"year": [year] if empty else []}), problem, {"results": n_results})


RULES = [
    Rule(
        "exclusions",
        "year_has_results",
        True,
        "A year with spring scores and earlier ones gives some teacher, school or student a result.",
        _has_results,
        {"scores": reads("season scale_score", THREE_YEARS)} | dict.fromkeys(RESULT_TABLES, reads(())),
    )
]
