"""What is settled in a sixth form's own results once they are read: each entry's line, its points and its start."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.step import InputRows
from valueadded.core.text import counted, some_of
from valueadded.methods.level3.entries import is_a_level
from valueadded.methods.level3.grades import could_be_distinctions, is_fine
from valueadded.methods.level3.prior_attainment import fill_prior_attainment
from valueadded.methods.level3.qualifications import Course, Courses, Title
from valueadded.methods.level3.tables import INPUT_TABLES
from valueadded.methods.progress8.subject_headings import NONE, UNREAD, settled_headings
from valueadded.reading.column_audit import UNUSED_COLUMNS
from valueadded.reading.columns import plain
from valueadded.reading.located import Located
from valueadded.reading.problems import Findings

SETTLE = (
    "Write its whole title under subject in level3_headings, which `valueadded init` drafts, or none to leave it out. "
    "If schools differ, give each a row with its school_id."
)
AS_DRAFTED = (
    "Write the school_id as the results have it. Write the heading without words such as Grade or Mock, here and in "
    "its row for all schools. If the school has no such course, delete the row."
)
GIVE_POINTS = "Write a grade of that qualification, such as A*, D*D or U, or give the entry's points in a column."


class Match(NamedTuple):
    """The rows of one school, file and year that have one title, and the courses that they could be."""

    rows: pd.DataFrame
    candidates: list[Course]
    courses: Courses


def latest_national(national: pd.DataFrame, year: int) -> pd.Series:
    """Whether each row of `level3_national` is of the latest year up to this one."""
    return national["year"] == national["year"][national["year"] <= year].max()


def prepare(tables: dict[str, Located], settings: Settings, findings: Findings) -> None:
    """Fill the blank `qual_id`, `points` and `prior_attainment` of the entries in `tables`."""
    if "level3_entries" not in tables:
        return
    entries = tables["level3_entries"]
    rows = entries.rows
    kind, subject = (rows[name].astype("str").fillna("") for name in ("qualification", "subject"))
    title = (kind + " " + subject).str.strip().replace("", None).astype("str")
    if "level3_headings" in tables:
        title = _settled(title, rows["school_id"], tables["level3_headings"], findings)
    is_fine_grade = rows["grade"].isin(list(filter(is_fine, rows["grade"].cat.categories))) & rows["points"].isna()
    forecast = rows["forecast"].mask(rows["forecast"].isna() & is_fine_grade, True)
    rows = rows.assign(title=title.astype("category"), prior_from=None, forecast=forecast).drop(
        columns=["qualification", "subject"]
    )
    entries.table = INPUT_TABLES["level3_entries"]
    entries.rows = rows[title.str.casefold() != NONE].reset_index(drop=True)
    if "level3_national" in tables:
        _look_up(entries, tables["level3_national"].rows, findings)
    fill_prior_attainment(tables, settings, findings)
    if "ks4_pupils" in tables:
        _warn_of_ids_at_both_ages(entries.rows, tables["ks4_pupils"].rows, findings)


def _warn_of_ids_at_both_ages(entries: pd.DataFrame, pupils: pd.DataFrame, findings: Findings) -> None:
    both = entries[["year", "pupil_id"]].drop_duplicates().merge(pupils[["year", "pupil_id"]])
    for year, n_ids in both.groupby("year").size().items():
        findings.notice(
            f"In {year}, Year 11 and the sixth form have {counted(n_ids, 'id')} in common, and `valueadded explain` "
            "will show each as one person. If they are two, give the sixth form's files an id_prefix."
        )


def _settled(titles: pd.Series, schools: pd.Series, headings: Located, findings: Findings) -> pd.Series:
    """The entries' titles, with those that the user has put in their place. A row for one school outranks the rest."""
    written = titles.map({each: plain(each) for each in titles.dropna().unique()})
    rows = headings.rows.dropna(subset="subject")
    for_all = settled_headings(rows[rows["school_id"].isna()])
    settled = written.map({plain(heading): title for heading, title in for_all.items()}).astype("str").fillna(titles)
    for row in rows.dropna(subset="school_id").itertuples():
        is_meant = (schools == row.school_id) & (written == plain(row.heading))
        settled[is_meant] = row.subject
        if not is_meant.any():
            findings.problems.append(headings.problem(np.array([row.Index]), "", "it fits no entry", AS_DRAFTED))
    return settled


def _courses_by_year(entries: pd.DataFrame, national: pd.DataFrame) -> dict[int, Courses]:
    """The courses of each year that has entries, and national lines of its own or of an earlier year."""
    lines = {int(year): national[latest_national(national, year)] for year in entries["year"].unique()}
    return {year: Courses(own) for year, own in lines.items() if len(own)}


def _matches(entries: pd.DataFrame, courses: Mapping[int, Courses]) -> Iterator[Match]:
    for year, own in courses.items():
        of_year = entries[entries["year"] == year]
        texts = [of_year[name].astype("str").fillna("") for name in ("title", "qualification_number")]
        for (_, _, title, number), rows in of_year.groupby(["file", "school_id", *texts]):
            yield Match(rows, own.matching(title, number, _grades(rows)), own)


def _grades(rows: pd.DataFrame) -> list[str]:
    return list(rows["grade"].dropna().unique())


def _look_up(entries: Located, national: pd.DataFrame, findings: Findings) -> None:
    rows = entries.rows
    if rows[["qual_id", "points"]].notna().all(axis=None):
        return
    qual_ids, points, courses = rows["qual_id"].astype("str"), rows["points"].copy(), _courses_by_year(rows, national)
    for match in _matches(rows[qual_ids.isna()], courses):
        if len(match.candidates) == 1:
            qual_ids[match.rows.index] = match.candidates[0].qual_id
        else:
            findings.problems.append(entries.problem(match.rows.index.to_numpy(), "title", *_unsettled(*match)))

    has_lines = qual_ids.notna() & rows["year"].isin(list(courses))
    lacking = rows.assign(qual_id=qual_ids)[points.isna() & has_lines]
    for (year, _, qual_id, _), own in lacking.groupby(["year", "school_id", "qual_id", "title"], dropna=False):
        points[own.index] = own["grade"].astype("str").map(courses[year].points(qual_id, _grades(own))).astype(float)
    entries.rows = rows.assign(qual_id=qual_ids.astype("category"), points=points)

    a_levels = national.loc[is_a_level(national["cohort"]), "qual_id"].astype("str")
    titled = entries.rows[rows["qual_id"].isna() & qual_ids.isin(a_levels)]
    n_titles = titled.groupby(["year", "school_id", "pupil_id", "qual_id"])["title"].transform("nunique")
    if len(twice := titled.index[n_titles > 1].to_numpy()):
        findings.problems.append(entries.problem(twice, "title", "one student has two titles for one A level", SETTLE))
    if len(unknown := np.flatnonzero(points.isna() & has_lines)):
        findings.problems.append(
            entries.problem(unknown, "grade", "the national table gives no points for this grade", GIVE_POINTS)
        )


def _unsettled(rows: pd.DataFrame, candidates: list[Course], courses: Courses) -> tuple[str, str]:
    """The problem with some rows that have no line or several, and its remedy."""
    if rows["title"].isna().all() and not candidates:
        return "nothing says which qualification this is", "Give its qual_id, or its qualification and subject."
    if candidates:
        return f"this could be any of {some_of([each.name for each in candidates], 6)}", SETTLE
    if could_be_distinctions(_grades(rows)) and not Title.parse(rows["title"].iloc[0]).kinds:
        return "its only passes are D, which could be an A level's grade or a distinction", SETTLE
    nearest = courses.nearest(rows["title"].iloc[0])
    remedy = f"Is it {' or '.join(nearest)}? {SETTLE}" if nearest else SETTLE
    return "the national table has no such qualification and subject", remedy


def headings_to_rule_on(tables: InputRows) -> pd.DataFrame:
    """The draft of `level3_headings`: each title with what it counts for now, and those in doubt first."""
    entries, unused = tables["level3_entries"], tables[UNUSED_COLUMNS]
    unread = unused.loc[unused["table"] == "level3_entries", "heading"]
    found: list[tuple[str | None, ...]] = [(heading, None, UNREAD, "") for heading in unread]
    graded = entries[entries["title"].notna() & entries["grade"].notna()]
    for rows, candidates, courses in _matches(graded, _courses_by_year(graded, tables["level3_national"])):
        title, school, names = rows["title"].iloc[0], rows["school_id"].iloc[0], [each.name for each in candidates]
        if len(names) == 1:
            found.append((title, school, names[0], ""))
        else:
            found.append((title, school, UNREAD, " or ".join(names or courses.nearest(title))))
    rows = pd.DataFrame(found, columns=["heading", "school_id", "counts_for", "might_be"], dtype="str")
    rows = rows.sort_values("counts_for", key=lambda each: each != UNREAD, kind="stable")
    # Two schools may mean different courses by one unclear title, so each has its own row.
    alike = rows.groupby("heading")
    is_unclear = (alike["counts_for"].transform("first") == UNREAD) | (alike["counts_for"].transform("nunique") > 1)
    rows["school_id"] = rows["school_id"].where(is_unclear & (alike["school_id"].transform("nunique") > 1))
    rows = rows.drop_duplicates(["heading", "school_id"]).assign(subject=None)
    return rows[["heading", "school_id", "subject", "counts_for", "might_be"]].astype("str")
