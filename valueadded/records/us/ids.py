"""Whether a district's tables know their students, teachers and schools by the same ids."""

from collections.abc import Iterator, Mapping

import pandas as pd

from valueadded.core.settings import Settings
from valueadded.reading.located import Located
from valueadded.reading.problems import Findings, Problem

COMPARED = (
    ("student_id", "scores", "rosters"),
    ("student_id", "students", "scores"),
    ("teacher_id", "teachers", "rosters"),
    ("school_id", "schools", "rosters"),
    ("school_id", "schools", "scores"),
)
FEWEST_TO_COMPARE = 2
SHOWN = 4
MOST = 0.5
FEWEST_TO_DATE, NEARLY_ALL, BETTER_FIT = 50, 0.9, 0.05


def compare_ids(tables: Mapping[str, Located], settings: Settings, findings: Findings) -> None:
    """Add a problem to `findings` wherever two tables' ids overlap by less than `checks.min_linked_share`."""
    least = settings.checks.min_linked_share
    if findings.problems or not least:
        return
    for column, one, other in COMPARED:
        if one in tables and other in tables:
            findings.problems += list(_hardly_overlap(column, tables[one], tables[other], least))[-1:]
    if "scores" in tables and "rosters" in tables:
        findings.problems += list(_at_other_schools(tables["scores"], tables["rosters"], findings))[-1:]
        findings.problems += _named_by_their_fall(tables["scores"].rows, tables["rosters"].rows)


def _named_by_their_fall(scores: pd.DataFrame, rosters: pd.DataFrame) -> Iterator[Problem]:
    """Rosters that end a year before the scores, and fit that later year better than their own, are misdated."""
    if rosters.empty or (year := int(rosters["year"].max())) + 1 != scores["year"].max():
        return
    last = rosters[rosters["year"] == year]
    own, later = (
        scores.loc[scores["year"] == each, "student_id"].drop_duplicates().isin(last["student_id"].astype("str"))
        for each in (year, year + 1)
    )
    if min(len(own), len(later)) >= FEWEST_TO_DATE and later.mean() >= max(NEARLY_ALL, own.mean() + BETTER_FIT):
        found = (
            f"the rosters of {year} list {later.mean():.0%} of the students who were tested in {year + 1}, and only "
            f"{own.mean():.0%} of those tested in {year}, so results would go to the wrong teachers"
        )
        remedy = (
            f"A year is named by its spring. If these rosters call {year}-{(year + 1) % 100:02} {year}, set "
            "tables.rosters.shift_years = 1. If their years are right, set checks.min_linked_share to 0."
        )
        yield Problem(str(last["file"].iloc[0]), found, remedy, "year")


def _hardly_overlap(column: str, one: Located, other: Located, least: float) -> Iterator[Problem]:
    """In each year, the shorter list of ids should be largely within the longer. A list of schools is for all years."""
    has_years = "schools" not in (one.table.name, other.table.name)
    by_year = [
        dict(list(each.rows[[column, "file"]].groupby(each.rows["year"]))) if has_years else {0: each.rows}
        for each in (one, other)
    ]
    for year in sorted(by_year[0].keys() & by_year[1].keys()):
        ours, theirs = (rows[year].drop_duplicates(column).dropna(subset=column) for rows in by_year)
        n_shared, n_fewer = int(ours[column].isin(theirs[column].astype("str")).sum()), min(len(ours), len(theirs))
        if n_fewer >= FEWEST_TO_COMPARE and n_shared < least * n_fewer:
            found = f"only {n_shared:,} of its {len(ours):,} ids{f' of {year}' * has_years} are in {other.table.name}"
            yield _refusal(column, found, one, ours, other, theirs)


def _at_other_schools(scores: Located, rosters: Located, findings: Findings) -> Iterator[Problem]:
    """A student is mostly tested at a school on whose rosters they are. Two lists of ids may overlap by chance."""
    place = ["year", "student_id", "school_id"]
    tested, listed = (
        each.rows[[*place, "file"]].dropna().drop_duplicates(place).astype(dict.fromkeys(place[1:], "str"))
        for each in (scores, rosters)
    )
    tested = tested.merge(listed[place[:2]].drop_duplicates())
    tested["agrees"] = tested.merge(listed[place], how="left", indicator="found")["found"] == "both"
    for year, rows in tested.groupby("year"):
        if rows["agrees"].mean() < MOST:
            ours = rows[~rows["agrees"]].drop_duplicates("school_id")
            theirs = ours[place[:2]].merge(listed).drop_duplicates("school_id")
            found = f"only {rows['agrees'].sum():,} of {len(rows):,} students of {year} have the same school in rosters"
            yield _refusal("school_id", found, scores, ours, rosters, theirs)
            continue
        schools = rows.groupby("school_id")["agrees"].agg(["sum", "size"])
        if len(unknown := schools.index[(schools["sum"] == 0) & (schools["size"] >= 10)]):
            findings.notice(
                f"No student whom the scores of {year} place in the school {', '.join(unknown[:SHOWN])} is on its "
                "rosters, so one school may have two ids, and two results. If so, map one to the other in "
                "tables.scores.codes.school_id."
            )


def _refusal(
    column: str, found: str, one: Located, ours: pd.DataFrame, other: Located, theirs: pd.DataFrame
) -> Problem:
    def some(rows: pd.DataFrame) -> str:
        return f"{rows['file'].iloc[0]} has {', '.join(map(repr, rows[column].astype('str').head(SHOWN)))}"

    quoted = f"{some(ours)}, and {some(theirs)}. "
    remedy = (
        f"{quoted}Use one kind of id in both: name another column in "
        f"tables.{one.table.name}.columns or an export's ids, or map them in tables.{one.table.name}.codes.{column}. "
        "If they really are different, set checks.min_linked_share to 0."
    )
    return Problem(str(ours["file"].iloc[0]), found, remedy, column, quoted=quoted)
