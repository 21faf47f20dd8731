"""Which of a district's tables are needed, which rows belong to each year, and which cannot be true."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from valueadded.core.dated import schools_in_force, unmatched_schools, years_in
from valueadded.core.method import ExtraColumns, Fault, Input, Repeats
from valueadded.core.settings import Settings
from valueadded.core.step import InputRows, YearSelector
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.raw import Request
from valueadded.records.us.classes.deciding import titles_to_rule_on
from valueadded.records.us.drafting.clues import lookalike_in_rosters, lookalike_in_scores
from valueadded.records.us.exports.earlier import outdated_queries
from valueadded.records.us.tables import DESCRIBED_ROSTERS, INPUT_TABLES

FEW_BACKWARDS = 0.05
MOST_NAMES = 3  # For one teacher or school in a year, on average.
RECORDS = YearSelector("records", lambda tables, settings: years_in(tables, "scores", "rosters", "students"))
TESTED = YearSelector("tested", lambda tables, settings: tables["scores"].dropna(subset="scale_score")["year"].unique())


def required_tables(present: set[str]) -> list[str]:
    """The tables that must be supplied, given those that are."""
    if present & {"roster_changes", "class_titles"}:
        return ["scores", "rosters"]
    return ["scores"] if present & INPUT_TABLES.keys() else []


def _impossible_schools(tables: InputRows, settings: Settings) -> Iterator[Fault]:
    schools = tables["schools"]
    reversed_span = (schools["min_grade"] > schools["max_grade"]).to_numpy(dtype=bool, na_value=False)
    yield reversed_span, "min_grade", "the lowest grade is above the top grade", "Correct one of them."


def _impossible_rosters(tables: InputRows, settings: Settings) -> Iterator[Fault]:
    rosters = tables["rosters"]
    remedy = "Correct the dates. If day and month have changed places, set input.dates."
    yield (rosters["start_date"] > rosters["end_date"]).to_numpy(), "end_date", "the end is before the start", remedy


def _withdrawn(rosters: pd.DataFrame, request: Request) -> Iterator[tuple[str, pd.Series]]:
    """Some systems withdraw a row by ending it before it begins. More than a few are a fault, and are refused."""
    backwards = rosters["start_date"] > rosters["end_date"]
    yield "end before they begin", backwards & (backwards.mean() <= FEW_BACKWARDS)


def _require_own_names(rows: pd.DataFrame, request: Request) -> None:
    """Refuse a file of teachers or schools whose names are its students', before any of them can be stored."""
    owner, setting = "teacher_id" if "teacher_id" in rows else "school_id", f"tables.{request.table}"
    if rows.groupby([owner, "year"], dropna=False, observed=True)["name"].nunique().mean() > MOST_NAMES:
        raise UnreadableFile(
            f"each {owner} has many names, so they cannot be those of {request.table}",
            f'Give the right heading in {setting}.columns.name, or set {setting}.constants.name = "".',
        )


def _extra_covariates(settings: Settings) -> list[str]:
    return list(getattr(getattr(settings, "growth", None), "covariates", []))


def notices(tables: InputRows, settings: Settings) -> Iterator[str]:
    """What the tables that are absent, or lack some years, mean for the results."""
    yield from outdated_queries(settings)
    yield from unmatched_schools(tables, "schools", "rosters", "scores")
    scores, rosters = tables["scores"], tables["rosters"]
    if len(rosters) and (lacking := sorted(years_in(tables, "scores") - years_in(tables, "rosters"))):
        yield (
            f"The rosters have no rows for {', '.join(map(str, lacking))}, so that year's scores count for no teacher. "
            "They still serve as earlier scores."
        )
    elif rosters.empty and len(scores) and scores["school_id"].isna().all():
        yield (
            "There are no rosters, and the scores name no school, so only students can get results. Add rosters for "
            "teachers' results, or a column school_id to scores for schools'."
        )


INPUTS = (
    Input(
        INPUT_TABLES["scores"],
        RECORDS,
        repeats=Repeats("repeated_scores", value="scale_score", scale="grade"),
        lookalike=lookalike_in_scores,
        pupil_names="any_heading",
    ),
    Input(
        INPUT_TABLES["rosters"],
        RECORDS,
        faults=_impossible_rosters,
        as_supplied=DESCRIBED_ROSTERS,
        lookalike=lookalike_in_rosters,
        outside=_withdrawn,
        pupil_names="if_headed_so",
    ),
    Input(INPUT_TABLES["students"], RECORDS, pupil_names="any_heading"),
    # Snapshots are often the same.
    Input(INPUT_TABLES["teachers"], RECORDS, repeats=Repeats(counted=False), refuses_file=_require_own_names),
    Input(
        INPUT_TABLES["schools"],
        RECORDS,
        rows_in=lambda tables, year: schools_in_force(year, tables["schools"], tables["rosters"], tables["scores"]),
        faults=_impossible_schools,
        if_alone="The table schools is for US districts. A list of English schools is called school_groups.",
        refuses_file=_require_own_names,
    ),
    Input(INPUT_TABLES["student_covariates"], RECORDS, extra_columns=ExtraColumns("students", _extra_covariates)),
    Input(INPUT_TABLES["roster_changes"], RECORDS),
    Input(
        INPUT_TABLES["class_titles"],
        RECORDS,
        rows_in=lambda tables, year: tables["class_titles"]["title"].notna(),
        repeats=Repeats(counted=False),
        draft=titles_to_rule_on,
    ),
    Input(INPUT_TABLES["title_decisions"], RECORDS, repeats=Repeats(counted=False), made_by_prepare=True),
)


def years_in_district(teachers: pd.DataFrame, starts_at: int) -> pd.Series:
    """Which year in the district each teacher is in, 1 being the first. `teachers` holds one year's snapshots."""
    experience = teachers.groupby("teacher_id")["experience"].max()
    return np.floor(experience) + 1 if starts_at == 0 else np.ceil(experience).clip(lower=1)
