"""A school's own marksheet: a row for each pupil, and a column for each subject.

`init` names a marksheet's pupil, school and year in the configuration, and lists `unused`. Any other entry is an
earlier release's or the user's own, and has them found here, from headings and from the file's name.
"""

import calendar
import re
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise

import pandas as pd

from valueadded.core.settings.reading import Source
from valueadded.core.text import fold
from valueadded.methods.progress8 import grades
from valueadded.methods.progress8 import marksheet_columns as columns
from valueadded.methods.progress8.marksheet_names import is_of_forecasts, says, school_named, year_named
from valueadded.methods.progress8.national_tables import WHERE, without
from valueadded.methods.progress8.qualifications import is_a_usual_name, kind_named, subject_named, usual_names
from valueadded.methods.progress8.roll import outside_year_11
from valueadded.methods.progress8.subjects import COMBINED_SCIENCE
from valueadded.reading.column_audit import LISTED, USED, Suspect
from valueadded.reading.columns import plain
from valueadded.reading.files import SOURCE_FILE, OpenFile
from valueadded.reading.headings import named_headings
from valueadded.reading.problems import UnreadableFile
from valueadded.reading.rows import NO_ROWS
from valueadded.reading.summary_rows import summary_rows

LAYOUT = "marksheet"
NO_RESULTS = "not taken for results"
Columns = dict[str, tuple[str, pd.Series]]  # Under each heading, its subject and the cells that are filled.


def _heading_for(column: str, headings: Iterable[str]) -> str | None:
    """The heading that holds a column, if any. A sheet in which two could is refused."""
    if certain := columns.certain_heading(column, headings):
        return certain
    found = columns.likely_headings(column, headings) if column in columns.STARTING_POINTS else []
    if len(found) > 1:
        raise UnreadableFile(f"{' and '.join(found)} could each be {column}", "Rename or remove all but one.")
    return next(iter(found), None)


def _says_whose(file: OpenFile) -> bool:
    """Whether a file's entry is as `init` writes them, so that nothing need be found from a heading or a name."""
    mapping = file.request.mapping
    needed = {"pupil_id", "year", *(["school_id"] if file.request.table == "ks4_pupils" else [])}
    return mapping.unused is not None and needed <= {*mapping.columns, *mapping.constants}


def _named(mapping: Source) -> list[str]:
    """The headings that a mapping names, for any purpose."""
    return [
        *named_headings(mapping),
        *(name for name in (*mapping.skip, *mapping.keep) if name not in ("subject", "grade")),
    ]


def _cells(file: OpenFile) -> pd.DataFrame:
    """The sheet's pupils, with its columns under their own headings."""
    mapping = file.request.mapping
    usual = (name for names in columns.HEADINGS.values() for name in names)
    cells = file.text([*usual, *usual_names(), *_named(mapping)])
    if cells.empty:
        raise UnreadableFile(*NO_ROWS)
    if _says_whose(file):
        for heading in mapping.skip.keys() & set(cells):  # So that they cannot hide what a column holds.
            cells = without(file, cells, cells[heading].map(plain).isin(map(plain, mapping.skip[heading])))
        return cells
    if not (ids := _heading_for("pupil_id", cells)):
        raise UnreadableFile("it has no column of pupils' ids", "Add one, headed UPN or Pupil ID.")
    others = {"hold averages or totals": summary_rows(cells[ids])}
    if groups := _heading_for("year_group", cells):
        others["are of pupils outside Year 11"] = outside_year_11(cells[groups])
    for why, rows in others.items():
        if rows.any():
            file.request.findings.notice(f"In {file.name}, rows that {why} were left out: {rows.sum()}.")
            cells = without(file, cells, rows)
    return cells


def _mark(file: OpenFile, cells: pd.DataFrame, headings: Iterable[str | None], status: str) -> None:
    """Account for some columns, under each sheet's own spelling of their headings."""
    audit, meant = file.request.findings.column_audit, set(map(fold, filter(None, headings)))
    for source in cells[SOURCE_FILE].unique():
        audit.mark(source, [heading for heading in audit.statuses[source] if fold(heading) in meant], status)


def _whose(file: OpenFile, cells: pd.DataFrame, has_schools: bool) -> pd.DataFrame:
    """Each row's pupil, school and year, and the columns that the mapping names."""
    mapping, whose = file.request.mapping, cells[WHERE]
    if not _says_whose(file):
        pupil, school, year = (_heading_for(column, cells) for column in ("pupil_id", "school_id", "year"))
        year = year if year and cells[year].str.contains(r"20\d\d").any() else None  # It may be the year group.
        whose = whose.assign(
            pupil_id=cells[pupil],
            school_id=cells[school] if school else cells[SOURCE_FILE].map(school_named),
            year=cells[year] if year else cells[SOURCE_FILE].map(lambda source: str(year_named(source) or "")),
        )
        _mark(file, cells, [pupil, school, year], USED)
        by_name = [
            name for name, own in (("school_id", school), ("year", year)) if not own and name not in mapping.constants
        ]
        if has_schools and by_name and len(cells):
            taken = " and ".join(f"{name} {whose[name].iloc[0]}" for name in by_name)
            file.request.findings.notice(
                f"The name of {file.name} was taken to give {taken}. If that is right, say so under `constants` in its "
                "entries of the configuration, or run `valueadded init` again."
            )
    named = [heading for heading in _named(mapping) if heading in cells and fold(heading) not in map(fold, whose)]
    _mark(file, cells, named, USED)
    return whose.join(cells[list(dict.fromkeys(named))])


def read_pupils(file: OpenFile) -> pd.DataFrame | None:
    """A marksheet's rows of `ks4_pupils`, as text. One whose mapping names all its columns needs no converting."""
    if _says_whose(file):
        return None
    cells = _cells(file)
    names = ("disadvantaged", "on_roll", "leaving_date", "admission_date", *columns.STARTING_POINTS)
    found = {name: own for name in names if (own := _heading_for(name, cells))}
    if fold(found.get("on_roll", "")) != "onroll":  # A status may be that of August, so `init` asks about it.
        found.pop("on_roll", None)
    if "ks2_mean" in found and not found.keys() >= {"ks2_reading", "ks2_maths"}:
        found |= dict.fromkeys(("ks2_reading", "ks2_maths"), found["ks2_mean"])
    if len(found.keys() & {"ks2_reading", "ks2_maths"}) == 1:
        file.request.findings.notice(
            f"Only one of the two key stage 2 scores was found in {file.name}, so it alone is the starting point. "
            "If the other is there, head the two KS2 Reading and KS2 Maths."
        )
    read = {*found, "year_group"} if _heading_for("year_group", cells) else set(found)
    _mark(file, cells, [*found.values(), _heading_for("year_group", cells)], USED)
    for heading in cells.columns.drop(WHERE):
        if (what := columns.lookalike_in_pupils(heading, read)) and (cells[heading] != "").any():
            _suspect(file, cells, heading, what, "ks4_pupils")
    whose = _whose(file, cells, has_schools=file.request.table == "ks4_pupils")
    pupils = whose.drop(columns=[each for each in whose if fold(each) in map(fold, found)])
    pupils = pupils.assign(**{name: cells[heading] for name, heading in found.items()})
    # A column that the table or a mapping may name is kept.
    rest = (name for name in cells if fold(name) not in map(fold, pupils) and name not in found.values())
    return pupils.join(cells[[name for name in rest if not columns.is_known(columns.subject_in(name) or "?")]])


def _suspect(file: OpenFile, cells: pd.DataFrame, heading: str, looks_like: str, table: str) -> None:
    audit = file.request.findings.column_audit
    for source in cells.loc[cells[heading] != "", SOURCE_FILE].unique():
        spelt = (own for own in audit.statuses[source] if own == heading or fold(own) == fold(heading))
        audit.suspects.append(
            Suspect(source, heading if heading in audit.statuses[source] else next(spelt), looks_like, table)
        )


def read_results(file: OpenFile) -> pd.DataFrame | None:
    """A marksheet's rows of `ks4_results`, as text: one for each pupil and subject.

    A file whose mapping names a column of subjects has those rows already.
    """
    mapping = file.request.mapping
    if "subject" in mapping.columns:
        return None
    cells = _cells(file)
    whose = _whose(file, cells, has_schools=False)
    is_forecast = cells[SOURCE_FILE].map(is_of_forecasts).astype(bool) & (not _says_whose(file))
    is_forecast |= any(map(is_of_forecasts, file.request.titles))
    results, blocks = [], _option_blocks(cells)
    for subjects, graded in blocks.items():
        written = columns.grades_in(cells[graded])
        forecast = (is_forecast | is_of_forecasts(graded)).map({True: "yes", False: ""})
        results.append(whose.assign(subject=cells[subjects], grade=written, forecast=forecast).loc[written.index])
    _mark(file, cells, [*blocks, *blocks.values()], USED)
    cells = cells.drop(columns=[*blocks, *blocks.values()])
    read_from: dict[tuple[str, str], dict[str, pd.Index]] = {}
    for heading, (title, written) in _with_one_science_column(_columns_of_grades(file, cells, whose)).items():
        subject, kind = subject_named(title), kind_named(title)
        rivals = read_from.setdefault((subject.name, kind.pattern if kind else ""), {})
        if other := next((name for name, rows in rivals.items() if rows.isin(written.index).any()), None):
            problem = f"{other} and {heading} are both grades in {subject.name}, for the same pupils"
            raise UnreadableFile(
                problem,
                "Run `valueadded init` in a terminal, or in subject_headings give one of them the subject none.",
            )
        rivals[heading] = written.index
        if subject.slot and not (
            kind or is_a_usual_name(title) or "GCSE" in title or title in mapping.codes.get("subject", {}).values()
        ):
            file.request.findings.notice(
                f"In {file.name}, the column {heading} was taken for results in {subject.name}. Confirm or correct "
                "that in the table subject_headings."
            )
        grade = written.map(_without_a_date) if subject.name == COMBINED_SCIENCE else written
        forecast = (is_forecast | is_of_forecasts(heading)).map({True: "yes", False: ""})
        results.append(whose.assign(subject=title, grade=grade, forecast=forecast).loc[written.index])
    if not results and len(cells):
        raise UnreadableFile("no column holds a subject's grades", "Head each with its subject, such as Maths.")
    return pd.concat(results or [whose]).sort_index(kind="stable")


def _option_blocks(cells: pd.DataFrame) -> dict[str, str]:
    """Each column that names a pupil's own subject, as `Option 1` may, with the column of its grades after it."""
    blocks = {}
    for subjects, graded in pairwise(cells.columns.drop(WHERE)):
        named, written = cells[subjects][cells[subjects] != ""], columns.grades_in(cells[graded])
        is_its_own = fold(columns.title_in(graded)) in ("", fold(columns.title_in(subjects)))
        if (
            is_its_own
            and len(written)
            and named.map({each: columns.is_known(each) for each in named.unique()}).mean() > 0.5
        ):
            blocks[subjects] = graded
    return blocks


def _columns_of_grades(file: OpenFile, cells: pd.DataFrame, whose: pd.DataFrame) -> Columns:
    """The user's word on a heading comes first. A column that is passed over, and looks needed, is noted."""
    mapping, found = file.request.mapping, {}
    settled = {plain(heading): str(subject) for heading, subject in mapping.codes.get("subject", {}).items()}
    left_out = set(map(plain, [*mapping.skip.get("subject", ()), *(mapping.unused or ())]))
    has_ks2 = all(
        any(columns.certain_heading(name, [each]) or columns.likely_headings(name, [each]) for each in cells)
        for name in ("ks2_reading", "ks2_maths")
    )
    for heading in (each for each in cells if each not in whose):
        title, written = columns.subject_in(heading), columns.grades_in(cells[heading])
        names = [plain(each) for each in (heading, title) if each]
        chosen = next((name for name in names if name in settled or name in left_out), None)
        if chosen in left_out:
            _mark(file, cells, [heading], LISTED)
        elif len(written) and (chosen or (title and (columns.is_known(title) or columns.holds_grades(written)))):
            found[heading] = settled[chosen] if chosen else str(title), written
        elif len(written) and written.map(columns.is_like_a_grade).mean() >= columns.MOSTLY:
            _mark(file, cells, [heading], NO_RESULTS)
            if not columns.is_plainly_no_result(heading):
                _suspect(file, cells, heading, "results", "ks4_results")
        elif (
            not has_ks2
            and columns.are_scaled_scores(written)
            and not says(r"attendance|sas|cat\w*|verbal|quant\w*|spatial", heading)
        ):
            _suspect(file, cells, heading, "a starting point", "ks4_pupils")
    _mark(file, cells, found, USED)
    return found


def _with_one_science_column(found: Columns) -> Columns:
    """Some systems give each of combined science's grades a column, as Science 1 and Science 2."""
    halves = [
        heading
        for heading, (title, _) in found.items()
        if title[-1] in "12" and subject_named(title[:-1]).name == COMBINED_SCIENCE
    ]
    if len(halves) != 2:
        return found
    both = pd.concat([found[heading][1].map(grades.plain_grade) for heading in halves], axis=1).fillna("").sort_index()
    others = {heading: column for heading, column in found.items() if heading not in halves}
    return others | {" and ".join(halves): (COMBINED_SCIENCE, both.iloc[:, 0] + both.iloc[:, 1])}


def _without_a_date(grade: str) -> str:
    """A spreadsheet turns 6-5 into 6 May, or into 5 June. Either way, the two grades are its day and its month."""
    text = grade.casefold()
    if re.fullmatch(r"4\d{4}(\.0+)?", text):  # The number behind a date.
        text = (date(1899, 12, 30) + timedelta(float(text))).isoformat()
    for number, month in enumerate(calendar.month_abbr[1:10], start=1):
        text = re.sub(rf"{month.casefold()}[a-z]*", f"0{number}", text)
    without_year = re.sub(r"^\d{4}-|[t ]00:00.*$", "", text)
    found = re.fullmatch(r"0?([1-9])[-/. ]+0?([1-9])([-/. ]+(\d\d|\d{4}))?", without_year)
    return f"{max(found[1], found[2])}-{min(found[1], found[2])}" if found else grade
