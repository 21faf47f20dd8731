"""Which of a district's tables are needed, which rows belong to each year, and which cannot be true."""

from collections.abc import Iterator

from valueadded.district.tables import INPUT_TABLES
from valueadded.settings import Settings
from valueadded.steps.dated import schools_in_force, years_in
from valueadded.steps.method import Fault, Input, Repeats
from valueadded.steps.step import InputRows, Stage

RECORDS = Stage("records", lambda tables, settings: years_in(tables, "scores", "rosters", "students"))


def required_tables(present: set[str]) -> list[str]:
    return ["scores", "rosters"] if present & INPUT_TABLES.keys() else []


def _impossible_schools(tables: InputRows, settings: Settings) -> Iterator[Fault]:
    schools = tables["schools"]
    reversed_span = (schools["min_grade"] > schools["max_grade"]).to_numpy(dtype=bool, na_value=False)
    yield reversed_span, "min_grade", "the lowest grade is above the top grade", "Correct one of them."


INPUTS = (
    Input(INPUT_TABLES["scores"], RECORDS, repeats=Repeats("repeated_scores", value="scale_score")),
    Input(INPUT_TABLES["rosters"], RECORDS),
    Input(INPUT_TABLES["students"], RECORDS),
    Input(INPUT_TABLES["teachers"], RECORDS, repeats=Repeats(counted=False)),  # Snapshots are often the same.
    Input(
        INPUT_TABLES["schools"],
        RECORDS,
        rows_in=lambda tables, year: schools_in_force(year, tables["schools"], tables["rosters"]),
        faults=_impossible_schools,
    ),
)
