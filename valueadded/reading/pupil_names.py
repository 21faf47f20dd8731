"""Pupils' names. No run reads them: they come from the data folder as a page that shows them is written."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from valueadded.core.catalog import Catalog
from valueadded.core.method import Input
from valueadded.core.schema import PUPIL_NAME, Column, Table
from valueadded.core.settings import Settings
from valueadded.reading.exports.layouts import layouts_of
from valueadded.reading.parsing import Parser
from valueadded.reading.problems import Findings, Problem
from valueadded.reading.sources import ResolvedSource, resolve_sources

WHOLE, FIRST, LAST = "student_name", "student_first_name", "student_last_name"
LEGAL = {FIRST: "student_legal_first_name", LAST: "student_legal_last_name"}  # Read where the usual half is blank.
HEADED_SO = {
    WHOLE: ("pupil_name", "student_full_name"),
    FIRST: ("student_first", "pupil_first_name", "pupil_forename"),
    LAST: ("student_last", "pupil_last_name", "pupil_surname"),
}
UNQUALIFIED = {
    WHOLE: ("name", "full_name", "surname_forename", "forename_surname"),
    FIRST: ("first_name", "given_name", "forename"),
    LAST: ("last_name", "family_name", "surname"),
    LEGAL[FIRST]: ("legal_first_name", "legal_forename"),
    LEGAL[LAST]: ("legal_last_name", "legal_surname"),
}
ROW = ["id", "year", "name", "school_id", "table"]
MOST_WITH_ONE_NAME = 3  # On average. A column that more pupils share is their teacher's or their school's.


@dataclass(frozen=True)
class PupilNames:
    """Each pupil's name, by their id. With no data folder, there are none."""

    by_column: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # `student_id` or `pupil_id`.
    by_table: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # England's alone.
    problems: list[Problem] = field(default_factory=list)  # Why some could not be read.

    def of(self, column: str) -> Mapping[str, str]:
        """The names that go with a column of ids, in whichever table it is."""
        return self.by_column.get(column, {})

    def in_table(self, table: str) -> Mapping[str, str]:
        """The names that one of England's tables gives. A number at 18 may be another pupil's at 16."""
        return self.by_table.get(table, {})


def read_pupil_names(folder: Path, catalog: Catalog, settings: Settings, year: int) -> PupilNames:
    """The names in a data folder, from the first of its tables that has any, and for the year nearest to `year`.

    Files are read through the same mappings as in a run, so the ids are the same.
    """
    findings = Findings()
    sources = resolve_sources(folder, catalog, settings, findings)

    def rows_of(table: Input) -> pd.DataFrame:
        declared = catalog.supplied_tables(settings)[table.name]
        parser = Parser(table, _with_name_columns(declared, table), settings.input, folder)
        parts = [part for each in sources[table.name] for part in _named_rows(parser, each, catalog, findings)]
        return pd.concat(parts, ignore_index=True).assign(table=table.name) if parts else pd.DataFrame(columns=ROW)

    # A table with one row for each pupil is the likeliest to list everyone, and the quickest to read.
    named = [catalog.inputs[name] for name in sources if catalog.inputs[name].pupil_names]
    named.sort(key=lambda each: len(each.table.key))
    names: dict[str, Mapping[str, str]] = {}
    for table in named:
        if (column := table.table.names[0]) != "pupil_id" and not names.get(column):
            names[column] = _one_each(rows_of(table), year)

    # English schools may number each cohort afresh, so only the year's own rows will do.
    english = {each.name: rows_of(each) for each in named if each.table.names[0] == "pupil_id"}
    english = {table: rows[rows["year"] == year] for table, rows in english.items()}
    if english:
        names["pupil_id"] = _one_each(_without_shared_ids(pd.concat(english.values(), ignore_index=True)), year)
    by_table = {table: _one_each(_without_shared_ids(rows), year) for table, rows in english.items()}
    return PupilNames(names, by_table, findings.problems)


def _without_shared_ids(rows: pd.DataFrame) -> pd.DataFrame:
    """An id that two schools or two age groups use may be two people's, so both must give it one name."""
    n_uses = rows.drop_duplicates(["id", "table", "school_id"])["id"].value_counts()
    n_names = rows["name"].str.casefold().groupby(rows["id"]).nunique()
    return rows[(rows["id"].map(n_uses) == 1) | (rows["id"].map(n_names) == 1)]


def _with_name_columns(declared: Table, table: Input) -> Table:
    def column(name: str) -> Column:
        headings = HEADED_SO.get(name, ()) + UNQUALIFIED[name] * (table.pupil_names == "any_heading")
        return replace(PUPIL_NAME, name=name, headings=headings)

    return replace(declared, columns=(*declared.columns, *map(column, UNQUALIFIED)))


def _named_rows(
    parser: Parser, resolved: ResolvedSource, catalog: Catalog, findings: Findings
) -> Iterator[pd.DataFrame]:
    """The id, year and name of a source's rows. An English pupil also has a school, and is listed even with no name."""
    name, column = parser.table.name, parser.table.names[0]
    source = resolved.source.with_column_renamed(PUPIL_NAME.name, None if resolved.export else WHOLE)
    if WHOLE in source.columns or any(WHOLE in entry.columns for entry in source.wide):
        source = source.model_copy(
            update={"constants": source.constants | dict.fromkeys([*LEGAL, *LEGAL.values()], "")}
        )
    if export := resolved.export:
        layout = layouts_of(catalog)[export.layout.name]
        if not layout.tables[name].names:
            return
        resolved = replace(resolved, export=replace(export, layout=layout.with_names(name)))
    for parsing in parser.parse(replace(resolved, source=source)):
        findings.problems += parsing.findings.problems
        for part in parsing.parts:
            texts = part.rows[list(UNQUALIFIED)].astype("str")
            whole = texts[WHOLE].fillna("")
            first, last = (texts[half].fillna(texts[legal]).fillna("") for half, legal in LEGAL.items())
            # Under a bare heading, a whole name may be a test's or a school's, so two halves come first.
            joined = (first + " " + last).where((first != "") & (last != "") | (whole == ""), whole)
            names = joined.str.split().str.join(" ").astype("str")
            rows = pd.DataFrame({"id": part.rows[column].astype("str"), "year": part.rows["year"], "name": names})
            named = rows[names != ""]
            if named["id"].nunique() > MOST_WITH_ONE_NAME * named["name"].nunique():
                rows["name"] = ""
            if column == "pupil_id":
                yield rows.assign(school_id=part.rows["school_id"].astype("str")).drop_duplicates()
            else:
                yield rows[rows["name"] != ""].drop_duplicates()


def _one_each(rows: pd.DataFrame, year: int) -> dict[str, str]:
    """Where a year gives one id several names, all are shown, as nothing says which is right."""
    if (rows := rows[rows["name"] != ""]).empty:
        return {}
    distance = (rows["year"] - year - 0.25).abs()
    rows = rows[distance == distance.groupby(rows["id"].to_numpy()).transform("min").to_numpy()]
    rows = rows[~pd.DataFrame({"id": rows["id"], "name": rows["name"].str.casefold()}).duplicated().to_numpy()]
    names: dict[str, str] = {}
    for pupil, name in zip(rows["id"], rows["name"], strict=True):
        names[pupil] = f"{names[pupil]} or {name}" if pupil in names else name
    return names
